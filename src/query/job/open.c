/* The first step of a job: from the caller's options to its rules, its join and its sink's plan. */
#include "query/job/job.h"

static const uint64_t KNN_FLAGS =
    VICINO_INCLUDE_SELF | VICINO_EXCLUDE_COINCIDENT | VICINO_ANY_ORDER;

vicino_status vc_check_max_distance(vicino_context *ctx, const double *max_distance) {
    return !max_distance || *max_distance >= 0
               ? VICINO_OK
               : vc_fail(ctx, VICINO_ERROR_ARGUMENT, "--max-distance must be 0 or more, not %g",
                         *max_distance);
}

static vicino_status plan_sink(vc_job *job) {
    const vc_result_shape shape = {.table = job->table,
                                   .k = vc_result_columns(job->table, VC_FIELD_RANK)
                                            ? job->rules.k
                                            : vc_max(vc_result_values(job->table), 1),
                                   .any_order = job->any_order,
                                   .is_sparse = job->since.is_asked,
                                   .data = job->join.data_source,
                                   .queries = job->join.query_source};
    VC_TRY(vc_sink_plan(job->inputs.sink, &shape, &job->needs));
    job->any_order |= job->needs.scatters_rows;
    return VICINO_OK;
}

vicino_status vc_job_open(vc_job *job, const vicino_index_options *index, const char *method,
                          uint64_t strips) {
    vicino_context *ctx = job->ctx;
    vc_join_inputs inputs = job->inputs;
    if (!inputs.sink && !job->has_no_sink) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT, "this job needs a sink");
    }
    vicino_index_options options;
    VC_TRY(vc_method_parse(ctx, method, index, &job->method, &options));
    inputs.index = &options;
    VC_TRY(vc_join_open(ctx, &job->join, &inputs));
    const vc_space *space = &job->join.data->space;
    VC_TRY(vc_sweep_plan_for(ctx, method, strips, space, &job->sweep));
    job->rules.dimensions = job->consumer.wants_coordinates ? space->dimensions : 0;
    job->rules.is_brute = job->method == VC_METHOD_BRUTE;
    return inputs.sink ? plan_sink(job) : VICINO_OK;
}

static vicino_status take_flags(vc_job *job, uint64_t flags, uint64_t known) {
    job->any_order = (flags & VICINO_ANY_ORDER) && job->inputs.sink && !job->keeps_order;
    job->rules.counts = flags & VICINO_COUNT;
    job->rules.excludes_self = !job->inputs.queries && !(flags & VICINO_INCLUDE_SELF);
    job->rules.excludes_coincident = flags & VICINO_EXCLUDE_COINCIDENT;
    return flags & ~known ? vc_fail(job->ctx, VICINO_ERROR_ARGUMENT,
                                    "this search does not know the flags %#zx", flags & ~known)
                          : VICINO_OK;
}

vicino_status vc_job_open_knn(vc_job *job, const vicino_knn_options *given) {
    vicino_knn_options options;
    VC_TRY(vc_read_options(job->ctx, given, &options, sizeof options));
    VC_TRY(take_flags(job, options.flags, KNN_FLAGS));
    if (options.k < 1 || options.k > INT64_MAX) {
        return vc_fail(job->ctx, VICINO_ERROR_ARGUMENT, "k must be from 1 to 2^63 - 1, not %zu",
                       options.k);
    }
    VC_TRY(vc_check_max_distance(job->ctx, options.max_distance));
    if (options.since && job->inputs.queries) {
        return vc_fail(job->ctx, VICINO_ERROR_ARGUMENT,
                       "--since tells what new points have changed in a self-join: leave out the "
                       "queries, or leave it out");
    }
    job->since = (vc_since){options.since, .id = options.since ? *options.since : 0};
    job->rules.k = options.k;
    job->rules.max_distance = options.max_distance ? *options.max_distance : INFINITY;
    return vc_job_open(job, options.index, options.method, options.strips);
}

vicino_status vc_job_open_radius(vc_job *job, const vicino_radius_options *given) {
    vicino_radius_options options;
    VC_TRY(vc_read_options(job->ctx, given, &options, sizeof options));
    VC_TRY(take_flags(job, options.flags, KNN_FLAGS | VICINO_COUNT));
    VC_TRY(vc_job_open(job, options.index, options.method, options.strips));
    job->untried = "a radius search tries no other";
    return vc_radii_open(&job->radii, &job->join, &options);
}
