/* vicino_radius(): a count for each query, or a row for each match.
 *
 * Matches that cannot be written as they are found go through the sorter. In any order, that is
 * only the neighbourhoods that come in parts.
 */
#include "query/job/sorted_matches.h"
#include "query/search/radius_search.h"

static const vc_result_table COUNTS = {
    .contents = "counts",
    .columns = VC_COLUMNS({VC_FIELD_QUERY, "query"}, {VC_FIELD_COUNT, "count"}),
    .array = VC_FIELD_COUNT,
    .flat = true,
    .has_counts = true};

static vicino_status take_counts(vc_job *job, vc_task *task, const vc_neighborhoods *found) {
    if (job->any_order) {
        return vc_job_write(
            job, task,
            (vicino_results){
                .rows = found->count, .width = 1, .ids = found->queries, .counts = found->sizes});
    }
    vc_value *no_values = NULL;
    for (vc_neighborhood each = {0}; vc_next_neighborhood(found, &each);) {
        VC_TRY(vc_row_writer_add(&job->rows, task->worker, &each, &no_values));
    }
    return VICINO_OK;
}

static vicino_status sort_later(const vc_job *job, size_t worker, const vc_neighborhoods *found) {
    for (vc_neighborhood each = {0}; vc_next_neighborhood(found, &each);) {
        VC_TRY(vc_add_matches(job, worker, &each));
    }
    return VICINO_OK;
}

static vicino_status take_matches(vc_job *job, vc_task *task, const vc_neighborhoods *found) {
    if (!job->any_order || found->part != VC_WHOLE) {
        return sort_later(job, task->worker, found);
    }
    int64_t *queries = vc_job_state(job, task->worker); /* of each match */
    vicino_results rows = {
        .width = 1, .ids = queries, .neighbors = found->neighbors, .distances = found->distances};
    for (vc_neighborhood each = {0}; vc_next_neighborhood(found, &each);) {
        for (size_t i = 0; i < each.size; i++) {
            queries[rows.rows++] = each.query;
        }
    }
    return vc_job_write(job, task, rows);
}

static vicino_status run_job(vc_job *job, const vicino_radius_options *given) {
    vicino_radius_options options;
    VC_TRY(vc_read_options(job->ctx, given, &options, sizeof options));
    if (options.flags & VICINO_COUNT) {
        job->table = &COUNTS;
        job->consumer.take = take_counts;
        VC_TRY(vc_job_open_radius(job, given));
        return vc_job_run(job);
    }
    job->table = &vc_matches_table;
    job->consumer.take = take_matches;
    vc_sort_matches(job);
    VC_TRY(vc_job_open_radius(job, given));
    job->consumer.state_size = job->any_order * VC_MATCH_CAPACITY * sizeof(int64_t);
    return vc_run_with_matches(job);
}

vicino_status vicino_radius(vicino_context *context, vicino_source *data, vicino_source *queries,
                            const vicino_radius_options *options, vicino_sink *sink) {
    vc_enter(context);
    vc_job job = {.ctx = context, .inputs = {.data = data, .queries = queries, .sink = sink}};
    return vc_leave(context, vc_job_close(&job, run_job(&job, options)));
}
