/* vicino_cluster() against a quadratic DBSCAN that follows the definition, and its counted work. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/cluster/cluster.h"
#include "support/history.h"
#include "support/random_case.h"

typedef struct labels {
    size_t count;
    int64_t *clusters;
    int64_t *core; /* -1 for an id that has no point */
    vicino_cluster_report report;
} labels;

static labels new_labels(size_t count) {
    return (labels){count, calloc(count + 1, sizeof(int64_t)), calloc(count + 1, sizeof(int64_t)),
                    .report = {VICINO_SIZED(vicino_cluster_report)}};
}

static void free_labels(labels *all) {
    free(all->clusters);
    free(all->core);
}

/* ---- The reference ---- */

static void drop_small_clusters(labels *all, size_t clusters, size_t min_size) {
    size_t *sizes = calloc(clusters + 1, sizeof *sizes);
    int64_t *numbers = calloc(clusters + 1, sizeof *numbers);
    for (size_t i = 0; i < all->count; i++) {
        sizes[all->clusters[i] + 1]++;
    }
    numbers[0] = -1;
    for (size_t i = 1; i <= clusters; i++) {
        numbers[i] = sizes[i] < min_size ? -1 : (int64_t)all->report.clusters++;
        if (numbers[i] >= 0 && sizes[i] > all->report.largest) {
            all->report.largest = sizes[i];
        }
    }
    for (size_t i = 0; i < all->count; i++) {
        all->clusters[i] = numbers[all->clusters[i] + 1];
        all->report.points += all->core[i] >= 0;
        all->report.noise += all->core[i] >= 0 && all->clusters[i] < 0;
    }
    free(sizes);
    free(numbers);
}

/* Grows one cluster after another from the first core point that has none. `live` may be NULL. */
static labels scan_clusters(const points *set, const bool *live, const scan_rules *rules,
                            const vicino_cluster_options *options) {
    const size_t n = set->count;
    labels all = new_labels(n);
    bool *near = calloc(n * n + 1, sizeof *near);
    size_t *stack = calloc(n + 1, sizeof *stack);
    for (size_t i = 0; i < n; i++) {
        for (size_t j = 0; j <= i; j++) {
            near[i * n + j] = near[j * n + i] =
                (!live || (live[i] && live[j])) &&
                scan_distance(rules, point_at(set, i), point_at(set, j), set->dimensions) <=
                    options->radius;
        }
    }
    for (size_t i = 0; i < n; i++) {
        size_t neighbors = 0;
        for (size_t j = 0; j < n; j++) {
            neighbors += near[i * n + j];
        }
        all.core[i] = neighbors == 0 ? -1 : neighbors >= options->min_points;
        all.clusters[i] = -1;
    }
    size_t clusters = 0;
    for (size_t seed = 0; seed < n; seed++) {
        size_t height = all.core[seed] == 1 && all.clusters[seed] < 0;
        clusters += height;
        for (stack[0] = seed; height > 0;) {
            const size_t i = stack[--height];
            for (size_t j = 0; j < n; j++) {
                if (near[i * n + j] && all.clusters[j] < 0) {
                    all.clusters[j] = (int64_t)clusters - 1;
                    stack[height] = j;
                    height += all.core[j] == 1;
                }
            }
        }
    }
    drop_small_clusters(&all, clusters, options->min_size);
    free(near);
    free(stack);
    return all;
}

/* ---- The library ---- */

static int take_labels(void *user, const vicino_results *rows) {
    labels *all = user;
    if (rows->ids[0] != (int64_t)all->count) {
        return 1;
    }
    memcpy(all->clusters + all->count, rows->classes, rows->rows * sizeof(int64_t));
    memcpy(all->core + all->count, rows->counts, rows->rows * sizeof(int64_t));
    all->count += rows->rows;
    return 0;
}

/* Closes the source, which has `ids` ids. */
static vicino_status try_cluster(vicino_context *context, vicino_source *source, size_t ids,
                                 const vicino_cluster_options *options, size_t run_leaves,
                                 labels *all) {
    vicino_sink *sink = NULL;
    *all = new_labels(ids);
    all->count = 0;
    assert_ok(context, vicino_sink_from_callback(context, take_labels, all, &sink));
    const vicino_status status =
        vc_cluster_in_runs(context, source, options, sink, &all->report, run_leaves);
    vicino_sink_close(sink);
    vicino_source_close(source);
    return status;
}

