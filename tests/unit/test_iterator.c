/* The best-first iterator: the scan's order on every tree, little work, and no loss on failure. */
#include <math.h>
#include <stdio.h>

#include "base/memory.h"
#include "support/history.h"
#include "support/random_case.h"

#define OPTIONS(...) (&(vicino_knn_options){VICINO_SIZED(vicino_knn_options), __VA_ARGS__})

static const scanned END = {INFINITY, -1};

/* An index with a finder. */
typedef struct opened {
    vicino_context *context;
    history model;
    vicino_index *index;
    vicino_finder *finder;
} opened;

/* Takes over the points. With `updates`, a part is appended and every seventh point deleted. */
static opened open_points(vicino_context *context, points data, const vicino_index_options *shape,
                          bool updates) {
    static size_t indexes;
    char path[32];
    (void)snprintf(path, sizeof path, "index-%zu", indexes++);
    opened set = {.context = context, .model = start_history(data)};
    const size_t appended = updates ? data.count / 8 : 0;
    build_next(context, path, &set.model, data.count - appended, shape);
    if (updates) {
        append_next(context, path, &set.model, appended);
        delete_every(context, path, &set.model, (data.count - 1) % 7, 7);
    }
    set.index = open_index(context, path);
    assert_ok(context, vicino_finder_open(context, set.index, &set.finder));
    return set;
}

static void close_points(opened *set) {
    vicino_finder_close(set->finder);
    vicino_index_close(set->index);
    free_history(&set->model);
}

static vicino_iterator *iterate(const opened *set, const double *point,
                                const vicino_knn_options *options) {
    vicino_iterator *iterator = NULL;
    assert_ok(set->context,
              vicino_iterator_open(set->finder, point, (uint32_t)set->model.all.dimensions, options,
                                   &iterator));
    return iterator;
}

static void assert_next(const opened *set, vicino_iterator *iterator, scanned expected) {
    scanned found;
    assert_ok(set->context, vicino_iterator_next(iterator, &found.id, &found.distance));
    assert_int_equal(found.id, expected.id);
    assert_true(found.distance == expected.distance);
}

static uint64_t distances_computed(vicino_context *context) {
    vicino_stats stats = {VICINO_SIZED(vicino_stats)};
    vicino_context_stats(context, &stats);
    return stats.distances;
}

/* Runs one query to its end. */
static void check_query(random_case *given, const opened *set, const points *queries) {
    const size_t query = random_below(&given->state, queries->count);
    const size_t total = given->data.count;
    scan_rules rules = given->rules;
    rules.flags &= VICINO_EXCLUDE_COINCIDENT;
    scanned *all = test_calloc(total, sizeof *all);
    const size_t count = scan_query(&rules, &given->data, queries, query, total, all);
    const double *bound = random_below(&given->state, 3) ? NULL : &all[count / 3].distance;
    const size_t k = PICK(&given->state, 0, 0, 0, 25);
    vicino_iterator *iterator =
        iterate(set, point_at(queries, query),
                OPTIONS(.k = k, .flags = rules.flags, .max_distance = bound));
    for (size_t i = 0, taken = 0; i < count && (k == 0 || taken < k); i++) {
        if (set->model.live[all[i].id] && (!bound || all[i].distance <= *bound)) {
            assert_next(set, iterator, all[i]);
            taken++;
        }
    }
    assert_next(set, iterator, END);
    assert_next(set, iterator, END);
    vicino_iterator_close(iterator);
    test_free(all);
}

static void check_case(random_case *given) {
    const points *data = &given->data;
    opened set = open_points(given->context,
                             copy_points(data->values, data->count, data->dimensions, data->dtype),
                             &given->shape, random_below(&given->state, 2));
    for (size_t i = 0; i < 4; i++) {
        check_query(given, &set, i % 2 && given->others.count ? &given->others : data);
    }
    close_points(&set);
}

