/* Inputs that break nearest-neighbour searches, with their right answers, by every method. */
#include <math.h>
#include <string.h>

#include "support/neighbors.h"

/* The trees come first. */
static const struct {
    const char *name;
    const char *split;
} METHODS[] = {{"kd", NULL},           {"kd", "cyclic"},      {"kd", "sliding-midpoint"},
               {"quad", NULL},         {"vp", NULL},          {"brute", NULL},
               {"auto", NULL},         {"sweep", NULL},       {"sweep-alternate", NULL},
               {"strips-fixed", NULL}, {"strips-equal", NULL}};
enum { METHOD_COUNT = sizeof METHODS / sizeof *METHODS, BOX_METHODS = 4, TREE_METHODS = 5 };

static scan_rules by_method(size_t number, scan_rules rules) {
    rules.method = METHODS[number].name;
    rules.split = METHODS[number].split;
    return rules;
}

#define ROWS(dimensions, ...)                                                                      \
    copy_points((const double[]){__VA_ARGS__},                                                     \
                sizeof((const double[]){__VA_ARGS__}) / sizeof(double) / (dimensions), dimensions, \
                VICINO_FLOAT64)
#define IDS(...) ((const int64_t[]){__VA_ARGS__})
#define DISTANCES(...) ((const double[]){__VA_ARGS__})

static void assert_row(const neighbors *found, size_t row, const int64_t *ids,
                       const double *distances) {
    assert_memory_equal(found->ids + row * found->k, ids, found->k * sizeof *ids);
    assert_memory_equal(found->distances + row * found->k, distances, found->k * sizeof *distances);
}

/* Checks every row by every method, and frees the points. */
static void expect(points data, points *queries, size_t k, scan_rules rules, const int64_t *ids,
                   const double *distances) {
    vicino_context *context = new_context(0, 2, NULL);
    for (size_t m = 0; m < METHOD_COUNT; m++) {
        rules = by_method(m, rules);
        neighbors found = join_points(context, &data, queries, k, &rules, NULL);
        for (size_t row = 0; row < found.rows; row++) {
            assert_row(&found, row, ids + row * k, distances + row * k);
        }
        free_neighbors(&found);
    }
    vicino_context_destroy(context);
    free_points(&data);
    if (queries) {
        free_points(queries);
    }
}

static uint64_t distances_computed(vicino_context *context) {
    vicino_stats stats = {VICINO_SIZED(vicino_stats)};
    vicino_context_stats(context, &stats);
    return stats.distances;
}

/* Joins the points with themselves, and returns the distances a query. */
static double work_of(points *data, size_t k, scan_rules rules, neighbors *found) {
    vicino_context *context = new_context(0, 2, NULL);
    *found = join_points(context, data, NULL, k, &rules, NULL);
    const double work = (double)distances_computed(context) / (double)data->count;
    vicino_context_destroy(context);
    return work;
}

/* The same, and checks a sample of rows. */
static double checked_work(points *data, size_t k, scan_rules rules, neighbors *kept) {
    neighbors found;
    const double work = work_of(data, k, rules, &found);
    assert_equal_to_scan(&found, data, NULL, &rules, 1 + data->count / 20);
    if (kept) {
        *kept = found;
    } else {
        free_neighbors(&found);
    }
    return work;
}

static void two_piles_take_linear_work(void **state) {
    (void)state;
    points small = two_piles(5000, 1);
    points large = two_piles(100000, 1);
    neighbors expected;
    const double work = checked_work(&large, 3, (scan_rules){0}, &expected);
    assert_row(&expected, 0, IDS(1, 2, 3), DISTANCES(0, 0, 0));
    assert_row(&expected, 199999, IDS(100000, 100001, 100002), DISTANCES(0, 0, 0));
    assert_true(work < 1.5 * checked_work(&small, 3, (scan_rules){0}, NULL));
    for (size_t m = 1; m < BOX_METHODS; m++) {
        neighbors found;
        assert_true(work_of(&large, 3, by_method(m, (scan_rules){0}), &found) < 1.1 * work);
        assert_same_neighbors(&found, &expected);
        free_neighbors(&found);
    }
    free_neighbors(&expected);
    free_points(&small);
    free_points(&large);
}

/* The neighbours are then the other pile, at a distance that no box gives exactly. */
static void piles_are_cheap_under_every_metric_and_tree(void **state) {
    (void)state;
    static const char *const metrics[] = {"euclidean", "haversine", "minkowski:3", "hamming"};
    points piles = two_piles(4000, 2);
    for (size_t i = 0; i < 4 * TREE_METHODS; i++) {
        const scan_rules rules =
            by_method(i % TREE_METHODS, (scan_rules){.metric = metrics[i / TREE_METHODS],
                                                     .flags = VICINO_EXCLUDE_COINCIDENT});
        assert_true(checked_work(&piles, 3, rules, NULL) < 2000);
    }
    free_points(&piles);
}

