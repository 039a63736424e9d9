/* vicino_sink_from_arrays(). */
#include <math.h>
#include <stdbool.h>

#include "support/neighbors.h"

enum { ROWS = 3000, K = 5 };

static int64_t ids[ROWS + 1][K];
static double distances[ROWS + 1][K];

static void join(points *data, uint64_t rows, uint64_t k, bool with_distances, const char *words) {
    vicino_context *context = new_context(0, 3, NULL);
    vicino_source *source = source_of(context, data);
    vicino_sink *sink = NULL;
    assert_ok(context, vicino_sink_from_arrays(context, *ids, with_distances ? *distances : NULL,
                                               rows, K, &sink));
    const vicino_knn_options options = {VICINO_SIZED(vicino_knn_options), .k = k};
    assert_fails(context, vicino_knn(context, source, NULL, &options, sink),
                 *words ? VICINO_ERROR_ARGUMENT : VICINO_OK, words);
    vicino_sink_close(sink);
    vicino_source_close(source);
    vicino_context_destroy(context);
}

static void rows_equal_the_scan_and_spare_ones_are_filled(void **state) {
    (void)state;
    points data = make_points(CLUSTERED, ROWS, 3, VICINO_FLOAT32, 1);
    for (size_t spare = 0; spare <= 1; spare++) {
        join(&data, ROWS + spare, K, true, "");
        const neighbors found = {.rows = ROWS, .k = K, .ids = *ids, .distances = *distances};
        assert_equal_to_scan(&found, &data, NULL, &(scan_rules){0}, 13);
        assert_int_equal(ids[ROWS][K - 1], spare ? -1 : 0);
    }
    assert_true(isinf(distances[ROWS][0]));
    free_points(&data);
}

static void short_rows_are_padded_without_distances_too(void **state) {
    (void)state;
    points data = copy_points((const double[]){0, 1, 3}, 3, 1, VICINO_FLOAT64);
    join(&data, 3, K, false, "");
    const int64_t expected[3][K] = {{1, 2, -1, -1, -1}, {0, 2, -1, -1, -1}, {1, 0, -1, -1, -1}};
    assert_memory_equal(ids, expected, sizeof expected);
    free_points(&data);
}

static void arrays_of_another_shape_are_refused(void **state) {
    (void)state;
    points data = make_points(UNIFORM, 10, 2, VICINO_FLOAT64, 2);
    join(&data, 9, K, true, "the arrays have 9 rows, but the queries need at least 10");
    join(&data, 10, K + 1, true, "with k = 5");
    free_points(&data);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rows_equal_the_scan_and_spare_ones_are_filled),
        cmocka_unit_test(short_rows_are_padded_without_distances_too),
        cmocka_unit_test(arrays_of_another_shape_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