/* Half of the points lie in three piles, and each tree has two segments. */
static void the_first_neighbours_take_little_work(void **state) {
    (void)state;
    enum { POINTS = 12000, TAKEN = 10 };
    static const char *const trees[] = {"kd", "vp", "quad"};
    vicino_context *context = new_context(0, 2, NULL);
    for (size_t t = 0; t < VC_COUNT_OF(trees); t++) {
        const vicino_index_options shape = {VICINO_SIZED(vicino_index_options), .leaf_size = 64,
                                            .metric = t ? NULL : "minkowski:3", .tree = trees[t]};
        opened set = open_points(context, make_points(HALF_PILED, POINTS, 2, VICINO_FLOAT64, 1),
                                 &shape, true);
        vicino_info info = {VICINO_SIZED(vicino_info)};
        vicino_index_info(set.index, &info);
        assert_int_equal(info.segments, 2);
        for (size_t query = 0; query < 8; query++) {
            const double *point = point_at(&set.model.all, query);
            int64_t ids[TAKEN];
            double distances[TAKEN];
            vicino_iterator *iterator = iterate(&set, point, NULL);
            assert_ok(context,
                      vicino_finder_knn(set.finder, point, 2, OPTIONS(.k = TAKEN), ids, distances));
            const uint64_t before = distances_computed(context);
            for (size_t i = 0; i < TAKEN; i++) {
                assert_next(&set, iterator, (scanned){distances[i], ids[i]});
            }
            assert_in_range(distances_computed(context) - before, 1, POINTS / 15);
            vicino_iterator_close(iterator);
        }
        close_points(&set);
    }
    vicino_context_destroy(context);
}

/* In many dimensions nearly every point is queued before the first is given. */
static void a_failed_step_loses_nothing(void **state) {
    (void)state;
    enum { POINTS = 3000, DIMENSIONS = 24 };
    vicino_context *context = new_context(64 * VC_MIB, 1, NULL);
    opened set = open_points(context, make_points(UNIFORM, POINTS, DIMENSIONS, VICINO_FLOAT32, 2),
                             NULL, false);
    const size_t available = vc_memory_available(context);
    const double *point = point_at(&set.model.all, 0);
    vicino_iterator *hindered = iterate(&set, point, NULL);
    vicino_iterator *other = iterate(&set, point, NULL);
    scanned expected;
    assert_ok(context, vicino_iterator_next(other, &expected.id, &expected.distance));
    assert_next(&set, hindered, expected);

    const size_t taken = vc_memory_available(context);
    assert_ok(context, vc_memory_charge(context, taken, "the test"));
    assert_fails(context, vicino_iterator_next(hindered, &expected.id, &expected.distance),
                 VICINO_ERROR_MEMORY, "the queue of an iterator");
    vc_memory_release(context, taken);
    for (size_t i = 1; i < POINTS; i++) {
        if (i % 1000 == 1) {
            vicino_context_cancel(context);
            assert_fails(context, vicino_iterator_next(hindered, &expected.id, &expected.distance),
                         VICINO_CANCELLED, "");
        }
        assert_ok(context, vicino_iterator_next(other, &expected.id, &expected.distance));
        assert_true(expected.id > 0);
        assert_next(&set, hindered, expected);
    }
    assert_next(&set, hindered, END);
    vicino_iterator_close(hindered);
    vicino_iterator_close(other);
    assert_int_equal(vc_memory_available(context), available);
    close_points(&set);
    vicino_context_destroy(context);
}

static void wrong_queries_are_refused_and_an_empty_index_ends_at_once(void **state) {
    (void)state;
    vicino_context *context = new_context(0, 1, NULL);
    opened set = open_points(context, make_points(UNIFORM, 1, 2, VICINO_FLOAT64, 3), NULL, true);
    const double point[] = {0, 0, NAN};
    vicino_iterator *iterator = NULL;
    assert_fails(context, vicino_iterator_open(set.finder, point, 3, NULL, &iterator),
                 VICINO_ERROR_ARGUMENT, "has 3 dimensions");
    assert_fails(context, vicino_iterator_open(set.finder, point + 1, 2, NULL, &iterator),
                 VICINO_ERROR_INPUT, "not a finite number");
    assert_fails(context, vicino_iterator_open(set.finder, NULL, 2, NULL, &iterator),
                 VICINO_ERROR_ARGUMENT, "needs a point");
    assert_fails(context,
                 vicino_iterator_open(set.finder, point, 2, OPTIONS(.method = "kd"), &iterator),
                 VICINO_ERROR_ARGUMENT, "only options");
    assert_null(iterator);
    iterator = iterate(&set, point, NULL);
    assert_fails(context, vicino_iterator_next(iterator, NULL, NULL), VICINO_ERROR_ARGUMENT,
                 "needs places");
    assert_next(&set, iterator, END);
    vicino_iterator_close(iterator);
    vicino_iterator_close(NULL);
    close_points(&set);
    vicino_context_destroy(context);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        scratch_test(the_first_neighbours_take_little_work),
        scratch_test(a_failed_step_loses_nothing),
        scratch_test(wrong_queries_are_refused_and_an_empty_index_ends_at_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL) + check_every_metric(check_case, 30);
}