static void a_line_with_a_constant_column_is_ordinary_work(void **state) {
    (void)state;
    points line = make_points(ON_A_LINE, 20000, 3, VICINO_FLOAT32, 1);
    points cube = make_points(UNIFORM, 20000, 3, VICINO_FLOAT32, 1);
    for (size_t m = 0; m < TREE_METHODS; m++) {
        const scan_rules rules = by_method(m, (scan_rules){0});
        const double ordinary = checked_work(&cube, 10, rules, NULL);
        assert_true(ordinary < 500);
        assert_true(checked_work(&line, 10, rules, NULL) <= ordinary);
    }
    free_points(&line);
    free_points(&cube);
}

static void a_twin_is_a_neighbour_and_the_point_itself_is_not(void **state) {
    (void)state;
    expect(ROWS(2, 0, 0, 0, 0, 1, 0), NULL, 1, (scan_rules){0}, IDS(1, 0, 0), DISTANCES(0, 0, 1));
    expect(ROWS(2, 0, 0, 0, 0, 1, 0), NULL, 1, (scan_rules){.flags = VICINO_INCLUDE_SELF},
           IDS(0, 0, 2), DISTANCES(0, 0, 0));
    expect(ROWS(2, 0, 0, 0, 0, 1, 0), NULL, 1, (scan_rules){.flags = VICINO_EXCLUDE_COINCIDENT},
           IDS(2, 2, 0), DISTANCES(1, 1, 1));
}

static void ties_go_to_the_lowest_ids(void **state) {
    (void)state;
    points centre = ROWS(2, 0, 0);
    expect(ROWS(2, 1, 0, 0, 1, -1, 0, 0, -1), &centre, 2, (scan_rules){0}, IDS(0, 1),
           DISTANCES(1, 1));
    expect(ROWS(1, 5, 5, 5, 5), NULL, 2, (scan_rules){0}, IDS(1, 2, 0, 2, 0, 1, 0, 1),
           DISTANCES(0, 0, 0, 0, 0, 0, 0, 0));
}

/* 1 + 2^-52 has the root 1, so the farther point ties, and wins by its id. */
static void ranks_follow_the_distance_and_not_its_square(void **state) {
    (void)state;
    points origin = ROWS(2, 0, 0);
    expect(ROWS(2, 1, 0x1p-26, 1, 0), &origin, 1, (scan_rules){0}, IDS(0), DISTANCES(1));
}

static void identical_points_fill_a_vp_tree(void **state) {
    (void)state;
    points pile = two_piles(500, 3);
    pile.count = 500;
    points vantage = ROWS(3, 1, 1, 1);
    const vicino_index_options shape = {VICINO_SIZED(vicino_index_options), .leaf_size = 4,
                                        .arity = 2};
    vicino_context *context = new_context(0, 1, NULL);
    neighbors found =
        join_points(context, &pile, &vantage, 4, &(scan_rules){.method = "vp"}, &shape);
    assert_row(&found, 0, IDS(0, 1, 2, 3), DISTANCES(0, 0, 0, 0));
    /* A balanced tree over 125 leaves has one vantage point on each of 7 levels. */
    assert_true(distances_computed(context) <= 2 * 7 + 2);
    vicino_context_destroy(context);
    free_neighbors(&found);
    free_points(&pile);
    free_points(&vantage);
}

static void too_few_neighbours_leave_the_filler(void **state) {
    (void)state;
    const double none = INFINITY;
    expect(ROWS(1, 0, 3), NULL, 3, (scan_rules){0}, IDS(1, -1, -1, 0, -1, -1),
           DISTANCES(3, none, none, 3, none, none));
    expect(ROWS(1, 4), NULL, 1, (scan_rules){0}, IDS(-1), DISTANCES(none));
    expect(ROWS(1, 0, 2, 5), NULL, 2, (scan_rules){.max_distance = DISTANCES(2)},
           IDS(1, -1, 0, -1, -1, -1), DISTANCES(2, none, 2, none, none, none));
    points queries = ROWS(1, 1, 2);
    expect(make_points(UNIFORM, 0, 1, VICINO_FLOAT64, 1), &queries, 1, (scan_rules){0}, IDS(-1, -1),
           DISTANCES(none, none));
    points no_queries = make_points(UNIFORM, 0, 1, VICINO_FLOAT64, 1);
    expect(ROWS(1, 0, 3), &no_queries, 1, (scan_rules){0}, NULL, NULL);
}

