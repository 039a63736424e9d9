/* Single queries: from many threads, within a budget, and refused when they make no sense. */
#include <math.h>
#include <pthread.h>

#include "support/history.h"

enum { THREADS = 4, QUERIES = 300, K = 5 };

static const vicino_knn_options OPTIONS = {VICINO_SIZED(vicino_knn_options), .k = K};

static vicino_index *index_of(points *data, const char *metric) {
    vicino_context *context = new_context(0, 0, NULL);
    vicino_source *source = source_of(context, data);
    const vicino_index_options options = {VICINO_SIZED(vicino_index_options), .metric = metric};
    assert_ok(context, vicino_build(context, "index", source, &options, 0));
    vicino_source_close(source);
    vicino_index *index = open_index(context, "index");
    vicino_context_destroy(context);
    return index;
}

typedef struct asker {
    vicino_context *context;
    vicino_index *index;
    const points *queries;
    vicino_status status;
    int64_t ids[QUERIES][K];
    double distances[QUERIES][K];
} asker;

static void *ask_all(void *argument) {
    asker *mine = argument;
    vicino_finder *finder = NULL;
    mine->status = vicino_finder_open(mine->context, mine->index, &finder);
    for (size_t i = 0; i < QUERIES && mine->status == VICINO_OK; i++) {
        mine->status = vicino_finder_knn(finder, point_at(mine->queries, i), 3, &OPTIONS,
                                         mine->ids[i], mine->distances[i]);
    }
    vicino_finder_close(finder);
    return NULL;
}

/* Half of the threads have too little memory for the index, and release its map under the rest. */
static void threads_share_an_index(void **state) {
    (void)state;
    points data = make_points(UNIFORM, 250000, 3, VICINO_FLOAT64, 1);
    points queries = make_points(UNIFORM, QUERIES, 3, VICINO_FLOAT64, 2);
    vicino_index *index = index_of(&data, NULL);
    static asker askers[THREADS];
    pthread_t threads[THREADS];
    for (size_t i = 0; i < THREADS; i++) {
        askers[i] = (asker){new_context(i % 2 ? 7 << 20 : 0, 1, NULL), index, .queries = &queries};
        assert_int_equal(pthread_create(&threads[i], NULL, ask_all, &askers[i]), 0);
    }
    for (size_t i = 0; i < THREADS; i++) {
        pthread_join(threads[i], NULL);
    }
    for (size_t i = 0; i < THREADS; i++) {
        assert_ok(askers[i].context, askers[i].status);
        assert_memory_equal(askers[i].ids, askers[0].ids, sizeof askers->ids);
        assert_memory_equal(askers[i].distances, askers[0].distances, sizeof askers->distances);
        vicino_stats stats = {VICINO_SIZED(vicino_stats)};
        vicino_context_stats(askers[i].context, &stats);
        assert_int_equal(stats.temporary_bytes, 0);
        assert_in_range(stats.distances, QUERIES * K, QUERIES * 200);
        vicino_context_destroy(askers[i].context);
    }
    for (size_t query = 0; query < QUERIES; query += 60) {
        scanned expected[K];
        scan_query(&(scan_rules){0}, &data, &queries, query, K, expected);
        for (size_t rank = 0; rank < K; rank++) {
            assert_int_equal(askers->ids[query][rank], expected[rank].id);
        }
    }
    vicino_context *small = new_context(1 << 20, 1, NULL);
    vicino_finder *finder = NULL;
    assert_fails(small, vicino_finder_open(small, index, &finder), VICINO_ERROR_MEMORY, "at least");
    assert_null(finder);
    vicino_context_destroy(small);
    vicino_index_close(index);
    free_points(&data);
    free_points(&queries);
}

static void wrong_queries_are_refused_and_do_no_harm(void **state) {
    (void)state;
    points data = copy_points((const double[]){0, 100, 0, -179.5}, 2, 2, VICINO_FLOAT64);
    vicino_index *index = index_of(&data, "haversine");
    vicino_context *context = new_context(0, 0, NULL);
    vicino_finder *finder = NULL;
    assert_ok(context, vicino_finder_open(context, index, &finder));
    int64_t ids[K];
    double distances[K];
    const double at[] = {0, 179.5, NAN};
    assert_fails(context, vicino_finder_knn(finder, at, 3, &OPTIONS, ids, distances),
                 VICINO_ERROR_ARGUMENT, "has 3 dimensions");
    assert_fails(context, vicino_finder_knn(finder, at + 1, 2, &OPTIONS, ids, distances),
                 VICINO_ERROR_INPUT, "coordinate 2: nan");
    assert_fails(context,
                 vicino_finder_knn(finder, (const double[]){-105, 40}, 2, &OPTIONS, ids, distances),
                 VICINO_ERROR_INPUT, "-105 is not a latitude");
    assert_fails(context, vicino_finder_knn(finder, at, 2, NULL, ids, distances),
                 VICINO_ERROR_ARGUMENT, "k of 1 or more");
    vicino_context_cancel(context);
    assert_fails(context, vicino_finder_knn(finder, at, 2, &OPTIONS, ids, distances),
                 VICINO_CANCELLED, "");

    assert_ok(context, vicino_finder_knn(finder, at, 2, &OPTIONS, ids, distances));
    assert_memory_equal(ids, ((const int64_t[]){1, 0, -1, -1, -1}), sizeof ids);
    assert_true(fabs(distances[0] - 111195.08) < 0.005 && isinf(distances[2]));
    vicino_finder_close(finder);
    vicino_context_destroy(context);
    vicino_index_close(index);
    free_points(&data);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        scratch_test(threads_share_an_index),
        scratch_test(wrong_queries_are_refused_and_do_no_harm),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
