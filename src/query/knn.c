/* vicino_knn(): shares out the budget, and connects the join, the searchers and the sink. */
#include <stdlib.h>

#include "base/memory.h"
#include "base/progress.h"
#include "query/planner.h"
#include "query/row_order.h"

/* Stands for k in the first check of the budget, when the data may turn out to have fewer points.
 */
enum { MODEST_K = 1024 };
/* Buffers for reordering gain little beyond this size; mapped pages get the rest. */
static const size_t AMPLE_BUFFERS = 64 * VC_MIB;

typedef struct worker {
    _Alignas(64) vc_searcher searcher;
    vc_rows rows;
    size_t slots; /* searched since the rows were last passed on; no fewer than are due */
} worker;

typedef struct knn_job {
    vicino_context *ctx;
    vc_join join;
    vicino_sink *sink;
    vc_sink_needs needs;
    vc_knn_rules rules;
    vc_method method;
    vc_sweep_plan sweep;
    bool any_order;
    vc_row_packing packing;
    vc_reorder *reorder;
    worker *workers;
    vc_rows **buffers;
    size_t worker_count;
} knn_job;

static size_t row_capacity(const knn_job *job, size_t k) {
    return vc_searcher_rows(&job->join.data->space, k, job->method == VC_METHOD_SCAN);
}

static size_t searcher_memory(const knn_job *job, size_t k) {
    return job->method == VC_METHOD_SWEEP
               ? vc_searcher_sweep_memory(&job->join.data->space, k)
               : vc_searcher_memory(job->join.data, k, job->method == VC_METHOD_SCAN);
}

static size_t worker_memory(const knn_job *job, size_t k, size_t workers) {
    return 2 * VC_DISK_PAGE + workers * (sizeof(worker) + searcher_memory(job, k) +
                                         vc_rows_memory(row_capacity(job, k), k));
}

static size_t sink_memory(const knn_job *job, size_t workers) {
    return job->needs.memory + workers * job->needs.worker_memory;
}

static size_t least_reorder_memory(const knn_job *job, vc_row_packing packing, size_t workers) {
    return job->any_order ? 0 : vc_reorder_least_memory(packing.size, workers);
}

/* Beside the join's own. */
static size_t search_memory(const knn_job *job, vc_row_packing packing, size_t workers) {
    return worker_memory(job, packing.k, workers) + sink_memory(job, workers) +
           least_reorder_memory(job, packing, workers);
}

static size_t least_memory(const knn_job *job, size_t workers) {
    return search_memory(job, job->packing, workers) + vc_join_least_memory(&job->join, workers);
}

static vicino_status load(knn_job *job, uint64_t asked_k) {
    const vicino_source *data = job->join.data_source;
    const size_t k = vc_clamp(data->rows_exact ? data->expected_rows : MODEST_K, 1, asked_k);
    const vc_row_packing widest = vc_row_packing_for(k, UINT64_MAX, job->needs.uses_distances);
    VC_TRY(vc_join_load(&job->join, vc_strips_least_memory(&job->join, &job->sweep,
                                                           search_memory(job, widest, 1))));

    const uint64_t points = vc_index_points(job->join.data);
    const uint64_t candidates = points - (points > 0 && job->rules.excludes_self);
    if (asked_k > candidates && vc_index_points(job->join.queries) > 0) {
        vc_notice(
            job->ctx, VICINO_WARNING,
            "k is %zu, but the data has only %zu %spoint%s, so each query has fewer neighbours",
            asked_k, candidates, job->rules.excludes_self ? "other " : "",
            candidates == 1 ? "" : "s");
    }
    job->rules.k = vc_clamp(candidates, 1, asked_k);
    job->packing = vc_row_packing_for(job->rules.k, job->join.data->catalog.state.next_id,
                                      job->needs.uses_distances);
    return VICINO_OK;
}

/* Further workers may use up to a third of what one leaves to spare. With more, they would
 * leave so little for mapped pages that all would spend their time faulting them in. */
static size_t choose_workers(const knn_job *job, size_t available) {
    const size_t allowed = available - (available - least_memory(job, 1)) / 3 * 2;
    const size_t useful = vc_div_up(vc_index_points(job->join.queries), VC_GROUP);
    size_t workers = vc_clamp(useful, 1, job->ctx->threads);
    while (workers > 1 && least_memory(job, workers) > allowed) {
        workers--;
    }
    return workers;
}

