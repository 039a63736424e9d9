/* One thread's search for the k nearest neighbours of queries: by packets where they can prove the
 * answer, and by the exact walker otherwise. */
#ifndef VC_QUERY_SEARCHER_H
#define VC_QUERY_SEARCHER_H

#include "query/nearest.h"
#include "query/packet.h"

/* Result rows of k neighbours each. */
typedef struct vc_rows {
    size_t count;
    size_t capacity;
    size_t k;
    int64_t *ids;
    int64_t *neighbors;
    double *distances;
} vc_rows;

size_t vc_rows_memory(size_t capacity, size_t k);

/* Free the rows even after a failure. */
vicino_status vc_rows_allocate(vicino_context *ctx, vc_rows *rows, size_t capacity, size_t k);
void vc_rows_free(vicino_context *ctx, vc_rows *rows);

typedef struct vc_searcher {
    vc_knn_rules rules;
    vc_packet_search packets; /* unused unless it has a filter */
    vc_walker walker;
    vc_nearest nearest;
} vc_searcher;

size_t vc_searcher_memory(const vicino_index *data, size_t k);

/* Free the searcher even after a failure. */
vicino_status vc_searcher_init(vc_searcher *searcher, const vc_join *join, size_t worker,
                               vc_knn_rules rules);
void vc_searcher_free(vicino_context *ctx, vc_searcher *searcher);

/* Adds a row for each query in the slots [first, end) of the run's leaf. They must fit. */
vicino_status vc_searcher_run(vc_searcher *searcher, const vc_query_run *run, size_t first,
                              size_t end, vc_rows *rows);

#endif
