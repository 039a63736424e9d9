#include "support/history.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "support/neighbors.h"

history start_history(points all) {
    return (history){.all = all, .live = calloc(all.count, sizeof(bool))};
}

void free_history(history *model) {
    free_points(&model->all);
    free(model->live);
}

static points take_next(history *model, size_t count) {
    assert_true(model->next_id + count <= model->all.count);
    const points next = copy_points(point_at(&model->all, model->next_id), count,
                                    model->all.dimensions, model->all.dtype);
    memset(model->live + model->next_id, true, count);
    model->next_id += count;
    model->live_count += count;
    return next;
}

void build_next(vicino_context *context, const char *path, history *model, size_t count,
                const vicino_index_options *options) {
    points next = take_next(model, count);
    vicino_source *source = source_of(context, &next);
    assert_ok(context, vicino_build(context, path, source, options, 0));
    vicino_source_close(source);
    free_points(&next);
}

vicino_change append_next(vicino_context *context, const char *path, history *model, size_t count) {
    vicino_change change = {VICINO_SIZED(vicino_change)};
    points next = take_next(model, count);
    vicino_source *source = source_of(context, &next);
    assert_ok(context, vicino_append(context, path, source, 0, &change));
    vicino_source_close(source);
    free_points(&next);
    assert_int_equal(change.added, count);
    assert_int_equal(change.first_id, model->next_id - count);
    assert_int_equal(change.end_id, model->next_id);
    assert_int_equal(change.points, model->live_count);
    return change;
}

vicino_change delete_ids(vicino_context *context, const char *path, history *model,
                         const int64_t *ids, size_t count) {
    vicino_change change = {VICINO_SIZED(vicino_change)};
    size_t deleted = 0;
    size_t unknown = 0;
    for (size_t i = 0; i < count; i++) {
        if ((uint64_t)ids[i] >= model->next_id) {
            unknown++;
        } else {
            deleted += model->live[ids[i]];
            model->live[ids[i]] = false;
        }
    }
    model->live_count -= deleted;
    assert_ok(context, vicino_delete(context, path, ids, count, 0, &change));
    assert_int_equal(change.deleted, deleted);
    assert_int_equal(change.unknown, unknown);
    assert_int_equal(change.points, model->live_count);
    return change;
}

void delete_every(vicino_context *context, const char *path, history *model, size_t first,
                  size_t step) {
    int64_t *ids = test_calloc(model->next_id + 1, sizeof *ids);
    size_t count = 0;
    for (size_t id = first; id < model->next_id; id += step) {
        ids[count++] = (int64_t)id;
    }
    delete_ids(context, path, model, ids, count);
    test_free(ids);
}

vicino_index *open_index(vicino_context *context, const char *path) {
    vicino_index *index = NULL;
    assert_ok(context, vicino_index_open(context, path, &index));
    return index;
}

vicino_info info_of(vicino_context *context, const char *path) {
    vicino_info info = {VICINO_SIZED(vicino_info)};
    vicino_index *index = open_index(context, path);
    vicino_index_info(index, &info);
    vicino_index_close(index);
    return info;
}

static vicino_status write_points_to(vicino_context *context, vicino_source *source,
                                     vicino_write_fn write, void *user) {
    vicino_sink *sink = NULL;
    vicino_status status = vicino_sink_from_callback(context, write, user, &sink);
    status = status == VICINO_OK ? vicino_write_points(context, source, sink) : status;
    vicino_sink_close(sink);
    return status;
}

/* The live points alone, which the scan can search, and the id of each. */
typedef struct survivors {
    points set;
    int64_t *ids;
    size_t exported;
} survivors;

static survivors survivors_of(const history *model) {
    const size_t dimensions = model->all.dimensions;
    survivors live = {
        .set = copy_points(model->all.values, model->live_count, dimensions, model->all.dtype),
        .ids = calloc(model->live_count + 1, sizeof(int64_t))};
    for (size_t id = 0, row = 0; id < model->next_id; id++) {
        if (model->live[id]) {
            memcpy(live.set.values + row * dimensions, point_at(&model->all, id),
                   dimensions * sizeof(double));
            live.ids[row++] = (int64_t)id;
        }
    }
    return live;
}

