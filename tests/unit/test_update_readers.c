/* Readers open and join an index while a writer changes it, and see only whole states, in order. */
#include <pthread.h>
#include <stdatomic.h>

#include "support/history.h"

enum { STEPS = 24, READERS = 4, FIRST_POINTS = 1200, ADDED_POINTS = 40 };
static const char LIVE[] = "live.vic";

/* The hash of the index after each number of steps. */
static uint64_t states[STEPS + 1];
static atomic_bool finished;

/* Opening alone races with the removal of files far more often than a join does. */
typedef enum habit { OPENS, SALVAGES, JOINS } habit;

typedef struct reader {
    pthread_t thread;
    vicino_context *context;
    habit does;
    size_t warnings;
    size_t last_state;
    bool saw_no_state;
    vicino_status status;
} reader;

static void take_step(vicino_context *context, const char *path, history *model, size_t step) {
    if (step % 4 == 3) {
        assert_ok(context, vicino_compact(context, path, 0, NULL));
    } else if (step % 4 == 1) {
        delete_every(context, path, model, step, 29);
    } else {
        append_next(context, path, model, ADDED_POINTS);
    }
}

static history begin_history(vicino_context *context, const char *path) {
    const vicino_index_options options = {VICINO_SIZED(vicino_index_options), .leaf_size = 16};
    history model = start_history(
        make_points(UNIFORM, FIRST_POINTS + STEPS * ADDED_POINTS, 2, VICINO_FLOAT32, 1));
    build_next(context, path, &model, FIRST_POINTS, &options);
    return model;
}

static void read_once(reader *self) {
    if (self->does != JOINS) {
        const vicino_input_options options = {VICINO_SIZED(vicino_input_options),
                                              .flags = self->does == SALVAGES ? VICINO_SALVAGE : 0};
        vicino_source *source = NULL;
        self->status =
            vicino_source_open(self->context, &(const char *){LIVE}, 1, &options, &source);
        vicino_source_close(source);
        return;
    }
    uint64_t hash = 0;
    self->status = hash_index(self->context, LIVE, &hash);
    while (self->last_state <= STEPS && states[self->last_state] != hash) {
        self->last_state++;
    }
    self->saw_no_state = self->last_state > STEPS;
}

static void *keep_reading(void *argument) {
    reader *self = argument;
    for (bool is_last = false; !is_last && self->status == VICINO_OK && !self->saw_no_state;) {
        is_last = finished;
        read_once(self);
    }
    return NULL;
}

static void count_warning(void *self, vicino_notice_kind kind, const char *text) {
    (void)text;
    ((reader *)self)->warnings += kind == VICINO_WARNING;
}

static void readers_see_whole_states(void **state) {
    (void)state;
    vicino_context *context = new_context(0, 1, NULL);
    history model = begin_history(context, "rehearsal.vic");
    for (size_t step = 0; step <= STEPS; step++) {
        assert_ok(context, hash_index(context, "rehearsal.vic", &states[step]));
        take_step(context, "rehearsal.vic", &model, step);
    }
    free_history(&model);

    model = begin_history(context, LIVE);
    static reader readers[READERS];
    for (size_t i = 0; i < READERS; i++) {
        const vicino_context_options options = {VICINO_SIZED(vicino_context_options), .threads = 2,
                                                .on_notice = count_warning, .user = &readers[i]};
        readers[i] = (reader){.does = i < JOINS ? (habit)i : JOINS};
        assert_int_equal(vicino_context_create(&options, &readers[i].context), VICINO_OK);
        assert_int_equal(pthread_create(&readers[i].thread, NULL, keep_reading, &readers[i]), 0);
    }
    for (size_t step = 0; step < STEPS; step++) {
        take_step(context, LIVE, &model, step);
    }
    finished = true;
    for (reader *each = readers; each < readers + READERS; each++) {
        assert_int_equal(pthread_join(each->thread, NULL), 0);
        assert_ok(each->context, each->status);
        assert_false(each->saw_no_state);
        assert_int_equal(each->warnings, 0);
        assert_true(each->does != JOINS || states[each->last_state] == states[STEPS]);
        vicino_context_destroy(each->context);
    }
    free_history(&model);
    vicino_context_destroy(context);
}

typedef struct sharer {
    pthread_t thread;
    vicino_context *context;
    vicino_index *index;
    uint64_t hash;
    vicino_status status;
} sharer;

static void *join_shared(void *argument) {
    sharer *self = argument;
    vicino_source *source = NULL;
    self->status = vicino_source_from_index(self->context, self->index, &source);
    if (self->status == VICINO_OK) {
        self->status = hash_self_join(self->context, source, &self->hash);
    }
    vicino_source_close(source);
    return NULL;
}

/* The snapshot's files are removed before any of their pages is read. */
static void threads_share_a_snapshot_that_was_replaced(void **state) {
    (void)state;
    vicino_context *context = new_context(0, 1, NULL);
    history model = begin_history(context, LIVE);
    take_step(context, LIVE, &model, 1);
    sharer first = {.context = context, .index = open_index(context, LIVE)};
    vicino_index *second = open_index(context, LIVE);
    join_shared(&first);
    vicino_index_close(first.index);
    take_step(context, LIVE, &model, 2);
    take_step(context, LIVE, &model, 3);

    sharer sharers[READERS];
    for (sharer *each = sharers; each < sharers + READERS; each++) {
        *each = (sharer){.context = new_context(0, 2, NULL), .index = second};
        assert_int_equal(pthread_create(&each->thread, NULL, join_shared, each), 0);
    }
    for (sharer *each = sharers; each < sharers + READERS; each++) {
        assert_int_equal(pthread_join(each->thread, NULL), 0);
        assert_ok(each->context, each->status);
        assert_int_equal(each->hash, first.hash);
        vicino_context_destroy(each->context);
    }
    vicino_index_close(second);
    free_history(&model);
    vicino_context_destroy(context);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        scratch_test(readers_see_whole_states),
        scratch_test(threads_share_a_snapshot_that_was_replaced),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
