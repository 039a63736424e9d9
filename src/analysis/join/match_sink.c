#include "analysis/join/match_sink.h"

#include "base/memory.h"
#include "query/job/sorted_matches.h"

enum { CAPACITY = 4096 };

typedef struct vc_match_rows {
    _Alignas(64) size_t count;
    int64_t ids[CAPACITY];
    int64_t neighbors[CAPACITY];
    double distances[CAPACITY];
} match_rows;

static vicino_status flush(const vc_match_sink *matches, vc_task *task, bool last) {
    match_rows *mine = &matches->buffers[task->worker];
    const vicino_results rows = {.rows = mine->count,
                                 .width = 1,
                                 .ids = mine->ids,
                                 .neighbors = mine->neighbors,
                                 .distances = mine->distances};
    mine->count = 0;
    return matches->target->ops->write(matches->target, task, &rows, last);
}

VC_INLINE vicino_status add(const vc_match_sink *matches, vc_task *task, int64_t id,
                            int64_t neighbor, double distance) {
    match_rows *mine = &matches->buffers[task->worker];
    if (matches->how == (neighbor < 0 ? VICINO_JOIN_INNER : VICINO_JOIN_ANTI)) {
        return VICINO_OK;
    }
    VC_TRY(mine->count == CAPACITY ? flush(matches, task, false) : VICINO_OK);
    mine->ids[mine->count] = id;
    mine->neighbors[mine->count] = neighbor;
    mine->distances[mine->count++] = distance;
    return VICINO_OK;
}

/* An id without a point is a row that was skipped, unless it is an index's, which has no such row.
 */
static vicino_status pass_ids_before(vc_match_sink *matches, vc_task *task, uint64_t end) {
    for (; matches->next_id < end && !matches->queries->index; matches->next_id++) {
        VC_TRY(add(matches, task, (int64_t)matches->next_id, -1, INFINITY));
    }
    return VICINO_OK;
}

static vicino_status take_ragged(vc_match_sink *matches, vc_task *task,
                                 const vicino_results *rows) {
    VC_TRY(vc_turn_take(task));
    for (size_t row = 0; row < rows->rows; row++) {
        const bool is_match = !isnan(rows->distances[row]);
        VC_TRY(pass_ids_before(matches, task, (uint64_t)rows->ids[row]));
        matches->next_id = (uint64_t)rows->ids[row] + 1;
        VC_TRY(add(matches, task, rows->ids[row], is_match ? rows->neighbors[row] : -1,
                   is_match ? rows->distances[row] : INFINITY));
    }
    return VICINO_OK;
}

static vicino_status take_nearest(const vc_match_sink *matches, vc_task *task,
                                  const vicino_results *rows) {
    for (size_t row = 0; row < rows->rows; row++) {
        const int64_t *neighbors = rows->neighbors + row * rows->width;
        const double *distances = rows->distances + row * rows->width;
        for (size_t i = 0; i == 0 || (i < rows->width && neighbors[i] >= 0); i++) {
            VC_TRY(add(matches, task, rows->ids[row], neighbors[i], distances[i]));
        }
    }
    return VICINO_OK;
}

static vicino_status write_matches(vicino_sink *sink, vc_task *task, const vicino_results *rows,
                                   bool last) {
    vc_match_sink *matches = (vc_match_sink *)sink;
    VC_TRY(matches->is_ragged ? take_ragged(matches, task, rows)
                              : take_nearest(matches, task, rows));
    return last ? flush(matches, task, true) : VICINO_OK;
}

static vicino_status plan_matches(vicino_sink *sink, const vc_result_shape *shape,
                                  vc_sink_needs *needs) {
    vc_match_sink *matches = (vc_match_sink *)sink;
    matches->queries = shape->queries;
    VC_TRY(vc_sink_plan(
        matches->target,
        &(vc_result_shape){&vc_matches_table, 1, .data = shape->data, .queries = shape->queries},
        needs));
    needs->worker_memory += sizeof(match_rows) + 4 * VC_KIB;
    return VICINO_OK;
}

static void add_disk_need(const vicino_sink *sink, vc_result_size size, vc_disk_need *need) {
    const vc_match_sink *matches = (const vc_match_sink *)sink;
    if (matches->target->ops->add_disk_need && matches->how == VICINO_JOIN_LEFT) {
        size.rows *= vc_max(size.neighbors, 1);
        matches->target->ops->add_disk_need(matches->target, size, need);
    }
}

static vicino_status begin_matches(vicino_sink *sink, uint64_t rows, size_t workers) {
    (void)rows;
    vc_match_sink *matches = (vc_match_sink *)sink;
    VC_TRY(VC_NEW(sink->ctx, matches->buffers, vc_max(workers, 1), "writing"));
    return matches->target->ops->begin(matches->target, VC_ROWS_UNKNOWN, workers);
}

static vicino_status pass_last_ids(void *user, vc_task *task) {
    vc_match_sink *matches = user;
    VC_TRY(pass_ids_before(matches, task, matches->queries->rows_numbered));
    return flush(matches, task, true);
}

static void close_matches(vicino_sink *sink) {
    VC_FREE(sink->ctx, ((vc_match_sink *)sink)->buffers);
}

static vicino_status finish_matches(vicino_sink *sink) {
    vc_match_sink *matches = (vc_match_sink *)sink;
    VC_TRY(matches->is_ragged ? vc_parallel_in_turns(sink->ctx, 1, 1, pass_last_ids, matches)
                              : VICINO_OK);
    close_matches(sink);
    return matches->target->ops->finish(matches->target);
}

vc_match_sink vc_match_sink_to(vicino_sink *target, vicino_join_kind how, bool is_ragged) {
    static const vc_sink_ops ops = {.plan = plan_matches,
                                    .add_disk_need = add_disk_need,
                                    .begin = begin_matches,
                                    .write = write_matches,
                                    .finish = finish_matches,
                                    .close = close_matches};
    return (vc_match_sink){
        .base = {.ops = &ops, .ctx = target->ctx, .directory = target->directory},
        .target = target,
        .how = how,
        .is_ragged = is_ragged};
}