static void two_points_serve_any_number_of_queries(void **state) {
    (void)state;
    points data = ROWS(2, 0, 0, 1, 1);
    points queries = make_points(UNIFORM, 5000, 2, VICINO_FLOAT32, 1);
    vicino_context *context = new_context(0, 2, NULL);
    neighbors found = join_points(context, &data, &queries, 7, &(scan_rules){0}, NULL);
    assert_equal_to_scan(&found, &data, &queries, &(scan_rules){0}, 1);
    vicino_context_destroy(context);
    free_neighbors(&found);
    free_points(&data);
    free_points(&queries);
}

static void a_large_offset_costs_neither_precision_nor_work(void **state) {
    (void)state;
    for (vicino_dtype dtype = VICINO_FLOAT32; dtype <= VICINO_FLOAT64; dtype++) {
        points plane = make_points(FAR_OFFSET, 10000, 2, dtype, 1);
        points vectors = make_points(FAR_OFFSET, 600, 64, dtype, 2);
        for (size_t m = 0; m < BOX_METHODS; m++) {
            assert_true(checked_work(&plane, 5, by_method(m, (scan_rules){0}), NULL) < 200);
        }
        checked_work(&vectors, 5, (scan_rules){.method = "brute"}, NULL);
        free_points(&plane);
        free_points(&vectors);
    }
}

static void squares_that_would_vanish_give_the_right_answer(void **state) {
    (void)state;
    const double unit = 0x1p-700;
    expect(ROWS(2, 0, 0, 3 * unit, 4 * unit, 0, -12 * unit), NULL, 1, (scan_rules){0}, IDS(1, 0, 0),
           DISTANCES(5 * unit, 5 * unit, 12 * unit));
    expect(ROWS(1, 1, 0, 3 * unit, unit), NULL, 1, (scan_rules){0}, IDS(1, 3, 3, 1),
           DISTANCES(1, unit, 2 * unit, unit));
    expect(ROWS(1, -1e150, 1e150), NULL, 1, (scan_rules){0}, IDS(1, 0), DISTANCES(2e150, 2e150));
    expect(ROWS(1, 0, 1e100, 3e100), NULL, 1, (scan_rules){.metric = "minkowski:40"}, IDS(1, 0, 1),
           DISTANCES(1e100, 1e100, 3e100 - 1e100));
}

static void invalid_points_are_refused_by_row(void **state) {
    (void)state;
    static const struct {
        double value;
        const char *words;
    } cases[] = {{NAN, "row 2 (counting from 0), coordinate 2: nan is not a finite"},
                 {-INFINITY, "row 2 (counting from 0), coordinate 2: -inf is not a finite"},
                 {1e200, "row 2 (counting from 0), coordinate 2: 1e+200 is beyond"}};
    vicino_context *context = new_context(0, 1, NULL);
    for (size_t i = 0; i < 6; i++) {
        points good = ROWS(2, 0, 0, 1, 1);
        points bad = ROWS(2, 0, 0, 1, 1, 2, cases[i / 2].value);
        vicino_source *sources[2] = {source_of(context, &good), source_of(context, &bad)};
        const vicino_knn_options options = {VICINO_SIZED(vicino_knn_options), .k = 1};
        neighbors found;
        assert_fails(context,
                     run_knn(context, sources[i % 2], sources[1 - i % 2], &options, 3, &found),
                     VICINO_ERROR_INPUT, cases[i / 2].words);
        assert_int_equal(found.received, 0);
        vicino_source_close(sources[0]);
        vicino_source_close(sources[1]);
        free_neighbors(&found);
        free_points(&good);
        free_points(&bad);
    }
    vicino_context_destroy(context);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        scratch_test(two_piles_take_linear_work),
        scratch_test(piles_are_cheap_under_every_metric_and_tree),
        scratch_test(a_line_with_a_constant_column_is_ordinary_work),
        scratch_test(a_twin_is_a_neighbour_and_the_point_itself_is_not),
        scratch_test(ties_go_to_the_lowest_ids),
        scratch_test(ranks_follow_the_distance_and_not_its_square),
        scratch_test(identical_points_fill_a_vp_tree),
        scratch_test(too_few_neighbours_leave_the_filler),
        scratch_test(two_points_serve_any_number_of_queries),
        scratch_test(a_large_offset_costs_neither_precision_nor_work),
        scratch_test(squares_that_would_vanish_give_the_right_answer),
        scratch_test(invalid_points_are_refused_by_row),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
