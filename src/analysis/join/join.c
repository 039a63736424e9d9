/* vicino_join(): each query's whole row, with the columns of its nearest rows of the data.
 *
 * To take all ties, the search looks for one neighbour more than was asked. Only a query whose
 * extra neighbour is as near as its k-th then needs a second search, for the rest at that distance.
 */
#include "analysis/join/match_sink.h"
#include "io/rows/sink.h"
#include "query/job/sorted_matches.h"
#include "query/search/depth_first.h"

static const vc_result_table NEAREST = {
    .contents = "matches",
    .columns = VC_COLUMNS({VC_FIELD_QUERY, "query"}, {VC_FIELD_RANK, "rank"},
                          {VC_FIELD_NEIGHBOR, "neighbor"}, {VC_FIELD_DISTANCE, "distance"}),
    .array = VC_FIELD_NEIGHBOR};

static const uint64_t FLAGS = VICINO_ALL_TIES | VICINO_INCLUDE_SELF | VICINO_EXCLUDE_COINCIDENT;

typedef struct join_job {
    vc_job base;
    size_t k; /* as asked */
    vicino_sink *rows;
    vc_match_sink matches;
} join_job;

static vicino_status take_nearest(vc_job *job, vc_task *task, const vc_neighborhoods *found) {
    return vc_row_writer_add_neighbors(&job->rows, task->worker, found);
}

/* ---- Any number of matches for a query ---- */

typedef struct tie_search {
    vc_dfs dfs;
    const vc_job *job;
    size_t worker;
    int64_t query;
    vc_neighbor known; /* the last of the neighbours that have been found */
} tie_search;

static vicino_status add_match(const vc_job *job, size_t worker, int64_t query, vc_neighbor match) {
    const int64_t id = (int64_t)match.id;
    return vc_add_matches(
        job, worker,
        &(vc_neighborhood){.query = query, .size = 1, .ids = &id, .distances = &match.distance});
}

static vicino_status take_tie(vc_dfs *dfs, vc_neighbor found) {
    const tie_search *search = dfs->receiver;
    return vc_ranks_before(search->known, found)
               ? add_match(search->job, search->worker, search->query, found)
               : VICINO_OK;
}

static vicino_status find_further_ties(vc_job *job, size_t worker, const vc_neighborhood *of) {
    tie_search *search = vc_job_state(job, worker);
    vc_dfs *dfs = &search->dfs;
    const vicino_index *data = job->join.data;
    VC_TRY(dfs->cursor ? VICINO_OK : vc_dfs_init(dfs, &job->join.cursors[worker], data, 0));
    *search = (tie_search){*dfs,
                           job,
                           worker,
                           of->query,
                           {of->distances[of->size - 1], (uint64_t)of->ids[of->size - 1]}};
    dfs->receive = take_tie;
    dfs->receiver = search;
    dfs->excludes_coincident = job->rules.excludes_coincident;
    dfs->excluded_id = job->rules.excludes_self ? (uint64_t)of->query : VC_NO_ID;
    VC_TRY(vc_dfs_set_point(dfs, of->query_coordinates, data->space.dimensions,
                            vc_join_slack(&job->join)));
    vc_dfs_set_limit(dfs, (vc_neighbor){search->known.distance, VC_NO_ID});
    return vc_sweep(&(vc_sweeper){.strips = job->join.strips}, dfs);
}

static vicino_status take_matches(vc_job *job, vc_task *task, const vc_neighborhoods *found) {
    const size_t k = ((const join_job *)job)->k;
    for (vc_neighborhood each = {0}; vc_next_neighborhood(found, &each);) {
        const bool is_tied = each.size > k && each.distances[k] == each.distances[k - 1];
        each.size = vc_min(each.size, k + is_tied);
        VC_TRY(each.size ? vc_add_matches(job, task->worker, &each)
                         : add_match(job, task->worker, each.query, (vc_neighbor){NAN, 0}));
        VC_TRY(is_tied ? find_further_ties(job, task->worker, &each) : VICINO_OK);
    }
    return VICINO_OK;
}

static size_t tie_memory(const vc_job *job, size_t k, size_t workers) {
    (void)k;
    return workers * vc_dfs_memory(&job->join.data->space);
}

