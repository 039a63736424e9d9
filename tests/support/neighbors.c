#include "support/neighbors.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* It may run on any thread, where cmocka cannot fail a test, so it cancels the job instead. */
static int collect(void *user, const vicino_results *results) {
    neighbors *found = user;
    for (size_t row = 0; row < results->rows; row++) {
        const size_t query = (size_t)results->ids[row];
        if (query >= found->rows || results->width > found->k) {
            return 1;
        }
        found->out_of_order += query != found->received++;
        for (size_t i = 0; i < found->k; i++) {
            const size_t at = row * results->width + i;
            found->ids[query * found->k + i] = i < results->width ? results->neighbors[at] : -1;
            found->distances[query * found->k + i] =
                i < results->width ? results->distances[at] : INFINITY;
        }
    }
    return 0;
}

vicino_status run_knn(vicino_context *context, vicino_source *data, vicino_source *queries,
                      const vicino_knn_options *options, size_t rows, neighbors *found) {
    *found = (neighbors){.rows = rows,
                         .k = options->k,
                         .ids = calloc(rows * options->k + 1, sizeof(int64_t)),
                         .distances = calloc(rows * options->k + 1, sizeof(double))};
    vicino_sink *sink = NULL;
    vicino_status status = vicino_sink_from_callback(context, collect, found, &sink);
    status = status == VICINO_OK ? vicino_knn(context, data, queries, options, sink) : status;
    vicino_sink_close(sink);
    return status;
}

neighbors join_points(vicino_context *context, points *data, points *queries, size_t k,
                      const scan_rules *rules, const vicino_index_options *shape) {
    vicino_index_options index =
        shape ? *shape : (vicino_index_options){VICINO_SIZED(vicino_index_options)};
    index.metric = rules->metric;
    index.split = rules->split ? rules->split : index.split;
    index.periods = rules->periods;
    index.period_count = rules->periods ? data->dimensions : 0;
    const vicino_knn_options options = {VICINO_SIZED(vicino_knn_options),
                                        .k = k,
                                        .flags = rules->flags,
                                        .max_distance = rules->max_distance,
                                        .index = &index,
                                        .method = rules->method,
                                        .strips = rules->strips};
    vicino_source *data_source = source_of(context, data);
    vicino_source *query_source = queries ? source_of(context, queries) : NULL;
    neighbors found;
    assert_ok(context, run_knn(context, data_source, query_source, &options,
                               (queries ? queries : data)->count, &found));
    vicino_source_close(data_source);
    vicino_source_close(query_source);
    assert_int_equal(found.received, found.rows);
    assert_true(found.out_of_order == 0 || (rules->flags & VICINO_ANY_ORDER));
    return found;
}

void assert_equal_to_scan(const neighbors *found, const points *data, const points *queries,
                          const scan_rules *rules, size_t step) {
    scanned *expected = test_malloc(found->k * sizeof *expected);
    for (size_t query = 0; query < found->rows; query += step) {
        const size_t count = scan_query(rules, data, queries, query, found->k, expected);
        for (size_t i = 0; i < found->k; i++) {
            const scanned right = i < count ? expected[i] : (scanned){INFINITY, -1};
            const size_t at = query * found->k + i;
            if (found->ids[at] != right.id || found->distances[at] != right.distance) {
                fail_msg("query %zu, rank %zu: got id %ld at %a, but the scan has %ld at %a", query,
                         i + 1, found->ids[at], found->distances[at], right.id, right.distance);
            }
        }
    }
    test_free(expected);
}

void assert_same_neighbors(const neighbors *a, const neighbors *b) {
    assert_int_equal(a->rows * a->k, b->rows * b->k);
    assert_true(memcmp(a->ids, b->ids, a->rows * a->k * sizeof *a->ids) == 0);
    assert_true(memcmp((const void *)a->distances, (const void *)b->distances,
                       a->rows * a->k * sizeof *a->distances) == 0);
}

void free_neighbors(neighbors *found) {
    free(found->ids);
    free(found->distances);
    *found = (neighbors){0};
}
