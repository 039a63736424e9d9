/* The merge policy, and the corners of appending and deleting. */
#include <stdlib.h>

#include "io/source.h"
#include "support/history.h"

static const char PATH[] = "a.vic";
static const scan_rules RULES = {0};
/* A page of 4 KiB for 16 points makes files large enough to stay apart. */
static const vicino_index_options SMALL_LEAVES = {VICINO_SIZED(vicino_index_options),
                                                  .leaf_size = 16};

static vicino_context *context;
static history model;

static void begin(point_kind kind, size_t most, size_t built, const vicino_index_options *options) {
    context = new_context(0, 2, NULL);
    model = start_history(make_points(kind, most, 2, VICINO_FLOAT32, 1));
    build_next(context, PATH, &model, built, options);
}

static void check(size_t k) {
    vicino_index *index = open_index(context, PATH);
    assert_index_matches(context, index, &model, &RULES, k, 1 + model.live_count / 40);
    vicino_index_close(index);
    assert_ok(context, vicino_verify(context, PATH));
}

static int end(void **state) {
    free_history(&model);
    model = (history){0};
    vicino_context_destroy(context);
    return leave_scratch_directory(state);
}

static void segments_stay_logarithmic(void **state) {
    (void)state;
    const vicino_index_options large_files = {VICINO_SIZED(vicino_index_options), .leaf_size = 2};
    begin(UNIFORM, 4800, 0, &large_files);
    uint64_t most = 0;
    while (model.next_id < model.all.count) {
        append_next(context, PATH, &model, 150);
        const uint64_t segments = info_of(context, PATH).segments;
        assert_true((size_t)150 << 2 * (segments - 1) <= model.next_id);
        assert_int_equal(count_entries(PATH), 1 + segments);
        most = vc_max(most, segments);
    }
    assert_int_equal(most, 3);
    check(3);
}

static void tiny_appends_share_one_file(void **state) {
    (void)state;
    begin(UNIFORM, 2040, 2000, &SMALL_LEAVES);
    vicino_index *before = open_index(context, PATH);
    while (model.next_id < model.all.count) {
        append_next(context, PATH, &model, 1);
        assert_int_equal(count_entries(PATH), 3);
    }
    vicino_info info = {VICINO_SIZED(vicino_info)};
    vicino_index_info(before, &info);
    assert_int_equal(info.points, 2000);
    vicino_index_close(before);
    check(3);
}

static void a_mostly_deleted_segment_is_rewritten(void **state) {
    (void)state;
    begin(UNIFORM, 4000, 4000, &SMALL_LEAVES);
    const uint64_t full = info_of(context, PATH).bytes;
    delete_every(context, PATH, &model, 0, 2);
    assert_int_equal(info_of(context, PATH).deleted, 2000);
    check(5);
    const vicino_change change = delete_ids(context, PATH, &model, (const int64_t[]){1, 0, 0}, 3);
    assert_int_equal(change.absent, 1);
    assert_int_equal(info_of(context, PATH).deleted, 0);
    assert_true(change.bytes < full * 6 / 10);
    check(5);
}

/* The least ids, which the tree's nodes record and ties are pruned by, are the ones that go. */
static void a_pile_of_duplicates_loses_its_first_points(void **state) {
    (void)state;
    context = new_context(0, 2, NULL);
    model = start_history(make_points(UNIFORM, 9000, 2, VICINO_FLOAT32, 1));
    for (size_t i = 0; i < 2 * 4500; i++) {
        model.all.values[i] = 0.5;
    }
    build_next(context, PATH, &model, 9000, &SMALL_LEAVES);
    int64_t ids[4490];
    for (size_t i = 0; i < VC_COUNT_OF(ids); i++) {
        ids[i] = (int64_t)i;
    }
    delete_ids(context, PATH, &model, ids, VC_COUNT_OF(ids));
    assert_int_equal(info_of(context, PATH).deleted, VC_COUNT_OF(ids));
    check(3);
    check(25);
}

/* ---- Ids too far apart for any set that fits the budget ---- */

enum { SPARSE_POINTS = 500 };
static const uint64_t SPARSE_GAP = 10000019;

static vicino_status read_sparse(vicino_source *source, vc_point_block *block) {
    static float coordinate;
    const uint64_t row = source->rows_numbered / SPARSE_GAP;
    coordinate = (float)row;
    *block = (vc_point_block){row < SPARSE_POINTS, &coordinate, .first_id = source->rows_numbered};
    source->rows_numbered += block->count * SPARSE_GAP;
    return VICINO_OK;
}

/* Every fourth point is deleted, so only the middle of three survivors has a tie. */
static int check_sparse_rows(void *rows_seen, const vicino_results *results) {
    for (size_t i = 0; i < results->rows; i++, ++*(size_t *)rows_seen) {
        const int64_t row = results->ids[i] / (int64_t)SPARSE_GAP;
        const int64_t nearest = row % 4 == 1 ? row + 1 : row - 1;
        if (row % 4 == 0 || results->neighbors[i] != nearest * (int64_t)SPARSE_GAP) {
            return 1;
        }
    }
    return 0;
}

