/* Choosing a method, and searching under the caller's own metric. */
#include <math.h>
#include <stdatomic.h>
#include <string.h>

#include "support/neighbors.h"

/* Joins by `auto`, checks the rows, and returns the statistics. */
static vicino_stats auto_join(vicino_context *context, points data, size_t k, const char *metric) {
    const scan_rules rules = {.metric = metric};
    neighbors found = join_points(context, &data, NULL, k, &rules, NULL);
    assert_equal_to_scan(&found, &data, NULL, &rules, 1 + data.count / 10);
    vicino_stats stats = {VICINO_SIZED(vicino_stats)};
    vicino_context_stats(context, &stats);
    free_neighbors(&found);
    free_points(&data);
    return stats;
}

static void auto_takes_what_prunes_and_says_why(void **state) {
    (void)state;
    vicino_context *context = new_context(0, 2, NULL);
    vicino_stats stats =
        auto_join(context, make_points(UNIFORM, 5000, 3, VICINO_FLOAT32, 1), 5, NULL);
    assert_string_equal(stats.method, "kd");
    assert_non_null(strstr(stats.method_reason, "brute 5000 distances"));
    stats = auto_join(context, make_points(ON_A_LINE, 3000, 64, VICINO_FLOAT32, 2), 5, NULL);
    assert_string_equal(stats.method, "kd");
    stats = auto_join(context, make_points(UNIFORM, 4000, 64, VICINO_FLOAT32, 3), 2, NULL);
    assert_string_equal(stats.method, "brute");
    stats = auto_join(context, make_points(UNIFORM, 30, 64, VICINO_FLOAT32, 4), 2, NULL);
    assert_string_equal(stats.method_reason, "too few queries to try others");
    vicino_context_destroy(context);
}

/* In many dimensions no norm stands in well for a Minkowski distance, so boxes prune badly even
 * where the points lie on a surface of few dimensions. */
static void auto_builds_a_vp_tree_where_only_distances_prune(void **state) {
    (void)state;
    enum { POINTS = 1000, AXES = 24, SURFACE = 5 };
    points surface = make_points(UNIFORM, POINTS, SURFACE, VICINO_FLOAT64, 5);
    points mixing = make_points(UNIFORM, AXES, SURFACE, VICINO_FLOAT64, 6);
    points data = make_points(UNIFORM, POINTS, AXES, VICINO_FLOAT64, 7);
    for (size_t i = 0; i < POINTS * AXES; i++) {
        data.values[i] = 0;
        for (size_t axis = 0; axis < SURFACE; axis++) {
            data.values[i] +=
                point_at(&surface, i / AXES)[axis] * (point_at(&mixing, i % AXES)[axis] - 0.5);
        }
    }
    vicino_context *context = new_context(0, 2, NULL);
    const vicino_stats stats = auto_join(context, data, 10, "minkowski:3.9");
    assert_string_equal(stats.method, "vp");
    vicino_context_destroy(context);
    free_points(&surface);
    free_points(&mixing);
}

static vicino_status try_method(vicino_context *context, const char *path, const char *method,
                                const char *tree) {
    vicino_source *index = NULL;
    const vicino_index_options shape = {VICINO_SIZED(vicino_index_options), .tree = tree};
    const vicino_knn_options options = {VICINO_SIZED(vicino_knn_options), .k = 1, .index = &shape,
                                        .method = method};
    neighbors found = {0};
    vicino_status status = vicino_source_open(context, &path, 1, NULL, &index);
    status = status == VICINO_OK ? run_knn(context, index, NULL, &options, 2000, &found) : status;
    vicino_source_close(index);
    free_neighbors(&found);
    return status;
}

static vicino_status build(vicino_context *context, const char *path, points *data,
                           const char *metric, const char *tree) {
    const vicino_index_options options = {VICINO_SIZED(vicino_index_options), .leaf_size = 32,
                                          .metric = metric, .tree = tree};
    vicino_source *source = source_of(context, data);
    const vicino_status status = vicino_build(context, path, source, &options, 0);
    vicino_source_close(source);
    return status;
}

static void a_method_that_cannot_serve_says_so(void **state) {
    (void)state;
    vicino_context *context = new_context(0, 2, NULL);
    points data = make_points(UNIFORM, 2000, 2, VICINO_FLOAT64, 7);
    assert_ok(context, build(context, "kd.vic", &data, NULL, NULL));
    assert_ok(context, try_method(context, "kd.vic", "brute", NULL));
    assert_fails(context, try_method(context, "kd.vic", "vp", NULL), VICINO_ERROR_ARGUMENT,
                 "holds a kd tree");
    assert_fails(context, try_method(context, "kd.vic", "kd", "vp"), VICINO_ERROR_ARGUMENT,
                 "cannot search");
    assert_fails(context, try_method(context, "kd.vic", "ball", NULL), VICINO_ERROR_ARGUMENT,
                 "unknown method");
    assert_fails(context, build(context, "r.vic", &data, NULL, "r"), VICINO_ERROR_ARGUMENT,
                 "unknown tree");
    vicino_context_destroy(context);
    free_points(&data);
}

