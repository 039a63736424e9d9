/* Seeded random radius, box and single queries, each equal to the scan to the bit. */
#include <math.h>
#include <stdio.h>

#include "support/history.h"
#include "support/random_case.h"
#include "support/ranges.h"

enum { SAMPLED_QUERIES = 20, NEAREST = 40 };

/* Distances that occur, which tests that the bound is inclusive, or the value just below one. */
static double near_radius(random_case *given, size_t query) {
    scanned nearest[NEAREST] = {{0}};
    const size_t count =
        scan_query(&given->rules, &given->data, given->queries, query, NEAREST, nearest);
    const double radius = nearest[random_below(&given->state, count)].distance;
    return random_below(&given->state, 4) ? radius : nextafter(radius, 0);
}

static double far_radius(random_case *given, const points *queries) {
    const points *data = &given->data;
    return random_below(&given->state, 6)
               ? scan_distance(&given->rules, point_at(queries, 0),
                               point_at(data, random_below(&given->state, data->count)),
                               data->dimensions)
               : INFINITY;
}

static void check_radius(random_case *given, const range_case *search) {
    const points *queries = given->queries ? given->queries : &given->data;
    if (queries->count == 0) {
        assert_radius_matches(search, (vicino_radius_options){.radius = 1}, 1);
        return;
    }
    const size_t step = 1 + queries->count / SAMPLED_QUERIES;
    double *radii = test_calloc(queries->count, sizeof *radii);
    for (size_t query = 0; query < queries->count; query += step) {
        radii[query] = near_radius(given, query);
    }
    vicino_radius_options options = {0};
    const size_t choice = random_below(&given->state, 8);
    options.radii = choice < 2 ? radii : NULL;
    options.radius = choice < 3 ? 0 : radii[0];
    /* Long lists of every query would take seconds. */
    if (queries->count * given->data.count < 50000 && choice == 7) {
        options.radius = far_radius(given, queries);
    }
    assert_radius_matches(search, options, step);
    options.flags = VICINO_COUNT;
    assert_radius_matches(search, options, step);
    test_free(radii);
    assert_radius_matches(
        search,
        (vicino_radius_options){.radius = far_radius(given, queries), .flags = VICINO_COUNT}, step);
}

/* Between two points, so that both lie on the surface; one point, for an exact look-up. */
static void check_box(random_case *given, const range_case *search) {
    const points *data = &given->data;
    const double *a = point_at(data, random_below(&given->state, data->count));
    const double *b = random_below(&given->state, 3)
                          ? point_at(data, random_below(&given->state, data->count))
                          : a;
    const size_t openness = PICK(&given->state, 0, 0, 30, 90);
    double min[MOST_DIMENSIONS];
    double max[MOST_DIMENSIONS];
    for (size_t axis = 0; axis < data->dimensions; axis++) {
        min[axis] =
            random_below(&given->state, 100) < openness ? -INFINITY : fmin(a[axis], b[axis]);
        max[axis] = random_below(&given->state, 100) < openness ? INFINITY : fmax(a[axis], b[axis]);
    }
    assert_true(assert_box_matches(search, min, max) > 0 || search->live);
}

static void check_single_queries(random_case *given, vicino_index *index) {
    scan_rules rules = given->rules;
    rules.flags &= VICINO_EXCLUDE_COINCIDENT;
    vicino_finder *finder = NULL;
    assert_ok(given->context, vicino_finder_open(given->context, index, &finder));
    for (size_t query = 0; query < given->others.count; query += 20) {
        scanned expected[NEAREST] = {{0}};
        const size_t k = PICK(&given->state, 1, 7, NEAREST);
        size_t count = scan_query(&rules, &given->data, &given->others, query, k, expected);
        const double *bound = query % 40 ? &expected[count / 2].distance : NULL;
        while (bound && count > 0 && expected[count - 1].distance > *bound) {
            count--;
        }
        const vicino_knn_options options = {VICINO_SIZED(vicino_knn_options), .k = k,
                                            .flags = rules.flags, .max_distance = bound};
        int64_t ids[NEAREST];
        double distances[NEAREST];
        assert_ok(given->context,
                  vicino_finder_knn(finder, point_at(&given->others, query),
                                    (uint32_t)given->others.dimensions, &options, ids, distances));
        for (size_t i = 0; i < k; i++) {
            assert_int_equal(ids[i], i < count ? expected[i].id : -1);
            assert_true(distances[i] == (i < count ? expected[i].distance : INFINITY));
        }
    }
    vicino_finder_close(finder);
}

/* An index of two segments, first whole and then with deleted points. */
static void check_updated_index(random_case *given, range_case search) {
    const points *data = &given->data;
    char path[32];
    (void)snprintf(path, sizeof path, "index-%lx", given->state);
    history model =
        start_history(copy_points(data->values, data->count, data->dimensions, data->dtype));
    build_next(given->context, path, &model, data->count - data->count / 5, &given->shape);
    append_next(given->context, path, &model, data->count / 5);
    search.index = open_index(given->context, path);
    check_single_queries(given, search.index);
    vicino_index_close(search.index);

    delete_every(given->context, path, &model, (data->count - 1) % 7, 7);
    search.index = open_index(given->context, path);
    search.live = model.live;
    check_radius(given, &search);
    check_box(given, &search);
    vicino_index_close(search.index);
    free_history(&model);
}

static void check_ranges(random_case *given) {
    given->rules.method = random_below(&given->state, 8) ? NULL : "brute";
    if (!given->rules.method && random_below(&given->state, 4) == 0) {
        choose_sweep(given);
    }
    const range_case search = {given->context, &given->data, given->queries, .rules = given->rules,
                               .shape = &given->shape};
    if (random_below(&given->state, 4) == 0) {
        check_updated_index(given, search);
    } else {
        check_radius(given, &search);
        check_box(given, &search);
    }
}

int main(void) {
    return check_every_metric(check_ranges, 40);
}
