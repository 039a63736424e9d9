#include "index/build/partition.h"

#include "base/memory.h"
#include "base/parallel.h"
#include "base/progress.h"

/* Partitions differ from their mean size by about one part in the root of the samples in each. */
enum { SAMPLES_EACH = 96, LEAST_SAMPLES_EACH = 16, MOST_PARTITIONS = 8192 };
/* Cuts at the middle also make partitions far below the size wanted. So many more are always
 * allowed, or skewed points, which lose only a few to each cut, would take a pass per cut. */
enum { SPARE_PARTITIONS = 128 };
/* Records that are sampled, or led down the cuts, together. */
enum { BATCH = 256 };
enum { LEAST_KEPT_WRITERS = 4 };
static const size_t BLOCK = 256 * VC_KIB;
/* Larger buffers fall out of the processor's cache, so they are kept for many partitions. */
static const size_t MOST_BUFFERS = 16 * VC_MIB;
static const size_t DISCARD_SIZE = 64 * VC_MIB;
static const char PURPOSE[] = "dividing the points";

/* One writer's copy of a VP node's vantage points, and the box round the trails that it met. */
typedef struct vp_writer {
    _Alignas(64) vc_vantage vantage;
    vc_trail_box box;
} vp_writer;

typedef struct partition_job {
    vicino_context *ctx;
    const vc_partition_plan *plan;
    const vc_record_format *format;
    vc_spill *from;
    size_t bucket;
    uint64_t count;
    size_t wanted; /* partitions */
    size_t most_partitions;
    size_t writers;
    vc_cuts cuts;
    char *sample_records;
    vc_sampled *sample;
    size_t sample_size;
    char *blocks;
    vp_writer *vp; /* [writers], or NULL */
    vc_spill *to;
} partition_job;

static size_t block_records(const vc_record_format *format) {
    return vc_max(1, BLOCK / format->size);
}

static size_t writer_memory(const vc_record_format *format) {
    return block_records(format) * format->size + VC_THREAD_MEMORY +
           vc_vantage_memory(format->space);
}

static size_t least_writer_memory(const vc_layout *layout, const vc_record_format *format) {
    const size_t partitions = vc_split_is_balanced(layout->split) ? 2 : SPARE_PARTITIONS;
    return writer_memory(format) + vc_spill_least_memory(format->size, partitions, 1);
}

static size_t sampled_size(const vc_record_format *format) {
    return format->size + sizeof(vc_sampled);
}

size_t vc_partition_least_memory(const vc_layout *layout, const vc_record_format *format) {
    return 2 * vc_max(2 * LEAST_SAMPLES_EACH * sampled_size(format) + vc_cuts_memory(format),
                      least_writer_memory(layout, format));
}

/* ---- The cuts ---- */

/* One record from each of as many equal ranges of the bucket, so none is taken twice. */
static uint64_t sampled_record(const partition_job *job, size_t number) {
    const size_t stride = job->count / job->sample_size;
    return number * stride + vc_min(number, job->count % job->sample_size) +
           vc_scramble(number) % stride;
}

/* A disk serves many small reads far sooner if it knows of them all. */
static vicino_status read_sample(void *context, vc_task *task) {
    const partition_job *job = context;
    const size_t end = vc_min(job->sample_size, (task->number + 1) * BATCH);
    for (size_t i = task->number * BATCH; i < end; i++) {
        vc_spill_prefetch_range(job->from, job->bucket, sampled_record(job, i), 1);
    }
    for (size_t i = task->number * BATCH; i < end; i++) {
        char *record = job->sample_records + i * job->format->size;
        VC_TRY(vc_spill_read(job->from, job->bucket, sampled_record(job, i), 1, record));
        job->sample[i].record = record;
    }
    return VICINO_OK;
}