static void assert_gives(vicino_context *context, vicino_source *source,
                         const vicino_cluster_options *options, size_t run_leaves,
                         const labels *expected) {
    labels found;
    assert_ok(context, try_cluster(context, source, expected->count, options, run_leaves, &found));
    assert_int_equal(found.count, expected->count);
    for (size_t i = 0; i < found.count; i++) {
        assert_int_equal(found.core[i], expected->core[i]);
        assert_int_equal(found.clusters[i], expected->clusters[i]);
    }
    assert_memory_equal(&found.report, &expected->report, sizeof found.report);
    free_labels(&found);
}

static vicino_cluster_options dbscan(double radius, size_t min_points,
                                     const vicino_index_options *shape) {
    return (vicino_cluster_options){VICINO_SIZED(vicino_cluster_options), radius, min_points,
                                    .index = shape};
}

/* In each kind of tree, with leaves of a few sizes, in one run and in many. */
static void assert_every_way(points *set, const char *metric, double radius, size_t min_points) {
    static const char *const trees[] = {"kd", "vp", "quad"};
    vicino_index_options shape = {VICINO_SIZED(vicino_index_options), .metric = metric};
    const vicino_cluster_options options = dbscan(radius, min_points, &shape);
    labels expected = scan_clusters(set, NULL, &(scan_rules){.metric = metric}, &options);
    vicino_context *context = new_context(0, 3, NULL);
    for (size_t i = 0; i < 9; i++) {
        shape.tree = trees[i % 3];
        shape.leaf_size = i < 3 ? 0 : i < 6 ? 48 : 5;
        assert_gives(context, source_of(context, set), &options, i < 3 ? SIZE_MAX : i - 2,
                     &expected);
    }
    vicino_context_destroy(context);
    free_labels(&expected);
}

/* ---- Random cases ---- */

/* A distance that occurs, so that there are ties at exactly the radius, or one just short of it. */
static double random_radius(random_case *given) {
    uint64_t *state = &given->state;
    scanned nearest[400] = {{0}};
    scan_rules rules = given->rules;
    rules.flags = VICINO_INCLUDE_SELF;
    const size_t count =
        scan_query(&rules, &given->data, NULL, random_below(state, given->data.count),
                   PICK(state, 1, 2, 3, 4, 5, 6, 8, 12, 30, 100, 400), nearest);
    const double radius = nearest[count - 1].distance;
    return random_below(state, 5) ? radius : nextafter(radius, 0);
}

static vicino_cluster_options random_options(random_case *given) {
    const double radius = random_radius(given);
    vicino_cluster_options options =
        dbscan(radius, PICK(&given->state, 1, 1, 2, 3, 4, 5, 5, 7, 12, 40, 150), &given->shape);
    options.min_size = PICK(&given->state, 0, 0, 0, 2, 8);
    return options;
}

static void check_updated_index(random_case *given) {
    uint64_t *state = &given->state;
    const points *data = &given->data;
    vicino_context *context = given->context;
    static size_t indexes;
    char path[32];
    (void)snprintf(path, sizeof path, "index-%zu", indexes++);
    history model =
        start_history(copy_points(data->values, data->count, data->dimensions, data->dtype));
    build_next(context, path, &model, data->count - data->count / 4, &given->shape);
    append_next(context, path, &model, data->count / 4 - data->count / 16);
    append_next(context, path, &model, data->count / 16);
    delete_every(context, path, &model, random_below(state, 3), PICK(state, 3, 7, 50));
    const vicino_cluster_options options = random_options(given);
    labels expected = scan_clusters(data, model.live, &given->rules, &options);
    vicino_index *index = open_index(context, path);
    vicino_source *source = NULL;
    assert_ok(context, vicino_source_from_index(context, index, &source));
    assert_gives(context, source, &options, PICK(state, 1, 3, SIZE_MAX), &expected);
    vicino_index_close(index);
    free_labels(&expected);
    free_history(&model);
}

static void check_case(random_case *given) {
    const vicino_cluster_options options = random_options(given);
    labels expected = scan_clusters(&given->data, NULL, &given->rules, &options);
    assert_gives(given->context, source_of(given->context, &given->data), &options,
                 PICK(&given->state, 1, 2, 3, 10, SIZE_MAX), &expected);
    free_labels(&expected);
    if (given->data.count >= 16 && random_below(&given->state, 4) == 0) {
        check_updated_index(given);
    }
}

/* ---- Hard cases ---- */

