/* Deleting by id. Nothing maps an id to its place, so the ids go into a set, and the leaves of the
 * segments that may hold them are read through. The list is kept on disk, to be read again for each
 * position of the set's window. */
#include <stdio.h>

#include "base/memory.h"
#include "base/progress.h"
#include "index/delete.h"
#include "index/id_window.h"
#include "index/merge.h"

enum { BATCH = 16384 };
static const char PURPOSE[] = "deleting points";

typedef struct delete_job {
    vc_update *update;
    vicino_read_ids_fn read;
    void *user;
    int64_t *batch;
    vc_spill *list; /* of the ids that the index has given out */
    uint64_t least;
    uint64_t end;
    int64_t first_unknown;
    vc_id_window window;
    uint64_t distinct;
} delete_job;

static vicino_status add_batch(delete_job *job, size_t count) {
    vc_update *update = job->update;
    for (size_t i = 0; i < count; i++) {
        const uint64_t id = (uint64_t)job->batch[i];
        if (id >= update->index->catalog.state.next_id) {
            job->first_unknown = update->change.unknown++ ? job->first_unknown : job->batch[i];
            continue;
        }
        char *record = vc_spill_add(job->list, 0, 0);
        if (!record) {
            return vc_failure(vc_check(update->ctx));
        }
        memcpy(record, &id, sizeof id);
        job->least = vc_min(job->least, id);
        job->end = vc_max(job->end, id + 1);
    }
    return vc_advance(update->ctx, count);
}

static vicino_status read_list(delete_job *job) {
    vicino_context *ctx = job->update->ctx;
    const vc_spill_plan plan = {.directory = vc_update_temp_directory(job->update),
                                .record_size = sizeof(uint64_t),
                                .buckets = 1,
                                .writers = 1,
                                .memory = VC_MIB};
    VC_TRY(vc_spill_create(ctx, &plan, &job->list));
    vc_phase_begin(ctx, "reading", 0);
    for (;;) {
        size_t count = 0;
        if (job->read(job->user, job->batch, BATCH, &count) != 0) {
            return vc_fail(ctx, VICINO_CANCELLED, "cancelled by the callback that supplies ids");
        }
        if (count > BATCH) {
            return vc_fail(ctx, VICINO_ERROR_ARGUMENT,
                           "the callback reported %zu ids, but was given room for %d", count,
                           BATCH);
        }
        if (count == 0) {
            return vc_spill_seal(job->list);
        }
        VC_TRY(add_batch(job, count));
    }
}

/* Fills the window from `*first` on, and moves that to the least id beyond it. */
static vicino_status fill_window(delete_job *job, uint64_t *first) {
    const uint64_t total = vc_spill_count(job->list, 0);
    vc_id_window_move(&job->window, *first);
    *first = job->end;
    for (uint64_t done = 0; done < total; done += BATCH) {
        const size_t count = vc_min(BATCH, total - done);
        VC_TRY(vc_check(job->update->ctx));
        VC_TRY(vc_spill_read(job->list, 0, done, count, job->batch));
        for (size_t i = 0; i < count; i++) {
            const uint64_t id = (uint64_t)job->batch[i];
            if (vc_id_window_covers(&job->window, id)) {
                job->distinct += vc_id_window_add(&job->window, id);
            } else if (id > job->window.first) {
                *first = vc_min(*first, id);
            }
        }
    }
    return VICINO_OK;
}

