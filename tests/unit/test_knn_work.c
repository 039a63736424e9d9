/* Inputs that could make a search for the k nearest slow, each held to the work of ordinary ones.
 */
#include <float.h>
#include <math.h>
#include <string.h>

#include "support/neighbors.h"

enum { COUNT = 12000, K = 10 };

/* The best that the machine has, and the narrowest. */
static const char *const INSTRUCTION_SETS[] = {NULL, "portable"};

/* The distances a query. Checks every `step`-th row. */
static double work_on(const char *instruction_set, points *data, points *queries, size_t k,
                      scan_rules rules, size_t step) {
    rules.method = rules.method ? rules.method : "kd";
    vicino_context *context = new_context(0, 1, instruction_set);
    neighbors found = join_points(context, data, queries, k, &rules, NULL);
    assert_equal_to_scan(&found, data, queries, &rules, step);
    vicino_stats stats = {VICINO_SIZED(vicino_stats)};
    vicino_context_stats(context, &stats);
    const double work = (double)stats.distances / (double)found.rows;
    free_neighbors(&found);
    vicino_context_destroy(context);
    return work;
}

/* The most on any instruction set. */
static double checked_work(points *data, points *queries, size_t k, scan_rules rules, size_t step) {
    return fmax(work_on(INSTRUCTION_SETS[0], data, queries, k, rules, step),
                work_on(INSTRUCTION_SETS[1], data, queries, k, rules, step));
}

/* Checks every row against a search in float64 alone, which unlike the scan survives underflow. */
static void assert_equal_to_sweep(points *data, points *queries, size_t k, scan_rules rules) {
    vicino_context *context = new_context(0, 1, NULL);
    rules.method = "strips-equal";
    neighbors expected = join_points(context, data, queries, k, &rules, NULL);
    vicino_context_destroy(context);
    rules.method = "kd";
    for (size_t i = 0; i < sizeof INSTRUCTION_SETS / sizeof *INSTRUCTION_SETS; i++) {
        context = new_context(0, 1, INSTRUCTION_SETS[i]);
        neighbors found = join_points(context, data, queries, k, &rules, NULL);
        assert_same_neighbors(&found, &expected);
        free_neighbors(&found);
        vicino_context_destroy(context);
    }
    free_neighbors(&expected);
}

static double work_of(points *data, points *queries, scan_rules rules) {
    return checked_work(data, queries, K, rules, COUNT / 20);
}

static double ordinary_work(void) {
    points cube = make_points(UNIFORM, COUNT, 3, VICINO_FLOAT32, 1);
    const double work = work_of(&cube, NULL, (scan_rules){0});
    free_points(&cube);
    return work;
}

/* Each point is at one of a few places, at random. */
static points at_places(size_t count, size_t places, vicino_dtype dtype) {
    points set = make_points(UNIFORM, count, 3, dtype, 2);
    uint64_t state = 3;
    for (size_t row = places; row < count; row++) {
        memcpy(set.values + 3 * row, point_at(&set, random_below(&state, places)),
               3 * sizeof(double));
    }
    return set;
}

static void twins_share_a_search(void **state) {
    (void)state;
    const double ordinary = ordinary_work();
    points hundreds = at_places(COUNT, COUNT / 100, VICINO_FLOAT32);
    points piles = at_places(COUNT, 20, VICINO_FLOAT64);
    assert_true(work_of(&hundreds, NULL, (scan_rules){0}) < ordinary / 2);
    assert_true(work_of(&piles, NULL, (scan_rules){.flags = VICINO_EXCLUDE_COINCIDENT}) < ordinary);
    free_points(&hundreds);
    free_points(&piles);
}

/* Places have fewer points than k, as many, and more. */
static void each_twin_leaves_out_only_itself(void **state) {
    (void)state;
    static const uint64_t flags[] = {0, VICINO_INCLUDE_SELF, VICINO_EXCLUDE_COINCIDENT};
    const double near = 0.2;
    points set = at_places(240, 20, VICINO_FLOAT64);
    for (size_t i = 0; i < 12; i++) {
        const scan_rules rules = {.flags = flags[i % 3],
                                  .max_distance = i % 4 == 3 ? &near : NULL,
                                  .method = i % 2 ? "kd" : "vp"};
        checked_work(&set, NULL, 1 + 2 * i, rules, 1);
    }
    free_points(&set);
}

static void an_outlier_slows_no_other_query(void **state) {
    (void)state;
    const double ordinary = ordinary_work();
    for (vicino_dtype dtype = VICINO_FLOAT32; dtype <= VICINO_FLOAT64; dtype++) {
        points plain = make_points(UNIFORM, COUNT, 3, dtype, 4);
        points marked = make_points(UNIFORM, COUNT, 3, dtype, 5);
        marked.values[3 * (COUNT / 2)] = dtype == VICINO_FLOAT32 ? -FLT_MAX : 1e150;
        assert_true(work_of(&marked, NULL, (scan_rules){0}) < 2 * ordinary);
        assert_true(work_of(&plain, &marked, (scan_rules){0}) < 2 * ordinary);
        free_points(&plain);
        free_points(&marked);
    }
}

/* Clusters about the origin, from the least numbers of the type to the greatest. The last has fewer
 * points than k. */