static void end_tie_searches(vc_job *job) {
    for (size_t i = 0; i < job->workers; i++) {
        vc_dfs_free(&((tie_search *)vc_job_state(job, i))->dfs);
    }
}

/* ---- The job ---- */

static vicino_status open_sinks(join_job *job, const vicino_join_options *options,
                                vicino_sink *given, bool is_ragged) {
    static const vc_new_column DISTANCE = {"distance", VC_F64};
    const vc_join_inputs *inputs = &job->base.inputs;
    const bool adds = options->how != VICINO_JOIN_ANTI;
    if (!adds && options->keep && *options->keep) {
        return vc_fail(given->ctx, VICINO_ERROR_ARGUMENT,
                       "--how anti adds no columns: leave out --keep");
    }
    const vc_rows_request request = {.input = inputs->queries ? inputs->queries : inputs->data,
                                     .data = adds ? inputs->data : NULL,
                                     .keep = options->keep,
                                     .has_rank = adds && job->k > 1,
                                     .values = &DISTANCE,
                                     .value_count = adds,
                                     .reshaped_by =
                                         !adds                               ? "--how anti"
                                         : options->how == VICINO_JOIN_INNER ? "--how inner"
                                         : options->flags & VICINO_ALL_TIES  ? "--ties all"
                                         : job->k > 1                        ? "-k above 1"
                                                                             : NULL};
    VC_TRY(vc_rows_sink_open(given, &request, &job->rows));
    job->matches =
        vc_match_sink_to(job->rows ? job->rows : given, (vicino_join_kind)options->how, is_ragged);
    job->base.inputs.sink = &job->matches.base;
    return VICINO_OK;
}

static vicino_status run_join(join_job *job, const vicino_join_options *given, vicino_sink *sink) {
    vc_job *base = &job->base;
    vicino_join_options options;
    VC_TRY(vc_read_options(base->ctx, given, &options, sizeof options));
    VC_TRY(vc_join_check_handles(base->ctx, base->inputs.data, base->inputs.queries, sink));
    if (!sink || options.how > VICINO_JOIN_ANTI || options.flags & ~FLAGS) {
        return vc_fail(base->ctx, VICINO_ERROR_ARGUMENT,
                       sink ? "the `how` or the flags of the join options have an unknown value"
                            : "this job needs a sink");
    }
    const bool is_anti = options.how == VICINO_JOIN_ANTI;
    const bool takes_ties = options.flags & VICINO_ALL_TIES && !is_anti;
    job->k = is_anti ? 1 : vc_max(options.k, 1);
    /* Only sorted matches tell a query that has none from an id that an index has deleted. */
    const vicino_source *queries = base->inputs.queries ? base->inputs.queries : base->inputs.data;
    const bool has_gaps =
        queries->index && vc_index_points(queries->index) < queries->index->catalog.state.next_id;
    const bool is_ragged = takes_ties || has_gaps;
    VC_TRY(open_sinks(job, &options, sink, is_ragged));
    base->table = &NEAREST;
    base->takes_ties = takes_ties && job->k < INT64_MAX;
    base->consumer.take = is_ragged ? take_matches : take_nearest;
    if (takes_ties) {
        base->consumer =
            (vc_consumer){take_matches, .wants_coordinates = true, .state_size = sizeof(tie_search),
                          .memory = tie_memory, .stop = end_tie_searches};
    }
    if (is_ragged) {
        vc_sort_matches(base);
    }
    const vicino_knn_options search = {VICINO_SIZED(vicino_knn_options),
                                       .k = job->k + base->takes_ties,
                                       .flags = options.flags & ~(uint64_t)VICINO_ALL_TIES,
                                       .max_distance = options.max_distance,
                                       .index = options.index,
                                       .method = options.method,
                                       .strips = options.strips};
    VC_TRY(vc_job_open_knn(base, &search));
    return is_ragged ? vc_run_with_matches(base) : vc_job_run(base);
}

vicino_status vicino_join(vicino_context *context, vicino_source *data, vicino_source *queries,
                          const vicino_join_options *options, vicino_sink *sink) {
    vc_enter(context);
    join_job job = {.base = {.ctx = context, .inputs = {.data = data, .queries = queries}}};
    const vicino_status status = vc_job_close(&job.base, run_join(&job, options, sink));
    vicino_sink_close(job.base.inputs.sink);
    vicino_sink_close(job.rows);
    return vc_leave(context, status);
}