static vicino_status choose_listed(void *user, vc_marker *marker) {
    const vc_id_window *window = user;
    const vc_segment *segment = marker->segment;
    const uint64_t wanted =
        vc_id_window_count(window, segment->record.first_id, segment->record.end_id);
    for (uint64_t number = 0; number < segment->record.leaves && marker->marked < wanted;
         number++) {
        vc_leaf leaf;
        VC_TRY(vc_cursor_leaf(marker->cursor, segment, number, &leaf));
        for (size_t g = 0; g < leaf.boxes.count; g++) {
            const char *group = vc_leaf_group(&segment->layout, &leaf, g);
            uint32_t slots = 0;
            for (size_t slot = 0; slot < VC_GROUP; slot++) {
                const uint64_t id = vc_group_id(&segment->layout, group, slot);
                slots |= (uint32_t)vc_id_window_has(window, id) << slot;
            }
            slots &= vc_leaf_live(&leaf, g);
            VC_TRY(slots ? vc_marker_add(marker, number, g, slots) : VICINO_OK);
        }
        VC_TRY(vc_advance(marker->cursor->ctx, leaf.points));
    }
    return VICINO_OK;
}

static vicino_status mark_listed(delete_job *job) {
    vc_update *update = job->update;
    const size_t marking = vc_delete_memory(update->index);
    VC_TRY(vc_memory_require(update->ctx, marking + VC_MIB, PURPOSE));
    VC_TRY(VC_NEW(update->ctx, job->batch, BATCH, PURPOSE));
    VC_TRY(read_list(job));
    VC_TRY(vc_id_window_create(update->ctx, &job->window, job->end - vc_min(job->least, job->end),
                               marking));
    vc_phase_begin(update->ctx, "deleting", 0);
    for (uint64_t first = job->least; first < job->end;) {
        VC_TRY(fill_window(job, &first));
        VC_TRY(vc_delete_chosen(update, choose_listed, &job->window));
    }
    return VICINO_OK;
}

static void warn_of_unknown(const delete_job *job) {
    const vc_update *update = job->update;
    const uint64_t others = update->change.unknown - 1;
    char more[64] = "";
    if (others) {
        (void)snprintf(more, sizeof more, ", nor are %zu more of those listed", others);
    }
    vc_notice(update->ctx, VICINO_WARNING,
              "unknown id: %ld is not an id of %s%s; its ids are below %zu", job->first_unknown,
              update->index->path, more, update->index->catalog.state.next_id);
}

static vicino_status delete_listed(vc_update *update, void *argument) {
    delete_job *job = argument;
    job->update = update;
    job->least = UINT64_MAX;
    VC_TRY(vc_merge_require_memory(update, 0));
    const vicino_status status = mark_listed(job);
    vc_id_window_free(update->ctx, &job->window);
    vc_spill_destroy(job->list);
    vc_free(update->ctx, job->batch);
    VC_TRY(status);
    update->change.absent = job->distinct - vc_min(job->distinct, update->change.deleted);
    if (update->change.unknown) {
        warn_of_unknown(job);
    }
    return vc_merge_deleted(update);
}

static vicino_status delete_ids(vicino_context *ctx, const char *path, delete_job job,
                                uint32_t flags, vicino_change *change) {
    return job.read ? vc_update_run(ctx, path, flags, delete_listed, &job, change)
                    : vc_fail(ctx, VICINO_ERROR_ARGUMENT, "the ids to delete are NULL");
}

vicino_status vicino_delete_from_callback(vicino_context *context, const char *path,
                                          vicino_read_ids_fn read, void *user, uint32_t flags,
                                          vicino_change *change) {
    vc_enter(context);
    return vc_leave(context, delete_ids(context, path, (delete_job){.read = read, .user = user},
                                        flags, change));
}

typedef struct id_array {
    const int64_t *next;
    uint64_t left;
} id_array;

static int read_array(void *user, int64_t *ids, size_t capacity, size_t *count) {
    id_array *array = user;
    *count = vc_min(capacity, array->left);
    if (*count > 0) {
        memcpy(ids, array->next, *count * sizeof *ids);
        array->next += *count;
        array->left -= *count;
    }
    return 0;
}

vicino_status vicino_delete(vicino_context *context, const char *path, const int64_t *ids,
                            uint64_t count, uint32_t flags, vicino_change *change) {
    id_array array = {ids, count};
    const delete_job job = {.read = ids || count == 0 ? read_array : NULL, .user = &array};
    vc_enter(context);
    return vc_leave(context, delete_ids(context, path, job, flags, change));
}