static double taxicab(void *calls, const double *a, const double *b, size_t dimensions) {
    double sum = 0;
    for (size_t i = 0; i < dimensions; i++) {
        sum += fabs(a[i] - b[i]);
    }
    ++*(atomic_size_t *)calls;
    return sum;
}

static double not_a_distance(void *user, const double *a, const double *b, size_t dimensions) {
    (void)user, (void)dimensions;
    return a[0] - b[0];
}

static double not_a_number(void *user, const double *a, const double *b, size_t dimensions) {
    return not_a_distance(user, a, b, dimensions) * NAN;
}

static void the_callers_metric_is_searched_by_distances_alone(void **state) {
    (void)state;
    static const char *const methods[] = {"auto", "brute"};
    atomic_size_t calls = 0;
    vicino_context *context = new_context(0, 2, NULL);
    assert_ok(context, vicino_context_set_metric(context, "taxicab", taxicab, &calls));
    points data = make_points(CLUSTERED, 2000, 3, VICINO_FLOAT32, 8);
    points queries = make_points(UNIFORM, 200, 3, VICINO_FLOAT64, 9);
    for (size_t i = 0; i < 4; i++) {
        points *others = i < 2 ? NULL : &queries;
        calls = 0;
        neighbors found =
            join_points(context, &data, others, 5,
                        &(scan_rules){.metric = "custom:taxicab", .method = methods[i % 2]}, NULL);
        assert_equal_to_scan(&found, &data, others, &(scan_rules){.metric = "manhattan"}, 7);
        assert_true(i != 0 || calls < 2000 * 2000 / 10);
        free_neighbors(&found);
    }
    vicino_context_destroy(context);
    free_points(&data);
    free_points(&queries);
}

static void the_callers_metric_is_stored_and_checked_by_name(void **state) {
    (void)state;
    atomic_size_t calls = 0;
    points data = make_points(UNIFORM, 2000, 2, VICINO_FLOAT64, 10);
    vicino_context *owner = new_context(0, 2, NULL);
    vicino_context *stranger = new_context(0, 2, NULL);
    assert_fails(owner, build(owner, "own.vic", &data, "custom:taxicab", NULL),
                 VICINO_ERROR_ARGUMENT, "vicino_context_set_metric");
    assert_fails(owner, vicino_context_set_metric(owner, "two words", taxicab, &calls),
                 VICINO_ERROR_ARGUMENT, "a name of");
    assert_ok(owner, vicino_context_set_metric(owner, "taxicab", taxicab, &calls));
    assert_fails(owner, build(owner, "own.vic", &data, "custom:taxicab", "kd"),
                 VICINO_ERROR_ARGUMENT, "use vp");
    assert_ok(owner, build(owner, "own.vic", &data, "custom:taxicab", NULL));
    assert_ok(owner, try_method(owner, "own.vic", NULL, NULL));

    vicino_index *index = NULL;
    vicino_info info = {VICINO_SIZED(vicino_info)};
    assert_ok(stranger, vicino_index_open(stranger, "own.vic", &index));
    vicino_index_info(index, &info);
    assert_string_equal(info.metric, "custom:taxicab");
    assert_string_equal(info.tree, "vp");
    vicino_index_close(index);
    assert_fails(stranger, try_method(stranger, "own.vic", NULL, NULL), VICINO_ERROR_ARGUMENT,
                 "vicino_context_set_metric");
    assert_ok(stranger, vicino_context_set_metric(stranger, "signed", not_a_distance, NULL));
    assert_fails(stranger, vicino_index_open(stranger, "own.vic", &index), VICINO_ERROR_ARGUMENT,
                 "custom:taxicab, not custom:signed");
    assert_fails(stranger, build(stranger, "signed.vic", &data, "custom:signed", NULL),
                 VICINO_ERROR_ARGUMENT, "not negative");
    assert_ok(owner, vicino_verify(owner, "own.vic"));
    assert_ok(owner, vicino_context_set_metric(owner, "taxicab", not_a_number, NULL));
    assert_fails(owner, vicino_verify(owner, "own.vic"), VICINO_ERROR_ARGUMENT, "not negative");
    vicino_context_destroy(owner);
    vicino_context_destroy(stranger);
    free_points(&data);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        scratch_test(auto_takes_what_prunes_and_says_why),
        scratch_test(auto_builds_a_vp_tree_where_only_distances_prune),
        scratch_test(a_method_that_cannot_serve_says_so),
        scratch_test(the_callers_metric_is_searched_by_distances_alone),
        scratch_test(the_callers_metric_is_stored_and_checked_by_name),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