static int compare_export(void *user, const vicino_results *results) {
    survivors *live = user;
    bool same = live->exported + results->rows <= live->set.count;
    for (size_t row = 0; same && row < results->rows; row++, live->exported++) {
        same = results->ids[row] == live->ids[live->exported];
        for (size_t axis = 0; axis < results->dimensions; axis++) {
            same &=
                point_at(&live->set, live->exported)[axis] ==
                vc_value_at(results->coordinates, results->dtype, row * results->dimensions + axis);
        }
    }
    return !same;
}

static void assert_row(const neighbors *found, size_t id, const survivors *live,
                       const scanned *expected, size_t count) {
    for (size_t i = 0; i < found->k; i++) {
        assert_int_equal(found->ids[id * found->k + i], i < count ? live->ids[expected[i].id] : -1);
        assert_true(found->distances[id * found->k + i] ==
                    (i < count ? expected[i].distance : INFINITY));
    }
}

void assert_index_matches(vicino_context *context, vicino_index *index, const history *model,
                          const scan_rules *rules, size_t k, size_t step) {
    vicino_info info = {VICINO_SIZED(vicino_info)};
    vicino_index_info(index, &info);
    assert_int_equal(info.points, model->live_count);
    assert_int_equal(info.next_id, model->next_id);

    survivors live = survivors_of(model);
    vicino_source *source = NULL;
    assert_ok(context, vicino_source_from_index(context, index, &source));
    assert_ok(context, write_points_to(context, source, compare_export, &live));
    assert_int_equal(live.exported, model->live_count);

    const vicino_knn_options options = {VICINO_SIZED(vicino_knn_options), .k = k,
                                        .flags = rules->flags};
    neighbors found;
    assert_ok(context, run_knn(context, source, NULL, &options, model->next_id, &found));
    assert_int_equal(found.received, model->next_id);
    scanned *expected = test_malloc(k * sizeof *expected);
    for (size_t row = 0; row < live.set.count; row += step) {
        const size_t count = scan_query(rules, &live.set, NULL, row, k, expected);
        assert_row(&found, (size_t)live.ids[row], &live, expected, count);
    }
    for (size_t id = 0; id < model->next_id; id++) {
        if (!model->live[id]) {
            assert_row(&found, id, &live, expected, 0);
        }
    }
    test_free(expected);
    free_neighbors(&found);
    vicino_source_close(source);
    free_points(&live.set);
    free(live.ids);
}

static void mix(uint64_t *hash, const void *bytes, size_t size) {
    for (size_t i = 0; i < size; i += sizeof *hash) {
        uint64_t word = 0;
        memcpy(&word, (const char *)bytes + i, vc_min(sizeof word, size - i));
        *hash = vc_scramble(*hash ^ word);
    }
}

/* Row by row, so that the lengths of the runs do not matter. */
static int hash_rows(void *user, const vicino_results *results) {
    const size_t row_size = results->dimensions * vc_dtype_size(results->dtype);
    for (size_t row = 0; row < results->rows; row++) {
        mix(user, &results->ids[row], sizeof *results->ids);
        if (results->neighbors) {
            mix(user, results->neighbors + row * results->width, results->width * sizeof(int64_t));
            mix(user, results->distances + row * results->width, results->width * sizeof(double));
            continue;
        }
        mix(user, (const char *)results->coordinates + row * row_size, row_size);
        if (results->text_columns) {
            const uint32_t start = row ? results->text_ends[row * results->text_columns - 1] : 0;
            mix(user, results->text + start,
                results->text_ends[(row + 1) * results->text_columns - 1] - start);
        }
    }
    return 0;
}

vicino_status hash_points(vicino_context *context, vicino_source *source, uint64_t *hash) {
    return write_points_to(context, source, hash_rows, hash);
}

vicino_status hash_self_join(vicino_context *context, vicino_source *source, uint64_t *hash) {
    const vicino_knn_options options = {VICINO_SIZED(vicino_knn_options), .k = 2};
    vicino_sink *sink = NULL;
    vicino_status status = vicino_sink_from_callback(context, hash_rows, hash, &sink);
    status = status == VICINO_OK ? vicino_knn(context, source, NULL, &options, sink) : status;
    vicino_sink_close(sink);
    return status;
}

vicino_status hash_index(vicino_context *context, const char *path, uint64_t *hash) {
    vicino_source *source = NULL;
    *hash = 0;
    vicino_status status = vicino_source_open(context, &path, 1, NULL, &source);
    status = status == VICINO_OK ? hash_points(context, source, hash) : status;
    status = status == VICINO_OK ? hash_self_join(context, source, hash) : status;
    vicino_source_close(source);
    return status;
}