/* The results stay in memory if they leave enough for the mapped pages, or at least a third. */
static size_t choose_reorder_memory(const knn_job *job, size_t spare) {
    const size_t workers = job->worker_count;
    const size_t least = least_reorder_memory(job, job->packing, workers);
    const size_t whole =
        vc_reorder_whole_memory(job->packing.size, job->join.queries->catalog.state.next_id);
    const size_t least_mapped = vc_join_least_memory(&job->join, workers);
    const size_t more_mapped = vc_join_whole_memory(&job->join, workers) - least_mapped;
    if (job->any_order || whole <= least) {
        return least;
    }
    return whole - least <= spare - vc_min(more_mapped, spare / 3)
               ? whole
               : least + vc_min(spare / 2, AMPLE_BUFFERS);
}

static vicino_status set_up(knn_job *job) {
    vicino_context *ctx = job->ctx;
    VC_TRY(vc_memory_require(ctx, least_memory(job, 1), "this job"));
    knn_job scanning = *job;
    scanning.method = VC_METHOD_SCAN;
    VC_TRY(vc_plan_method(&job->join, job->rules,
                          least_memory(&scanning, 1) <= vc_memory_available(ctx), &job->method));
    VC_TRY(vc_strips_create(&job->join, &job->sweep, job->rules.k, least_memory(job, 1)));
    VC_TRY(vc_memory_require(ctx, least_memory(job, 1), "this job"));
    const size_t available = vc_memory_available(ctx);
    const size_t workers = job->worker_count = choose_workers(job, available);
    const size_t spare = available - least_memory(job, workers);
    if (!job->any_order) {
        const size_t filling = choose_reorder_memory(job, spare);
        const vc_reorder_plan plan = {.directory = job->join.directory,
                                      .payload_size = job->packing.size,
                                      .key_count = job->join.queries->catalog.state.next_id,
                                      .workers = workers,
                                      .filling_memory = filling,
                                      .draining_memory =
                                          least_reorder_memory(job, job->packing, workers) + spare};
        VC_TRY(vc_reorder_create(ctx, &plan, &job->reorder));
    }
    /* Mapped pages get the rest. In input order the sink begins only when they are gone. */
    VC_TRY(vc_join_start(&job->join, workers,
                         vc_memory_available(ctx) - worker_memory(job, job->rules.k, workers) -
                             (job->any_order ? sink_memory(job, workers) : 0)));
    VC_TRY(VC_NEW(ctx, job->workers, workers, "searching"));
    VC_TRY(vc_allocate(ctx, &job->buffers, workers, sizeof(void *), "searching"));
    for (size_t i = 0; i < workers; i++) {
        job->buffers[i] = &job->workers[i].rows;
        VC_TRY(vc_searcher_init(&job->workers[i].searcher, &job->join, i, job->rules,
                                job->method == VC_METHOD_SCAN));
        VC_TRY(
            vc_rows_allocate(ctx, job->buffers[i], row_capacity(job, job->rules.k), job->rules.k));
    }
    return VICINO_OK;
}

static vicino_status pass_rows_on(knn_job *job, vc_task *task, bool last) {
    worker *mine = &job->workers[task->worker];
    mine->slots = 0;
    VC_TRY(vc_searcher_flush(&mine->searcher, &mine->rows));
    if (job->any_order) {
        return vc_rows_write(&mine->rows, job->sink, task, last);
    }
    VC_TRY(vc_rows_deal(job->ctx, job->reorder, &job->packing, task->worker, &mine->rows));
    mine->rows.count = 0;
    return VICINO_OK;
}

static vicino_status search_run(void *context, vc_task *task, const vc_query_run *run) {
    knn_job *job = context;
    worker *mine = &job->workers[task->worker];
    for (size_t first = run->first; first < run->end;) {
        const size_t count = vc_min(mine->rows.capacity, run->end - first);
        if (mine->slots + count > mine->rows.capacity) {
            VC_TRY(pass_rows_on(job, task, false));
        }
        VC_TRY(vc_searcher_run(&mine->searcher, run, first, first + count, &mine->rows));
        mine->slots += count;
        first += count;
    }
    return run->is_last ? pass_rows_on(job, task, true) : VICINO_OK;
}

