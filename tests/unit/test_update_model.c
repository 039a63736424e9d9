/* Seeded histories of appends, deletes, compactions and reopenings, equal to a scan after each
 * step. VICINO_TEST_ROUNDS runs more of them. */
#include <stdlib.h>
#include <string.h>

#include "support/history.h"

enum { MOST_POINTS = 16000, STEPS = 14, DIMENSIONS = 2 };
static const char PATH[] = "model.vic";

/* Sanitizers make a history 5 to 20 times as slow. */
#ifdef VICINO_SANITIZED
enum { HISTORIES = 3 };
#else
enum { HISTORIES = 12 };
#endif

typedef struct trial {
    uint64_t random;
    vicino_context *context;
    history model;
    scan_rules rules;
    /* An index that was opened some steps ago, and the model as it was then. */
    vicino_index *snapshot;
    history past;
} trial;

static uint64_t running_seed;
static uint64_t most_segments;
static uint64_t most_tombstones;

static size_t random_size(trial *run, size_t most) {
    return random_below(&run->random, 1 + (most >> (3 * random_below(&run->random, 3))));
}

/* A share of one stretch of ids, shuffled, with repeats and a few that were never given. */
static void delete_some(trial *run) {
    const size_t first = random_size(run, run->model.next_id);
    const size_t span = 1 + random_below(&run->random, run->model.next_id + 3 - first);
    const size_t count = random_size(run, 4 * span);
    int64_t *ids = test_calloc(count + 1, sizeof *ids);
    for (size_t i = 0; i < count; i++) {
        ids[i] = (int64_t)(first + random_below(&run->random, span));
    }
    delete_ids(run->context, PATH, &run->model, ids, count);
    test_free(ids);
}

static void compact(trial *run) {
    assert_ok(run->context, vicino_compact(run->context, PATH, 0, NULL));
    const vicino_info info = info_of(run->context, PATH);
    assert_int_equal(info.segments, run->model.live_count > 0);
    assert_int_equal(info.deleted, 0);
    assert_int_equal(count_entries(PATH), 1 + info.segments);
}

static void check(trial *run, vicino_index *index, const history *model) {
    const size_t k = 1 + random_size(run, 20);
    assert_index_matches(run->context, index, model, &run->rules, k, 1 + model->live_count / 12);
}

static void reopen(trial *run) {
    if (run->snapshot) {
        check(run, run->snapshot, &run->past);
        vicino_index_close(run->snapshot);
    }
    bool *live = memcpy(run->past.live, run->model.live, MOST_POINTS);
    run->past = run->model;
    run->past.live = live;
    run->snapshot = open_index(run->context, PATH);
}

static void take_step(trial *run) {
    const size_t choice = random_below(&run->random, 12);
    if (choice < 5) {
        append_next(run->context, PATH, &run->model,
                    random_size(run, (MOST_POINTS - run->model.next_id) / 3));
    } else if (choice < 9) {
        delete_some(run);
    } else if (choice == 9) {
        compact(run);
    } else {
        reopen(run);
    }
    vicino_index *index = open_index(run->context, PATH);
    check(run, index, &run->model);
    vicino_index_close(index);
    assert_ok(run->context, vicino_verify(run->context, PATH));

    const vicino_info info = info_of(run->context, PATH);
    assert_true(info.deleted <= info.points);
    most_segments = info.segments > most_segments ? info.segments : most_segments;
    most_tombstones = info.deleted > most_tombstones ? info.deleted : most_tombstones;
}

static void run_history(uint64_t seed) {
    static const double periods[DIMENSIONS] = {0.75, 0};
    static const scan_rules rules[] = {{0},
                                       {.metric = "manhattan", .flags = VICINO_INCLUDE_SELF},
                                       {.metric = "haversine"},
                                       {.periods = periods},
                                       {.flags = VICINO_EXCLUDE_COINCIDENT}};
    static const point_kind kinds[] = {UNIFORM, HALF_PILED, LATTICE, CLUSTERED};
    /* Small leaves make large files, and only those stay apart as segments. */
    static const uint64_t leaf_sizes[] = {5, 16, 48, 0};
    static const char *const trees[] = {"vp", "kd", "quad", "vp", "kd", "kd"};
    static const char *const splits[] = {NULL, NULL, NULL, NULL, "cyclic", "sliding-midpoint"};
    running_seed = seed;
    trial run = {.random = seed, .rules = rules[seed % 5]};
    run.context = new_context(0, 1 + seed % 2, NULL);
    const vicino_dtype dtype = random_below(&run.random, 2) ? VICINO_FLOAT32 : VICINO_FLOAT64;
    run.model = start_history(make_points(kinds[seed % 4], MOST_POINTS, DIMENSIONS, dtype, seed));
    transform_points(&run.model.all, 0.5, 0); /* which makes them latitudes too */
    run.past.live = test_malloc(MOST_POINTS);
    const vicino_index_options options = {VICINO_SIZED(vicino_index_options),
                                          .leaf_size = leaf_sizes[random_below(&run.random, 4)],
                                          .arity = 2 + random_below(&run.random, 15),
                                          .metric = run.rules.metric,
                                          .tree = trees[seed % 6],
                                          .split = splits[seed % 6],
                                          .periods = run.rules.periods,
                                          .period_count = run.rules.periods ? DIMENSIONS : 0};
    build_next(run.context, PATH, &run.model, seed % 7 ? MOST_POINTS / 2 : 0, &options);
    for (size_t step = 0; step < STEPS; step++) {
        take_step(&run);
    }
    reopen(&run);
    vicino_index_close(run.snapshot);
    test_free(run.past.live);
    free_history(&run.model);
    vicino_context_destroy(run.context);
}

static void random_histories_equal_the_scan(void **state) {
    const char *factor = getenv("VICINO_TEST_ROUNDS");
    for (uint64_t seed = 1; seed <= HISTORIES * (factor ? strtoul(factor, NULL, 10) : 1); seed++) {
        assert_int_equal(enter_scratch_directory(state), 0);
        run_history(seed);
        assert_int_equal(leave_scratch_directory(state), 0);
    }
    running_seed = 0;
    assert_true(most_segments >= (HISTORIES > 3 ? 3 : 2) && most_tombstones >= 1000);
}

static int name_failing_seed(void **state) {
    if (running_seed) {
        print_error("the failing seed is %lu\n", running_seed);
        return leave_scratch_directory(state);
    }
    return 0;
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(random_histories_equal_the_scan, name_failing_seed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
