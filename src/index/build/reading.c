#include "index/build/reading.h"

#include "base/memory.h"
#include "base/parallel.h"
#include "base/progress.h"
#include "index/index.h"

/* A block stays in the processor's cache from its reading to its spooling. */
static const size_t BLOCK = 128 * VC_KIB;
/* Of coordinates: less is not worth a thread and a file. */
static const size_t LEAST_PART = VC_MIB;

typedef struct reading {
    vicino_source *points;
    vc_spool *spool;
    uint64_t id_offset;
    size_t workers;
    size_t scratch_size;
    char *scratch;   /* [workers] */
    vc_spool *parts; /* [workers] */
    vc_row_access access;
    size_t part_count;
} reading;

static size_t parts_for(const vicino_source *points, uint64_t rows) {
    return rows / vc_div_up(LEAST_PART, vc_max(vc_source_row_size(points), 1));
}

/* Writers take consecutive parts, so the spool keeps the order of an array or of one file. */
static vicino_status read_part(void *context, vc_task *task) {
    const reading *job = context;
    vicino_source *points = job->points;
    const size_t block_rows =
        vc_max(1, BLOCK / vc_max(vc_source_row_size(points), job->access.scratch_size));
    const uint64_t share = vc_div_up(job->access.rows, job->part_count);
    const uint64_t end = vc_min(job->access.rows, (task->number + 1) * share);
    for (uint64_t first = task->number * share; first < end; first += block_rows) {
        vc_point_block block = {.count = vc_min(block_rows, end - first),
                                .first_id = points->rows_numbered + first};
        VC_TRY(
            points->ops->read_at(points, &block, job->scratch + task->number * job->scratch_size));
        VC_TRY(vc_spool_add(&job->parts[task->number], points->name, &block, job->id_offset));
        VC_TRY(vc_advance(points->ctx, block.count));
    }
    return VICINO_OK;
}

/* Leaves the rows unread if one is invalid. Only a reading in order finds the first such point, and
 * can say what to do about it. */
static vicino_status read_parts(vicino_context *ctx, reading *job) {
    job->part_count = vc_min(parts_for(job->points, job->access.rows), job->workers);
    if (job->part_count < 2 || job->access.scratch_size > job->scratch_size) {
        return VICINO_OK;
    }
    for (size_t i = 0; i < job->part_count; i++) {
        job->parts[i] = vc_spool_part(job->spool, i);
    }
    const uint64_t done = ctx->progress.done;
    const vicino_status status = vc_parallel(ctx, job->part_count, job->part_count, read_part, job);
    if (status == VICINO_ERROR_INPUT) {
        vc_recover(ctx);
        ctx->progress.done = done;
        for (size_t i = 0; i < job->part_count; i++) {
            vc_spool_drop_part(&job->parts[i]);
        }
        return VICINO_OK;
    }
    VC_TRY(status);
    for (size_t i = 0; i < job->part_count; i++) {
        vc_spool_take_part(job->spool, &job->parts[i]);
    }
    return job->points->ops->pass_rows(job->points);
}

/* The first file stands for all. */
static vicino_status choose_workers(vicino_context *ctx, reading *job, const vicino_index *index) {
    vicino_source *points = job->points;
    const size_t most = vc_min(parts_for(points, points->expected_rows), ctx->threads);
    vc_row_access access = {0};
    if (most > 1 && points->ops->open_rows && !points->text_state) {
        VC_TRY(points->ops->open_rows(points, &access));
    }
    job->scratch_size =
        access.scratch_size ? vc_round_up(vc_max(BLOCK, access.scratch_size), 64) : 0;
    const size_t available = vc_memory_available(ctx);
    const size_t spare = available - vc_min(available, points->read_memory);
    const size_t each = vc_spool_memory(index) + job->scratch_size + VC_THREAD_MEMORY;
    job->workers = access.rows ? vc_clamp(spare / 2 / each, 1, most) : 1;
    return VICINO_OK;
}

static vicino_status read_all(vicino_context *ctx, reading *job) {
    vicino_source *points = job->points;
    if (job->workers > 1) {
        VC_TRY(vc_allocate(ctx, &job->scratch, job->workers, job->scratch_size, "reading points"));
        VC_TRY(VC_NEW(ctx, job->parts, job->workers, "reading points"));
    }
    for (uint64_t offered_end = 0;;) {
        if (job->workers > 1 && points->rows_numbered >= offered_end) {
            job->access = (vc_row_access){0};
            VC_TRY(points->ops->open_rows(points, &job->access));
            offered_end = points->rows_numbered + job->access.rows;
            VC_TRY(read_parts(ctx, job));
        }
        vc_point_block block;
        VC_TRY(vc_source_read(points, &block));
        if (block.count == 0) {
            return VICINO_OK;
        }
        VC_TRY(vc_spool_add(job->spool, points->name, &block, job->id_offset));
        VC_TRY(vc_advance(ctx, block.count));
    }
}

vicino_status vc_spool_source(vicino_context *ctx, vc_spool *spool, const vicino_index *index,
                              vicino_source *points, const char *directory, uint64_t id_offset) {
    reading job = {points, spool, .id_offset = id_offset};
    *spool = (vc_spool){.ctx = ctx};
    points->space = &index->space;
    vc_phase_begin(ctx, "reading", points->expected_rows);
    VC_TRY(choose_workers(ctx, &job, index));
    VC_TRY(vc_spool_begin_parts(ctx, spool, index, directory, points->expected_rows, job.workers));
    const vicino_status status = read_all(ctx, &job);
    vc_free(ctx, job.scratch);
    vc_free(ctx, job.parts);
    return status;
}