/* Each step is exactly the radius. The ids are shuffled, so a leader has far to travel. */
static void test_long_chains(void **state) {
    (void)state;
    enum { SIDE = 40, COUNT = SIDE * SIDE };
    points set = make_points(UNIFORM, COUNT, 2, VICINO_FLOAT64, 1);
    for (size_t i = 0; i < COUNT; i++) {
        /* Rows two apart, of which all but every seventh lead on to the next. */
        const size_t row = i / SIDE;
        const bool is_turn = i % SIDE == SIDE - 1;
        double *point = set.values + 2 * (i * 777 % COUNT);
        point[0] = is_turn ? (double)(row % 2 * (SIDE - 2)) : (double)(i % SIDE);
        point[1] = (double)(2 * row) + (is_turn && row % 7 != 6);
    }
    assert_every_way(&set, "euclidean", 1, 1);
    assert_every_way(&set, "minkowski:3", 1, 3);
    assert_every_way(&set, "euclidean", nextafter(1, 0), 1);
    free_points(&set);
}

/* Piles on a line, each with an arm to either side. Between two arms lies one point. */
static void test_border_points_that_two_clusters_share(void **state) {
    (void)state;
    enum { CELL = 9, COUNT = 101 * CELL };
    points set = make_points(UNIFORM, COUNT, 1, VICINO_FLOAT64, 1);
    for (size_t i = 0; i < COUNT; i++) {
        const size_t cell = i / CELL;
        set.values[i * 400 % COUNT] = (double)(4 * cell + (i % CELL < 3 ? i % CELL + 1 : 0));
    }
    assert_every_way(&set, "euclidean", 1, 4);
    assert_every_way(&set, "manhattan", 1, 8);
    free_points(&set);
}

static void test_piles_at_the_radius(void **state) {
    (void)state;
    points set = two_piles(400, 2);
    const double gap = scan_distance(&(scan_rules){.metric = "minkowski:3"}, point_at(&set, 0),
                                     point_at(&set, 400), 2);
    for (size_t min_points = 1; min_points < 1000; min_points += 400) {
        assert_every_way(&set, "minkowski:3", gap, min_points);
        assert_every_way(&set, "minkowski:3", nextafter(gap, 0), min_points);
    }
    assert_every_way(&set, "euclidean", 0, 400);
    assert_every_way(&set, "euclidean", INFINITY, 800);
    free_points(&set);
}

static double taxicab(void *user, const double *a, const double *b, size_t dimensions) {
    return scan_distance(&(scan_rules){.metric = "manhattan"}, a, b, dimensions) * *(double *)user;
}

static void test_own_metric(void **state) {
    (void)state;
    vicino_context *context = new_context(0, 2, NULL);
    double scale = 1;
    assert_ok(context, vicino_context_set_metric(context, "taxicab", taxicab, &scale));
    const vicino_index_options shape = {VICINO_SIZED(vicino_index_options),
                                        .metric = "custom:taxicab", .leaf_size = 40};
    for (point_kind kind = 0; kind < POINT_KINDS; kind++) {
        points set = make_points(kind, 1200, 2, VICINO_FLOAT64, kind);
        const vicino_cluster_options options = dbscan(kind == LATTICE ? 1 : 0.035, 4, &shape);
        labels expected = scan_clusters(&set, NULL, &(scan_rules){.metric = "manhattan"}, &options);
        assert_gives(context, source_of(context, &set), &options, 4, &expected);
        free_labels(&expected);
        free_points(&set);
    }
    vicino_context_destroy(context);
}

/* Near the percolation threshold, so that there are clusters of every size. The mailboxes of so
 * many short runs overflow to the disk. */
static void test_short_runs_agree_with_one(void **state) {
    (void)state;
    points set = make_points(UNIFORM, 60000, 3, VICINO_FLOAT32, 5);
    const double period = 1;
    const vicino_index_options shape = {VICINO_SIZED(vicino_index_options), .periods = &period,
                                        .period_count = 1, .leaf_size = 64};
    for (size_t min_points = 1; min_points < 5; min_points += 3) {
        const vicino_cluster_options options = dbscan(0.0225, min_points, &shape);
        vicino_context *context = new_context(0, 4, NULL);
        labels whole;
        assert_ok(context, try_cluster(context, source_of(context, &set), set.count, &options,
                                       SIZE_MAX, &whole));
        assert_true(whole.report.clusters > 1000 && whole.report.largest > 200);
        assert_gives(context, source_of(context, &set), &options, 5, &whole);
        vicino_context_destroy(context);
        free_labels(&whole);
    }
    free_points(&set);
}

