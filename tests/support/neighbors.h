/* Runs joins into memory, and compares their rows with the scan's. */
#ifndef TEST_NEIGHBORS_H
#define TEST_NEIGHBORS_H

#include "support/scan.h"

/* Row i is query i, in whatever order the rows came. */
typedef struct neighbors {
    size_t rows;
    size_t k;
    int64_t *ids;
    double *distances;
    size_t received;
    size_t out_of_order; /* rows that were not the next query's */
} neighbors;

/* Sizes `found` for `rows` queries and runs the join. It closes neither source. */
vicino_status run_knn(vicino_context *context, vicino_source *data, vicino_source *queries,
                      const vicino_knn_options *options, size_t rows, neighbors *found);

/* Joins arrays of points, which must succeed. `queries` is NULL for a self-join, and the metric in
 * `shape`, which may be NULL, is taken from the rules. */
neighbors join_points(vicino_context *context, points *data, points *queries, size_t k,
                      const scan_rules *rules, const vicino_index_options *shape);

/* Compares every `step`-th row, bit for bit. */
void assert_equal_to_scan(const neighbors *found, const points *data, const points *queries,
                          const scan_rules *rules, size_t step);
void assert_same_neighbors(const neighbors *a, const neighbors *b);
void free_neighbors(neighbors *found);

#endif