/* Chooses the vantage points, and gives the sample the trails that the cuts are made in. */
static vicino_status choose_vantage_points(partition_job *job) {
    VC_TRY(VC_NEW(job->ctx, job->vp, job->writers, PURPOSE));
    for (size_t i = 0; i < job->writers; i++) {
        job->vp[i].box = vc_trail_box_empty();
        VC_TRY(vc_vantage_init(job->ctx, &job->vp[i].vantage, job->format, job->plan->layout));
    }
    const vc_record_list sample = {job->sample_records, NULL, job->sample_size};
    VC_TRY(vc_vantage_choose(&job->vp[0].vantage, sample, job->plan->vantage_points));
    for (size_t i = 1; i < job->writers; i++) {
        vc_vantage_load(&job->vp[i].vantage, job->plan->vantage_points);
    }
    return vc_vantage_measure(&job->vp[0].vantage, sample, &job->vp[0].box);
}

static vicino_status choose_cuts(partition_job *job) {
    vicino_context *ctx = job->ctx;
    VC_TRY(VC_NEW(ctx, job->sample_records, job->sample_size * job->format->size, PURPOSE));
    VC_TRY(VC_NEW(ctx, job->sample, job->sample_size, PURPOSE));
    VC_TRY(vc_parallel(ctx, job->writers, vc_div_up(job->sample_size, BATCH), read_sample, job));
    if (job->plan->layout->vantage_points) {
        VC_TRY(choose_vantage_points(job));
    }
    const vc_cuts_plan plan = {.format = job->format,
                               .rule = job->plan->layout->split,
                               .sample = job->sample,
                               .sample_size = job->sample_size,
                               .most_samples_each = vc_div_up(job->sample_size, job->wanted),
                               .most_partitions = job->most_partitions,
                               .depths = job->plan->depths};
    return vc_cuts_make(ctx, &plan, &job->cuts);
}

/* ---- The pass ---- */

static vicino_status write_block(const partition_job *job, size_t writer, const char *records,
                                 size_t count) {
    const size_t size = job->format->size;
    for (size_t first = 0; first < count; first += BATCH) {
        const size_t batch = vc_min(BATCH, count - first);
        uint32_t partitions[BATCH];
        vc_cuts_assign(&job->cuts, records + first * size, batch, partitions);
        for (size_t i = 0; i < batch; i++) {
            char *copy = vc_spill_add(job->to, writer, partitions[i]);
            VC_TRY(vc_check_added(job->ctx, copy));
            vc_copy_short(copy, records + (first + i) * size, size);
        }
    }
    return VICINO_OK;
}

/* Writers take consecutive parts of the bucket, so each partition keeps its order. */
static vicino_status write_part(void *context, vc_task *task) {
    const partition_job *job = context;
    const size_t writer = task->number;
    const size_t most = block_records(job->format);
    const uint64_t share = vc_div_up(job->count, job->writers);
    const uint64_t end = vc_min(job->count, (writer + 1) * share);
    char *block = job->blocks + writer * most * job->format->size;
    uint64_t kept_from = writer * share;
    for (uint64_t first = kept_from; first < end;) {
        const size_t count = vc_min(most, end - first);
        VC_TRY(vc_spill_read(job->from, job->bucket, first, count, block));
        if (job->vp) {
            VC_TRY(vc_vantage_measure(&job->vp[writer].vantage,
                                      (vc_record_list){block, NULL, count}, &job->vp[writer].box));
        }
        VC_TRY(write_block(job, writer, block, count));
        VC_TRY(vc_advance(job->ctx, job->plan->reports_progress ? count : 0));
        first += count;
        if ((first - kept_from) * job->format->size >= DISCARD_SIZE) {
            vc_spill_discard_range(job->from, job->bucket, kept_from, first - kept_from);
            kept_from = first;
        }
    }
    return VICINO_OK;
}

/* What is left for the partitions' buffers, less a little for the cuts. */
static size_t buffer_memory(const partition_job *job) {
    return (job->plan->memory - job->writers * writer_memory(job->format)) / 64 * 63;
}