static void rescaling_loses_no_neighbour(void **state) {
    (void)state;
    static const char *const metrics[] = {"euclidean", "manhattan", "chebyshev"};
    static const int exponents[2][5] = {{-140, -70, 0, 70, 127}, {-1060, -500, 0, 200, 490}};
    for (size_t i = 0; i < 6; i++) {
        points set = make_points(UNIFORM, 4 * 400 + 3, 2 + i / 2 * 2,
                                 i % 2 ? VICINO_FLOAT64 : VICINO_FLOAT32, i);
        for (size_t at = 0; at < set.count * set.dimensions; at++) {
            set.values[at] =
                ldexp(2 * set.values[at] - 1, exponents[i % 2][at / set.dimensions / 400]);
        }
        transform_points(&set, 1, 0);
        assert_equal_to_sweep(&set, NULL, 5, (scan_rules){.metric = metrics[i / 2]});
        free_points(&set);
    }
}

/* Off a face of the data's box, and off a corner. Narrow packets do less ordinary work, so each
 * instruction set is held to its own. */
static void far_queries_are_ordinary_work(void **state) {
    (void)state;
    enum { SETS = sizeof INSTRUCTION_SETS / sizeof *INSTRUCTION_SETS };
    double ordinary[SETS];
    points cube = make_points(UNIFORM, COUNT, 3, VICINO_FLOAT32, 1);
    for (size_t set = 0; set < SETS; set++) {
        ordinary[set] = work_on(INSTRUCTION_SETS[set], &cube, NULL, K, (scan_rules){0}, COUNT);
    }
    for (size_t i = 0; i < 4; i++) {
        const vicino_dtype dtype = i % 2 ? VICINO_FLOAT64 : VICINO_FLOAT32;
        points data = make_points(UNIFORM, COUNT, 3, dtype, 6);
        points queries = make_points(UNIFORM, COUNT, 3, dtype, 7);
        for (size_t at = 0; at < 3 * COUNT; at += i < 2 ? 3 : 1) {
            queries.values[at] -= 1000;
        }
        transform_points(&queries, 1, 0);
        for (size_t set = 0; set < SETS; set++) {
            const char *name = INSTRUCTION_SETS[set];
            assert_true(work_on(name, &data, &queries, K, (scan_rules){0}, COUNT / 20) <
                        2.5 * ordinary[set]);
        }
        free_points(&data);
        free_points(&queries);
    }
    free_points(&cube);
}

/* As far as where float64 distances tie although the keys of the projections do not. */
static void projecting_loses_no_neighbour(void **state) {
    (void)state;
    for (size_t i = 0; i < 2 * POINT_KINDS; i++) {
        const vicino_dtype dtype = i % 2 ? VICINO_FLOAT64 : VICINO_FLOAT32;
        points data = make_points((point_kind)(i / 2), 1000, 2 + i % 5, dtype, i);
        points queries = make_points((point_kind)(i / 2), 300, data.dimensions, dtype, i + 1);
        uint64_t random = i;
        for (size_t at = 0; at < queries.count * queries.dimensions; at++) {
            const double side = (double)random_below(&random, 3) - 1;
            queries.values[at] += ldexp(side, 4 + 12 * (int)(at / queries.dimensions % 5));
        }
        transform_points(&queries, 1, 0);
        checked_work(&data, &queries, 3, (scan_rules){0}, 3);
        free_points(&data);
        free_points(&queries);
    }
}

/* Clusters make the guesses fail both ways, and piles fill the pool with ties. */
static void a_large_k_is_exact_on_every_kind(void **state) {
    (void)state;
    const double near = 0.4;
    for (size_t kind = 0; kind < POINT_KINDS; kind++) {
        points data = make_points((point_kind)kind, 1500, 3, VICINO_FLOAT64, kind);
        points queries = make_points((point_kind)kind, 40, 3, VICINO_FLOAT64, kind + 1);
        checked_work(&data, &queries, 257, (scan_rules){0}, 1);
        checked_work(&data, &queries, 300, (scan_rules){.max_distance = &near, .method = "vp"}, 3);
        checked_work(&data, &queries, 1600, (scan_rules){0}, 13);
        free_points(&data);
        free_points(&queries);
    }
}

static void a_large_k_takes_one_search_for_most_queries(void **state) {
    (void)state;
    points cube = make_points(UNIFORM, 3000, 3, VICINO_FLOAT32, 8);
    assert_true(checked_work(&cube, NULL, 257, (scan_rules){0}, 100) < 3.5 * 257);
    free_points(&cube);
}

static void a_tiny_scale_is_exact(void **state) {
    (void)state;
    static const double scales[] = {0x1p-450, 0x1p-457, 1e-160};
    for (size_t i = 0; i < sizeof scales / sizeof *scales; i++) {
        points cube = make_points(UNIFORM, 300, 3, VICINO_FLOAT64, i);
        transform_points(&cube, scales[i], 0);
        assert_equal_to_sweep(&cube, NULL, K, (scan_rules){0});
        free_points(&cube);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        scratch_test(twins_share_a_search),
        scratch_test(each_twin_leaves_out_only_itself),
        scratch_test(an_outlier_slows_no_other_query),
        scratch_test(rescaling_loses_no_neighbour),
        scratch_test(far_queries_are_ordinary_work),
        scratch_test(projecting_loses_no_neighbour),
        scratch_test(a_large_k_is_exact_on_every_kind),
        scratch_test(a_large_k_takes_one_search_for_most_queries),
        scratch_test(a_tiny_scale_is_exact),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