static void test_refusals(void **state) {
    (void)state;
    vicino_context *context = new_context(0, 1, NULL);
    points set = make_points(UNIFORM, 10, 2, VICINO_FLOAT64, 1);
    for (size_t i = 0; i < 2; i++) {
        labels found;
        const vicino_cluster_options options = dbscan(i ? NAN : -1, 1, NULL);
        assert_fails(context,
                     try_cluster(context, source_of(context, &set), 10, &options, 1, &found),
                     VICINO_ERROR_ARGUMENT, "--radius must be 0 or more");
        free_labels(&found);
    }
    vicino_source *source = source_of(context, &set);
    assert_fails(context, vicino_cluster(context, source, NULL, NULL, NULL), VICINO_ERROR_ARGUMENT,
                 "needs a sink");
    vicino_source_close(source);
    free_points(&set);
    vicino_context_destroy(context);
}

static void test_no_sizes_without_labels(void **state) {
    (void)state;
    vicino_context *context = new_context(0, 1, NULL);
    points set = make_points(UNIFORM, 100, 2, VICINO_FLOAT64, 1);
    vicino_cluster_options options = dbscan(0.1, 1, NULL);
    options.sizes_path = "sizes.csv";
    vicino_source *source = source_of(context, &set);
    vicino_sink *sink = NULL;
    assert_ok(context, vicino_sink_from_callback(context, cancel_at_once, NULL, &sink));
    assert_fails(context, vicino_cluster(context, source, &options, sink, NULL), VICINO_CANCELLED,
                 "cancelled");
    assert_int_equal(count_entries("."), 0);
    vicino_sink_close(sink);
    vicino_source_close(source);
    free_points(&set);
    vicino_context_destroy(context);
}

/* ---- Counted work ---- */

typedef struct dense_case {
    const char *metric;
    const char *tree;
    bool is_piled;
    double radius;
    size_t min_points;
    size_t run_leaves;
} dense_case;

static double work_for_each_point(const dense_case *given, size_t count) {
    points set = given->is_piled ? two_piles(count / 2, 2)
                                 : make_points(UNIFORM, count, 2, VICINO_FLOAT64, 3);
    vicino_context *context = new_context(0, 1, NULL);
    const vicino_index_options shape = {VICINO_SIZED(vicino_index_options), .metric = given->metric,
                                        .tree = given->tree, .leaf_size = 128};
    const vicino_cluster_options options = dbscan(given->radius, given->min_points, &shape);
    labels found;
    assert_ok(context, try_cluster(context, source_of(context, &set), count, &options,
                                   given->run_leaves, &found));
    assert_int_equal(found.report.noise, 0);
    assert_int_equal(found.report.clusters, 1 + given->is_piled);
    vicino_stats stats = {VICINO_SIZED(vicino_stats)};
    vicino_context_stats(context, &stats);
    free_labels(&found);
    free_points(&set);
    vicino_context_destroy(context);
    return (double)stats.distances / (double)count;
}

/* With eight times the points, each has eight times the neighbours. */
static void test_dense_data_takes_linear_work(void **state) {
    (void)state;
    const dense_case cases[] = {
        {"euclidean", "kd", false, 0.5, 10, SIZE_MAX},
        {"euclidean", "kd", false, 0.1, 10, SIZE_MAX},
        {"euclidean", "kd", false, 0.1, 1, 20},
        {"chebyshev", "quad", false, 0.2, 200, SIZE_MAX},
        {"euclidean", "vp", false, 0.2, 10, SIZE_MAX},
        {"euclidean", "kd", true, 0, 1000, 20},
        {"minkowski:3", "kd", true, 1.2599, 5, SIZE_MAX},
        {"euclidean", "vp", true, 1, 5, SIZE_MAX},
        {"minkowski:3", "kd", true, 1.2599, 4000, SIZE_MAX},
    };
    for (const dense_case *next = cases; next < cases + sizeof cases / sizeof *cases; next++) {
        const double few = work_for_each_point(next, 10000);
        const double many = work_for_each_point(next, 80000);
        if (many > 1.5 * few + 1 || many > 500) {
            fail_msg("case %td: %.1f distances a point, then %.1f", next - cases, few, many);
        }
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_long_chains),
        cmocka_unit_test(test_border_points_that_two_clusters_share),
        cmocka_unit_test(test_piles_at_the_radius),
        cmocka_unit_test(test_own_metric),
        cmocka_unit_test(test_short_runs_agree_with_one),
        cmocka_unit_test(test_refusals),
        scratch_test(test_no_sizes_without_labels),
        cmocka_unit_test(test_dense_data_takes_linear_work),
    };
    return cmocka_run_group_tests(tests, NULL, NULL) + check_every_metric(check_case, 50);
}