static vicino_status write_partitions(partition_job *job) {
    const vc_record_format *format = job->format;
    const size_t least = vc_spill_least_memory(format->size, job->cuts.partitions, job->writers);
    const vc_spill_plan spill = {.directory = job->plan->directory,
                                 .record_size = format->size,
                                 .buckets = job->cuts.partitions,
                                 .writers = job->writers,
                                 .memory =
                                     vc_min(buffer_memory(job), vc_max(MOST_BUFFERS, 4 * least)),
                                 .expected_count = job->count};
    VC_TRY(VC_NEW(job->ctx, job->blocks, job->writers * block_records(format) * format->size,
                  PURPOSE));
    VC_TRY(vc_spill_create(job->ctx, &spill, &job->to));
    VC_TRY(vc_parallel(job->ctx, job->writers, job->writers, write_part, job));
    return vc_spill_seal(job->to);
}

/* Each writer has a buffer for each partition. Up to three quarters of the writers give way, to
 * leave room for the partitions needed: a second pass, or small writes, would cost more. */
static size_t count_writers(const partition_job *job) {
    const vc_partition_plan *plan = job->plan;
    const size_t most = vc_clamp(plan->memory / 8 / least_writer_memory(plan->layout, job->format),
                                 1, job->ctx->threads);
    const size_t ample =
        vc_spill_most_buckets(job->format->size, 1, plan->memory) / 4 / vc_max(plan->needed, 1);
    return vc_clamp(ample, vc_max(most / 4, vc_min(most, LEAST_KEPT_WRITERS)), most);
}

static void plan_pass(partition_job *job) {
    const vc_record_format *format = job->format;
    const size_t memory = job->plan->memory;
    const vc_layout *layout = job->plan->layout;
    job->writers = count_writers(job);
    const size_t most_samples = vc_min(job->count, memory / 4 * 3 / sampled_size(format));
    const size_t most_buckets = vc_min(
        vc_spill_most_buckets(format->size, job->writers, buffer_memory(job)), MOST_PARTITIONS);
    const size_t most_partitions = vc_min(most_buckets, most_samples / LEAST_SAMPLES_EACH);
    const size_t arity = layout->vantage_points ? layout->arity : SIZE_MAX;
    job->wanted = 2;
    while (2 * job->wanted <= arity &&
           ((job->wanted < job->plan->needed && 2 * job->wanted <= most_partitions) ||
            (job->wanted < job->plan->preferred && 8 * job->wanted <= most_partitions))) {
        job->wanted *= 2;
    }
    job->sample_size = vc_min(most_samples, job->wanted * SAMPLES_EACH);
    job->most_partitions =
        vc_split_is_balanced(layout->split)
            ? job->wanted
            : vc_clamp(most_buckets, SPARE_PARTITIONS, SPARE_PARTITIONS + 8 * job->wanted);
}

vicino_status vc_partition(vc_spill *from, size_t bucket, const vc_partition_plan *plan,
                           vc_partitions *partitions) {
    partition_job job = {.ctx = from->ctx,
                         .plan = plan,
                         .format = plan->format,
                         .from = from,
                         .bucket = bucket,
                         .count = vc_spill_count(from, bucket)};
    plan_pass(&job);
    vicino_status status = choose_cuts(&job);
    vc_free(job.ctx, job.sample_records);
    vc_free(job.ctx, job.sample);
    status = status == VICINO_OK ? write_partitions(&job) : status;
    *plan->box = vc_trail_box_empty();
    for (size_t i = 0; job.vp && i < job.writers; i++) {
        vc_trail_box_widen(plan->box, job.vp[i].box.low, job.vp[i].box.high);
        vc_vantage_free(&job.vp[i].vantage);
    }
    vc_free(job.ctx, job.vp);
    vc_free(job.ctx, job.blocks);
    *partitions = (vc_partitions){job.to, job.cuts.depths};
    job.cuts.depths = NULL;
    vc_cuts_free(job.ctx, &job.cuts);
    vc_spill_discard(from, bucket);
    if (status != VICINO_OK) {
        vc_partitions_free(job.ctx, partitions);
    }
    return status;
}

void vc_partitions_free(vicino_context *ctx, vc_partitions *partitions) {
    vc_spill_destroy(partitions->spill);
    vc_free(ctx, partitions->depths);
    *partitions = (vc_partitions){0};
}