static vicino_status search_and_write(knn_job *job) {
    vicino_sink *sink = job->sink;
    const vicino_index *queries = job->join.queries;
    const uint64_t rows =
        job->any_order ? vc_index_points(queries) : queries->catalog.state.next_id;
    const size_t task_size =
        job->method == VC_METHOD_SCAN
            ? row_capacity(job, job->rules.k)
            : vc_max(job->any_order ? 1 : VC_GROUP, VC_SINK_TASK_VALUES / job->rules.k);
    if (job->any_order) {
        vc_phase_begin(job->ctx, "searching", rows);
        VC_TRY(sink->ops->begin(sink, rows, job->worker_count));
    }
    VC_TRY(vc_join_run(&job->join, task_size, job->any_order, search_run, job));
    vc_residency_stop(&job->join.residency);
    if (!job->any_order) {
        VC_TRY(vc_reorder_seal(job->reorder));
        vc_phase_begin(job->ctx, "writing", rows);
        VC_TRY(sink->ops->begin(sink, rows, job->worker_count));
        VC_TRY(vc_rows_write_in_order(job->reorder, &job->packing, job->buffers, job->worker_count,
                                      sink));
        /* A sink that joins in labels at the end makes use of all the memory that is free. */
        vc_reorder_destroy(job->reorder);
        job->reorder = NULL;
    }
    return sink->ops->finish(sink);
}

static vicino_status check_options(vicino_context *ctx, const vicino_knn_options *options,
                                   const vicino_sink *sink) {
    const uint64_t known = VICINO_INCLUDE_SELF | VICINO_EXCLUDE_COINCIDENT | VICINO_ANY_ORDER;
    if (!sink || (options->flags & ~known)) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT, "a search needs a sink, and known flags");
    }
    if (options->k < 1 || options->k > INT64_MAX) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT, "k must be from 1 to 2^63 - 1, not %zu",
                       options->k);
    }
    if (options->max_distance && !(*options->max_distance >= 0)) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT, "--max-distance must be 0 or more, not %g",
                       *options->max_distance);
    }
    return VICINO_OK;
}

static vicino_status run_job(knn_job *job, vicino_source *data, vicino_source *queries,
                             const vicino_knn_options *given) {
    vicino_knn_options options;
    VC_TRY(vc_read_options(job->ctx, given, &options, sizeof options));
    VC_TRY(check_options(job->ctx, &options, job->sink));
    vicino_index_options index;
    VC_TRY(vc_method_parse(job->ctx, options.method, options.index, &job->method, &index));
    VC_TRY(vc_join_open(job->ctx, &job->join, data, queries, &index, job->sink));
    VC_TRY(vc_sweep_plan_for(job->ctx, options.method, options.strips, &job->join.data->space,
                             &job->sweep));
    job->any_order = options.flags & VICINO_ANY_ORDER;
    job->rules =
        (vc_knn_rules){.max_distance = options.max_distance ? *options.max_distance : INFINITY,
                       .excludes_self = !queries && !(options.flags & VICINO_INCLUDE_SELF),
                       .excludes_coincident = options.flags & VICINO_EXCLUDE_COINCIDENT};
    const vc_result_shape shape = {.kind = VC_RESULT_NEIGHBORS,
                                   .k = options.k,
                                   .any_order = job->any_order,
                                   .data = data,
                                   .queries = job->join.query_source};
    VC_TRY(vc_sink_plan(job->sink, &shape, &job->needs));
    VC_TRY(load(job, options.k));
    VC_TRY(set_up(job));
    return search_and_write(job);
}

vicino_status vicino_knn(vicino_context *context, vicino_source *data, vicino_source *queries,
                         const vicino_knn_options *options, vicino_sink *sink) {
    vc_enter(context);
    knn_job job = {.ctx = context, .sink = sink};
    const vicino_status status = run_job(&job, data, queries, options);
    for (size_t i = 0; job.workers && i < job.worker_count; i++) {
        vc_searcher_free(context, &job.workers[i].searcher);
        vc_rows_free(context, &job.workers[i].rows);
    }
    vc_free(context, job.workers);
    vc_free(context, (void *)job.buffers);
    vc_reorder_destroy(job.reorder);
    vc_join_close(&job.join);
    return vc_leave(context, status);
}
