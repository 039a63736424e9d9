#include "analysis/clouds/verdict_sink.h"

#include "analysis/exact_sum.h"
#include "base/memory.h"
#include "base/progress.h"
#include "query/order/row_writer.h"

enum { CAPACITY = VC_WRITTEN_ROWS };

static const vc_result_table FLAGS = {
    .contents = "outliers",
    .columns = VC_COLUMNS({VC_FIELD_QUERY, "point"}, {VC_FIELD_INTEGER, "outlier"}),
    .array = VC_FIELD_INTEGER,
    .flat = true,
    .has_counts = true};
static const vc_result_table OTHERS = {.contents = "points",
                                       .columns = VC_COLUMNS({VC_FIELD_QUERY, "point"}),
                                       .array = VC_FIELD_QUERY,
                                       .flat = true,
                                       .ragged = true};

typedef struct vc_verdict_worker {
    _Alignas(64) vc_exact_sum sum; /* of the scores, and later of their squared deviations */
    double least;
    double greatest;
    uint64_t points;
    uint64_t outliers;
    double scores[CAPACITY];
    int64_t ids[CAPACITY];
    int64_t counts[CAPACITY];
    int64_t flags[CAPACITY];
} worker;

static vicino_status judge(const vc_verdict_sink *verdicts, vc_task *task, uint64_t first_id,
                           const double *scores, size_t count, bool last) {
    worker *mine = &verdicts->workers[task->worker];
    const double threshold = verdicts->threshold;
    const bool drops = verdicts->drops;
    size_t kept = 0;
    uint64_t outliers = 0;
    for (size_t i = 0; i < count; i++) {
        mine->ids[kept] = (int64_t)(first_id + i);
        mine->counts[kept] = isnan(scores[i]) ? -1 : 1;
        mine->flags[kept] = isnan(scores[i]) ? -1 : scores[i] > threshold;
        outliers += scores[i] > threshold;
        kept += !drops | (scores[i] <= threshold);
    }
    mine->outliers += outliers;
    const vicino_results rows = {.rows = kept,
                                 .width = 1,
                                 .ids = mine->ids,
                                 .counts = drops ? NULL : mine->counts,
                                 .classes = drops ? NULL : mine->flags};
    return verdicts->target->ops->write(verdicts->target, task, &rows, last);
}

/* ---- Taking the scores ---- */

static vicino_status plan_verdicts(vicino_sink *sink, const vc_result_shape *shape,
                                   vc_sink_needs *needs) {
    const vc_verdict_sink *verdicts = (vc_verdict_sink *)sink;
    VC_TRY(vc_sink_plan(verdicts->target,
                        &(vc_result_shape){verdicts->drops ? &OTHERS : &FLAGS, 1,
                                           .data = shape->data, .queries = shape->queries},
                        needs));
    needs->worker_memory += sizeof(worker) + 4 * VC_KIB;
    return VICINO_OK;
}

static void add_disk_need(const vicino_sink *sink, vc_result_size size, vc_disk_need *need) {
    const vc_verdict_sink *verdicts = (const vc_verdict_sink *)sink;
    if (verdicts->sigma && !size.claimed_only) {
        vc_disk_add(need, VC_DISK_TEMPORARY, verdicts->directory,
                    (double)size.rows * sizeof(double));
    }
    if (verdicts->target->ops->add_disk_need && !verdicts->drops) {
        verdicts->target->ops->add_disk_need(verdicts->target, size, need);
    }
}

static vicino_status begin_verdicts(vicino_sink *sink, uint64_t rows, size_t workers) {
    vc_verdict_sink *verdicts = (vc_verdict_sink *)sink;
    verdicts->worker_count = vc_max(workers, 1);
    VC_TRY(VC_NEW(sink->ctx, verdicts->workers, verdicts->worker_count, "writing"));
    for (size_t i = 0; i < verdicts->worker_count; i++) {
        verdicts->workers[i].least = INFINITY;
    }
    VC_TRY(verdicts->sigma ? vc_temp_file_create(sink->ctx, verdicts->directory, &verdicts->scores)
                           : VICINO_OK);
    return verdicts->target->ops->begin(verdicts->target, verdicts->drops ? VC_ROWS_UNKNOWN : rows,
                                        workers);
}

static vicino_status write_scores(vicino_sink *sink, vc_task *task, const vicino_results *rows,
                                  bool last) {
    vc_verdict_sink *verdicts = (vc_verdict_sink *)sink;
    if (!verdicts->sigma) {
        return judge(verdicts, task, (uint64_t)rows->ids[0], rows->values, rows->rows, last);
    }
    worker *mine = &verdicts->workers[task->worker];
    for (const double *score = rows->values; score < rows->values + rows->rows; score++) {
        if (!isnan(*score)) {
            vc_exact_sum_add(&mine->sum, *score);
            mine->least = vc_lesser(mine->least, *score);
            mine->greatest = vc_greater(mine->greatest, *score);
            mine->points++;
        }
    }
    VC_TRY(vc_turn_take(task));
    return vc_temp_file_append(&verdicts->scores, rows->values, rows->rows * sizeof(double));
}