static void ids_need_not_fit_in_memory(void **state) {
    (void)state;
    context = new_context(12 * VC_MIB, 1, NULL);
    vicino_source sparse = {.ops = &(vc_source_ops){.read = read_sparse},
                            .ctx = context,
                            .name = "sparse points",
                            .dimensions = 1,
                            .dtype = VICINO_FLOAT32};
    assert_ok(context, vicino_build(context, PATH, &sparse, NULL, 0));
    int64_t ids[SPARSE_POINTS / 4 + 1] = {1};
    for (size_t i = 1; i < VC_COUNT_OF(ids); i++) {
        ids[i] = (int64_t)((SPARSE_POINTS - 4 * i) * SPARSE_GAP);
    }
    vicino_change change = {VICINO_SIZED(vicino_change)};
    assert_ok(context, vicino_delete(context, PATH, ids, VC_COUNT_OF(ids), 0, &change));
    assert_int_equal(change.deleted, SPARSE_POINTS / 4);
    assert_int_equal(change.absent, 1);
    assert_true(change.end_id > UINT32_MAX);
    assert_ok(context, vicino_verify(context, PATH));

    const char *path = PATH;
    const vicino_knn_options options = {VICINO_SIZED(vicino_knn_options), .k = 1,
                                        .flags = VICINO_ANY_ORDER};
    size_t rows = 0;
    vicino_source *data = NULL;
    vicino_sink *sink = NULL;
    assert_ok(context, vicino_source_open(context, &path, 1, NULL, &data));
    assert_ok(context, vicino_sink_from_callback(context, check_sparse_rows, &rows, &sink));
    assert_ok(context, vicino_knn(context, data, NULL, &options, sink));
    assert_int_equal(rows, change.points);
    vicino_sink_close(sink);
    vicino_source_close(data);
}

/* ---- Refusals ---- */

static int give_one_id_then_cancel(void *calls, int64_t *ids, size_t capacity, size_t *count) {
    (void)capacity;
    ids[0] = 3;
    *count = 1;
    return (*(int *)calls)++;
}

/* Runs while the first writer holds the lock. */
static int try_a_second_writer(void *status, int64_t *ids, size_t capacity, size_t *count) {
    (void)ids, (void)capacity;
    vicino_context *other = new_context(0, 1, NULL);
    *(vicino_status *)status = vicino_compact(other, PATH, VICINO_NO_WAIT, NULL);
    vicino_index_close(open_index(other, PATH));
    vicino_context_destroy(other);
    *count = 0;
    return 0;
}

static void refusals_change_nothing(void **state) {
    (void)state;
    begin(UNIFORM, 100, 100, NULL);
    int calls = 0;
    assert_fails(
        context,
        vicino_delete_from_callback(context, PATH, give_one_id_then_cancel, &calls, 0, NULL),
        VICINO_CANCELLED, "callback");
    vicino_status second = VICINO_OK;
    assert_ok(context,
              vicino_delete_from_callback(context, PATH, try_a_second_writer, &second, 0, NULL));
    assert_int_equal(second, VICINO_ERROR_BUSY);

    const int64_t id = 1;
    vicino_context_cancel(context);
    assert_fails(context, vicino_delete(context, PATH, &id, 1, 0, NULL), VICINO_CANCELLED, "");
    assert_fails(context, vicino_delete(context, PATH, NULL, 1, 0, NULL), VICINO_ERROR_ARGUMENT,
                 "NULL");
    assert_fails(context, vicino_delete(context, PATH, &id, 1, VICINO_REPLACE, NULL),
                 VICINO_ERROR_ARGUMENT, "known flags");
    assert_fails(context,
                 vicino_delete_box(context, PATH, &(vicino_bounds){.dimensions = 2}, 0, NULL),
                 VICINO_ERROR_ARGUMENT, "bounds");
    assert_fails(context, vicino_append(context, PATH, NULL, 0, NULL), VICINO_ERROR_ARGUMENT,
                 "source");
    vicino_source *source = NULL;
    assert_fails(context, vicino_source_from_index(context, NULL, &source), VICINO_ERROR_ARGUMENT,
                 "NULL");
    assert_fails(context, vicino_source_open(context, NULL, 1, NULL, &source),
                 VICINO_ERROR_ARGUMENT, "no points file");
    vicino_context *poor = new_context(VC_MIB, 1, NULL);
    assert_fails(poor, vicino_delete(poor, PATH, &id, 1, 0, NULL), VICINO_ERROR_MEMORY, "at least");
    vicino_context_destroy(poor);
    check(2);
}

#define update_test(name) cmocka_unit_test_setup_teardown(name, enter_scratch_directory, end)

int main(void) {
    const struct CMUnitTest tests[] = {
        update_test(segments_stay_logarithmic),
        update_test(tiny_appends_share_one_file),
        update_test(a_mostly_deleted_segment_is_rewritten),
        update_test(a_pile_of_duplicates_loses_its_first_points),
        update_test(ids_need_not_fit_in_memory),
        update_test(refusals_change_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
