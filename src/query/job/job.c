#include "query/job/job.h"

#include "base/memory.h"
#include "base/progress.h"
#include "query/job/budget.h"
#include "query/job/workers.h"
#include "query/search/radius/block.h"

/* ---- Loading and planning ---- */

static vicino_status require_disk(void *user, const vc_join_size *size) {
    const vc_job *job = user;
    const vc_search_rules *rules = &job->rules;
    vc_result_size output = {.rows = job->sorted.unpack || job->since.is_asked ? 0 : size->queries};
    if (rules->max_distance == INFINITY && !rules->excludes_coincident) {
        const uint64_t points = size->data_points;
        output.neighbors = vc_min(rules->k, points - (points > 0 && rules->excludes_self));
    }
    if (job->consumer.bound_output) {
        job->consumer.bound_output(job, size, &output);
    }
    return vc_sink_require_disk(job->inputs.sink, output, size->trees);
}

vicino_status vc_job_load(vc_job *job) {
    vc_join *join = &job->join;
    join->require_disk = job->inputs.sink ? require_disk : NULL;
    join->job = job;
    const size_t own = vc_job_least_memory(job, 1) - vc_join_least_memory(join, 1);
    VC_TRY(vc_join_load(join, vc_sweep_least_memory(join, &job->sweep, own)));
    job->stage = VC_JOB_LOADED;
    return VICINO_OK;
}

static vicino_status plan_knn(vc_job *job) {
    const uint64_t points = vc_index_points(job->join.data);
    const uint64_t candidates = points - (points > 0 && job->rules.excludes_self);
    const size_t asked = job->rules.k - job->takes_ties;
    if (asked > candidates && vc_index_points(job->join.queries) > 0) {
        vc_notice(
            job->ctx, VICINO_WARNING,
            "k is %zu, but the data has only %zu %spoint%s, so each query has fewer neighbours",
            asked, candidates, job->rules.excludes_self ? "other " : "",
            candidates == 1 ? "" : "s");
    }
    job->rules = vc_job_likely_rules(job);
    VC_TRY(vc_memory_require(job->ctx, vc_job_least_memory(job, 1), "this job"));
    if (job->method == VC_METHOD_AUTO && vc_job_is_slight(job)) {
        vc_plan_untried(&job->join, job->method, "too few queries to try others");
        return VICINO_OK;
    }
    job->rules.is_brute = true;
    const bool brute_fits = vc_job_least_memory(job, 1) <= vc_memory_available(job->ctx);
    job->rules.is_brute = false;
    VC_TRY(vc_plan_method(&job->join, job->rules, brute_fits, &job->method));
    job->rules.is_brute = job->method == VC_METHOD_BRUTE;
    return VICINO_OK;
}

/* Blocks are only a help, so they must leave most of the budget for the rest. */
static void plan_blocks(vc_job *job) {
    job->rules.has_blocks = job->consumer.take &&
                            (job->method == VC_METHOD_AUTO || job->method == VC_METHOD_BRUTE) &&
                            vc_radius_blocks_suit(&job->join.data->space, job->rules);
    job->rules.has_blocks &= vc_job_least_memory(job, 1) <= vc_memory_available(job->ctx) / 2;
}

vicino_status vc_job_plan(vc_job *job) {
    VC_TRY(job->stage < VC_JOB_LOADED ? vc_job_load(job) : VICINO_OK);
    if (job->rules.k) {
        VC_TRY(plan_knn(job));
    } else if (job->untried) {
        plan_blocks(job);
        vc_plan_untried(&job->join, job->method,
                        job->rules.has_blocks ? "brute force takes over where it does not prune"
                                              : job->untried);
    }
    job->method = job->method == VC_METHOD_AUTO ? VC_METHOD_TREE : job->method;
    VC_TRY(job->since.is_asked ? vc_since_choose(&job->since, &job->join, job->rules) : VICINO_OK);
    VC_TRY(vc_sweep_sort(&job->join, &job->sweep, job->takes_ties ? 0 : job->rules.k,
                         vc_job_least_memory(job, 1)));
    VC_TRY(vc_radii_load(&job->radii, vc_job_least_memory(job, 1)));
    const size_t least = vc_job_least_memory(job, 1);
    VC_TRY(job->inputs.sink
               ? vc_sink_require_memory(job->inputs.sink, &job->needs, least, "this job")
               : vc_memory_require(job->ctx, least, "this job"));
    job->workers = vc_job_choose_workers(job);
    job->stage = VC_JOB_PLANNED;
    return VICINO_OK;
}

/* ---- The writers ---- */

static uint64_t query_ids(const vc_job *job) {
    return job->join.queries->catalog.state.next_id;
}

/* Rows that exceed the budget are all on disk when the sink begins, and go as it writes them. Only
 * the loaded queries tell whether batches spare them that. They are counted without their keys,
 * which keeps the estimate safely low. */
static vicino_status require_disk_for_rows(const vc_job *job) {
    const uint64_t rows = vc_index_points(job->join.queries);
    const double spilled = (double)rows * (double)job->rows.format.size;
    if (job->batches.size || job->since.is_asked || rows <= 1 ||
        spilled + (double)(rows * sizeof(uint64_t)) <= (double)job->ctx->memory.budget) {
        return VICINO_OK;
    }
    vc_disk_need need = {0};
    vc_disk_add(&need, VC_DISK_TEMPORARY, job->join.directory, spilled);
    const vc_result_size claimed = {.rows = rows, .claimed_only = true};
    return job->inputs.sink ? vc_sink_require_disk(job->inputs.sink, claimed, need)
                            : vc_disk_require(job->ctx, &need);
}