/* ---- The passes over them ---- */

static uint64_t stored_scores(const vc_verdict_sink *verdicts) {
    return verdicts->scores.size / sizeof(double);
}

static vicino_status read_scores(const vc_verdict_sink *verdicts, const vc_task *task,
                                 size_t *count) {
    const uint64_t first = task->number * CAPACITY;
    *count = vc_min(stored_scores(verdicts) - first, CAPACITY);
    VC_TRY(vc_temp_file_read(&verdicts->scores, first * sizeof(double),
                             verdicts->workers[task->worker].scores, *count * sizeof(double)));
    return vc_advance(verdicts->base.ctx, *count);
}

static vicino_status add_deviations(void *user, vc_task *task) {
    const vc_verdict_sink *verdicts = user;
    worker *mine = &verdicts->workers[task->worker];
    size_t count = 0;
    VC_TRY(read_scores(verdicts, task, &count));
    for (size_t i = 0; i < count; i++) {
        const double deviation = (mine->scores[i] - verdicts->mean) / verdicts->unit;
        vc_exact_sum_add(&mine->sum, isnan(deviation) ? 0 : deviation * deviation);
    }
    return VICINO_OK;
}

static vicino_status judge_stored(void *user, vc_task *task) {
    const vc_verdict_sink *verdicts = user;
    size_t count = 0;
    VC_TRY(read_scores(verdicts, task, &count));
    return judge(verdicts, task, task->number * CAPACITY, verdicts->workers[task->worker].scores,
                 count, true);
}

/* Empties the workers' sums. */
static double mean_of_sums(const vc_verdict_sink *verdicts, uint64_t count) {
    vc_exact_sum total = {0};
    for (size_t i = 0; i < verdicts->worker_count; i++) {
        vc_exact_sum_merge(&total, &verdicts->workers[i].sum);
        verdicts->workers[i].sum = (vc_exact_sum){0};
    }
    return vc_exact_sum_mean(&total, vc_max(count, 1));
}

static vicino_status judge_all(vc_verdict_sink *verdicts) {
    vicino_context *ctx = verdicts->base.ctx;
    uint64_t points = 0;
    double least = INFINITY;
    double greatest = 0;
    for (size_t i = 0; i < verdicts->worker_count; i++) {
        points += verdicts->workers[i].points;
        least = vc_lesser(least, verdicts->workers[i].least);
        greatest = vc_greater(greatest, verdicts->workers[i].greatest);
    }
    /* Rounded twice, the mean of equal scores could fall below them all. */
    verdicts->mean = vc_lesser(vc_greater(mean_of_sums(verdicts, points), least), greatest);
    verdicts->unit = greatest > 0 ? ldexp(1, ilogb(greatest)) : 1;
    const size_t tasks = vc_div_up(stored_scores(verdicts), CAPACITY);
    vc_phase_begin(ctx, "classifying", 2 * stored_scores(verdicts));
    VC_TRY(vc_parallel(ctx, verdicts->worker_count, tasks, add_deviations, verdicts));
    const double deviation = sqrt(mean_of_sums(verdicts, points - 1)) * verdicts->unit;
    verdicts->threshold = points ? verdicts->mean + *verdicts->sigma * deviation : NAN;
    return vc_parallel_in_turns(ctx, verdicts->worker_count, tasks, judge_stored, verdicts);
}

static void close_verdicts(vicino_sink *sink) {
    vc_verdict_sink *verdicts = (vc_verdict_sink *)sink;
    VC_FREE(sink->ctx, verdicts->workers);
    vc_temp_file_close(&verdicts->scores);
}

static vicino_status finish_verdicts(vicino_sink *sink) {
    vc_verdict_sink *verdicts = (vc_verdict_sink *)sink;
    VC_TRY(verdicts->sigma ? judge_all(verdicts) : VICINO_OK);
    for (size_t i = 0; i < verdicts->worker_count; i++) {
        verdicts->outliers += verdicts->workers[i].outliers;
    }
    close_verdicts(sink);
    return verdicts->target->ops->finish(verdicts->target);
}

vc_verdict_sink vc_verdict_sink_to(vicino_sink *target, bool drops, const double *sigma,
                                   const char *directory) {
    static const vc_sink_ops ops = {.plan = plan_verdicts,
                                    .add_disk_need = add_disk_need,
                                    .begin = begin_verdicts,
                                    .write = write_scores,
                                    .finish = finish_verdicts,
                                    .close = close_verdicts};
    return (vc_verdict_sink){
        .base = {.ops = &ops, .ctx = target->ctx, .directory = target->directory},
        .target = target,
        .drops = drops,
        .sigma = sigma,
        .directory = directory};
}
