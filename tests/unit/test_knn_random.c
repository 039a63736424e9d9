/* Seeded random joins, each equal to the scan to the bit. VICINO_TEST_ROUNDS runs more of them. */
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>

#include "support/neighbors.h"

#define PICK(state, ...)                                                                           \
    ((const size_t[]){                                                                             \
        __VA_ARGS__}[random_below(state, sizeof((const size_t[]){__VA_ARGS__}) / sizeof(size_t))])

enum { MOST_DIMENSIONS = 300 };

static uint64_t running_seed;

static size_t rounds(size_t usual) {
    const char *factor = getenv("VICINO_TEST_ROUNDS");
    return usual * (factor ? strtoul(factor, NULL, 10) : 1);
}

/* Spreads the points over the globe, so that they meet the poles and the date line. */
static void put_on_globe(points *set, bool is_local) {
    for (size_t row = 0; row < set->count; row++) {
        double *point = set->values + 2 * row;
        point[0] =
            is_local ? 60 + fmod(point[0], 1) / 1000 : fmax(-90, fmod(point[0] * 190, 190) - 100);
        point[1] = is_local ? 179.9995 + fmod(point[1], 1) / 1000 : fmod(point[1] * 360, 360) - 180;
    }
    transform_points(set, 1, 0);
}

static points random_points(uint64_t *state, const char *metric, point_kind kind, size_t count,
                            size_t dimensions, uint64_t placing) {
    const vicino_dtype dtype = random_below(state, 2) ? VICINO_FLOAT32 : VICINO_FLOAT64;
    points set = make_points(kind, count, dimensions, dtype, *state);
    if (metric[0] == 'h' && metric[2] == 'v') {
        put_on_globe(&set, placing % 2);
    } else if (placing == 0) {
        transform_points(&set, 1, -0.4375);
    } else if (placing < 3 && metric[1] != 'i') {
        transform_points(&set, placing == 1 ? 0x1p-70 : 0x1p70, 0);
    }
    return set;
}

static vicino_index_options random_shape(uint64_t *state, size_t dimensions) {
    static const char *const trees[] = {"kd", "kd", "vp", NULL};
    return (vicino_index_options){VICINO_SIZED(vicino_index_options),
                                  .page_size = dimensions <= 5 ? PICK(state, 0, 4096, 65536) : 0,
                                  .leaf_size = PICK(state, 0, 0, 0, 3, 16, 40, 100),
                                  .arity = PICK(state, 0, 0, 2, 3, 7),
                                  .tree = trees[random_below(state, 4)]};
}

static void check_random_join(uint64_t seed, const char *metric, bool periodic) {
    static const char *const isas[] = {"portable", "avx2", "avx512"};
    uint64_t state = running_seed = seed;
    const bool on_globe = metric[0] == 'h' && metric[2] == 'v';
    const size_t dimensions =
        on_globe ? 2 : PICK(&state, 1, 2, 2, 3, 3, 3, 4, 5, 8, 17, 40, MOST_DIMENSIONS);
    const size_t count =
        1 + random_below(&state, PICK(&state, 20, 300, 3000) / (1 + dimensions / 16));
    const size_t k = PICK(&state, 1, 1, 2, 5, 10, 10, 11, 12, 25, 70, 140, 300);
    const point_kind kind = random_below(&state, POINT_KINDS);
    const uint64_t placing = random_below(&state, 8);
    points data = random_points(&state, metric, kind, count, dimensions, placing);
    points others = random_points(&state, metric, random_below(&state, 3) ? kind : UNIFORM,
                                  random_below(&state, 400), dimensions, placing);
    points *queries = random_below(&state, 3) ? NULL : &others;

    double periods[MOST_DIMENSIONS];
    for (size_t axis = 0; axis < dimensions; axis++) {
        periods[axis] = (double)PICK(&state, 0, 10, 10, 10, 3, 70, 1000) / 10;
    }
    scan_rules rules = {.metric = metric,
                        .method = random_below(&state, 5) ? NULL : "brute",
                        .periods = periodic ? periods : NULL,
                        .flags =
                            PICK(&state, 0, 0, 0, VICINO_INCLUDE_SELF, VICINO_EXCLUDE_COINCIDENT) |
                            PICK(&state, 0, VICINO_ANY_ORDER)};
    /* A distance that occurs, to test that the bound is inclusive. */
    scanned nearest[8] = {{0}};
    const size_t found_count = scan_query(&rules, &data, NULL, 0, 8, nearest);
    rules.max_distance =
        random_below(&state, 5) ? NULL : &nearest[random_below(&state, found_count)].distance;

    const vicino_index_options shape = random_shape(&state, dimensions);
    vicino_context *context = new_context(0, PICK(&state, 1, 2, 3), isas[random_below(&state, 3)]);
    neighbors found = join_points(context, &data, queries, k, &rules, &shape);
    assert_equal_to_scan(&found, &data, queries, &rules, 1 + count / 150);
    free_neighbors(&found);
    free_points(&data);
    free_points(&others);
    vicino_context_destroy(context);
}

static void check_metric(const char *metric, bool periodic, size_t usual_rounds) {
    for (size_t round = 0; round < rounds(usual_rounds); round++) {
        check_random_join(1 + round * 1000 + (uint64_t)metric[2] * 2 + periodic, metric, periodic);
    }
    running_seed = 0;
}

static int name_failing_seed(void **state) {
    if (running_seed) {
        print_error("the failing seed is %lu\n", running_seed);
    }
    return leave_scratch_directory(state);
}

#define METRIC_TEST(name, metric, periodic, usual_rounds)                                          \
    static void name(void **state) {                                                               \
        (void)state;                                                                               \
        check_metric(metric, periodic, usual_rounds);                                              \
    }

METRIC_TEST(euclidean, "euclidean", false, 200)
METRIC_TEST(manhattan, "manhattan", false, 30)
METRIC_TEST(chebyshev, "chebyshev", false, 30)
METRIC_TEST(minkowski_near_manhattan, "minkowski:1.2", false, 10)
METRIC_TEST(minkowski_near_euclidean, "minkowski:3", false, 10)
METRIC_TEST(minkowski_near_chebyshev, "minkowski:7.5", false, 10)
METRIC_TEST(haversine, "haversine", false, 40)
METRIC_TEST(angular, "angular", false, 30)
METRIC_TEST(hamming, "hamming", false, 20)
METRIC_TEST(periodic_euclidean, "euclidean", true, 50)
METRIC_TEST(periodic_manhattan, "manhattan", true, 15)
METRIC_TEST(periodic_chebyshev, "chebyshev", true, 15)
METRIC_TEST(periodic_minkowski, "minkowski:3", true, 10)

#define random_test(name)                                                                          \
    cmocka_unit_test_setup_teardown(name, enter_scratch_directory, name_failing_seed)

int main(void) {
    const struct CMUnitTest tests[] = {
        random_test(euclidean),
        random_test(manhattan),
        random_test(chebyshev),
        random_test(minkowski_near_manhattan),
        random_test(minkowski_near_euclidean),
        random_test(minkowski_near_chebyshev),
        random_test(haversine),
        random_test(angular),
        random_test(hamming),
        random_test(periodic_euclidean),
        random_test(periodic_manhattan),
        random_test(periodic_chebyshev),
        random_test(periodic_minkowski),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