static vicino_status write_to_sink(void *user, vc_task *task, const vicino_results *rows) {
    vicino_sink *sink = ((vc_job *)user)->inputs.sink;
    return sink->ops->write(sink, task, rows, true);
}

static vicino_status create_writer(vc_job *job, vc_shares shares) {
    vc_sorted_writer *sorted = &job->sorted;
    if (sorted->unpack) {
        sorted->job = job;
        sorted->sink = job->inputs.sink;
        const vc_sorter_plan plan = {job->join.directory, sorted->order,  sorted->greatest_word,
                                     job->workers,        shares.filling, shares.draining};
        return vc_sorter_create(job->ctx, &plan, &sorted->sorter);
    }
    if (!vc_job_orders_by_id(job)) {
        return VICINO_OK;
    }
    job->rows = (vc_row_writer){.ctx = job->ctx,
                                .format = vc_job_row_format(job),
                                .write = job->consumer.write ? job->consumer.write : write_to_sink,
                                .user = job,
                                .is_sparse = job->since.is_asked};
    VC_TRY(require_disk_for_rows(job));
    const uint64_t keys = job->batches.size ? job->batches.size : query_ids(job);
    const vc_reorder_plan plan = {job->join.directory, job->rows.format.size, keys,
                                  job->workers,        shares.filling,        shares.draining};
    return vc_reorder_create(job->ctx, &plan, &job->rows.reorder);
}

static vicino_status begin_sink(const vc_job *job, uint64_t rows) {
    vicino_sink *sink = job->inputs.sink;
    rows = job->since.is_asked ? VC_ROWS_UNKNOWN : rows;
    return sink ? sink->ops->begin(sink, rows, job->workers) : VICINO_OK;
}

static vicino_status write_waiting_rows(vc_job *job) {
    uint64_t rows = query_ids(job);
    if (job->sorted.sorter) {
        VC_TRY(vc_sorted_writer_seal(&job->sorted, &rows));
    } else if (job->rows.reorder && !job->batches.size) {
        VC_TRY(vc_reorder_seal(job->rows.reorder));
    } else {
        return VICINO_OK;
    }
    vc_phase_begin(job->ctx, job->inputs.sink ? "writing" : "ordering", rows);
    VC_TRY(job->any_order ? VICINO_OK : begin_sink(job, rows));
    return job->sorted.sorter ? vc_sorted_writer_drain(&job->sorted, job->workers)
                              : vc_row_writer_drain(&job->rows, job->workers);
}

/* ---- Running ---- */

static vicino_status search_in_batches(vc_job *job) {
    vc_batches *batches = &job->batches;
    vc_phase_begin(job->ctx, "searching", query_ids(job));
    VC_TRY(begin_sink(job, query_ids(job)));
    while (vc_batches_advance(batches)) {
        vc_reorder_reuse(job->rows.reorder, batches->first_id, batches->end_id - batches->first_id);
        VC_TRY(vc_batches_run(batches, vc_workers_work(job)));
        VC_TRY(vc_row_writer_drain(&job->rows, job->workers));
    }
    return VICINO_OK;
}

static vicino_status search(vc_job *job) {
    if (job->consumer.search) {
        return job->consumer.search(job);
    }
    VC_TRY(vc_workers_create(job));
    if (job->batches.size) {
        return search_in_batches(job);
    }
    const uint64_t queries = vc_index_points(job->join.queries);
    vc_phase_begin(job->ctx, "searching", job->since.is_asked ? job->since.slots : queries);
    VC_TRY(job->any_order ? begin_sink(job, job->sorted.unpack ? VC_ROWS_UNKNOWN : queries)
                          : VICINO_OK);
    return job->since.is_asked ? vc_since_run(&job->since, &job->join, vc_workers_work(job))
                               : vc_join_run(&job->join, vc_workers_work(job));
}

static void close_writers(vc_job *job) {
    vc_row_writer_close(&job->rows);
    vc_sorted_writer_close(job->ctx, &job->sorted);
    vc_batches_free(&job->batches);
}

vicino_status vc_job_run(vc_job *job) {
    VC_TRY(job->stage < VC_JOB_PLANNED ? vc_job_plan(job) : VICINO_OK);
    vc_shares shares;
    VC_TRY(vc_job_share_budget(job, &shares));
    VC_TRY(create_writer(job, shares));
    VC_TRY(vc_join_start(&job->join, job->workers, shares.mapped));
    VC_TRY(vc_allocate(job->ctx, &job->states, job->workers,
                       vc_round_up(job->consumer.state_size, 64), "searching"));
    vicino_status status = job->consumer.start ? job->consumer.start(job) : VICINO_OK;
    status = status == VICINO_OK ? search(job) : status;
    if (job->consumer.stop) {
        job->consumer.stop(job);
    }
    VC_TRY(status);
    vc_workers_free(job);
    vc_join_stop(&job->join);
    VC_TRY(write_waiting_rows(job));
    /* A sink that joins in labels at the end makes use of all the memory that is free. */
    close_writers(job);
    return job->inputs.sink ? job->inputs.sink->ops->finish(job->inputs.sink) : VICINO_OK;
}

vicino_status vc_job_close(vc_job *job, vicino_status status) {
    vc_workers_free(job);
    close_writers(job);
    vc_free(job->ctx, job->states);
    vc_free(job->ctx, job->since.chosen);
    vc_radii_close(&job->radii);
    vc_join_close(&job->join);
    return status;
}
