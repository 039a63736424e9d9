/* vicino_outliers(): scores each point by its nearest others, or by whether enough are near. */
#include "analysis/clouds/degrees.h"
#include "analysis/clouds/verdict_sink.h"
#include "io/rows/sink.h"
#include "query/job/job.h"

enum { USUAL_K = 8 };
static const double USUAL_SIGMA = 2;
static const uint64_t LOW_NOISE_CLASS = 7;

static const vc_result_table SCORES = {.columns = VC_COLUMNS({VC_FIELD_REAL, "score"})};

typedef struct outlier_job {
    vc_job base;
    uint64_t min_neighbors; /* 0 without a radius */
    vicino_sink *rows;
    vc_verdict_sink verdicts;
} outlier_job;

static double mean_distance(const vc_neighborhood *of) {
    double sum = 0;
    for (size_t i = 0; i < of->size; i++) {
        sum += of->distances[i];
    }
    return sum / (double)vc_max(of->size, 1);
}

static vicino_status score(vc_job *job, vc_task *task, const vc_neighborhoods *found) {
    const uint64_t needed = ((const outlier_job *)job)->min_neighbors;
    for (vc_neighborhood each = {0}; vc_next_neighborhood(found, &each);) {
        vc_value *row = NULL;
        VC_TRY(vc_row_writer_add(&job->rows, task->worker, &each, &row));
        row->real = needed ? each.size < needed : mean_distance(&each);
    }
    return VICINO_OK;
}

static vicino_status check_options(vicino_context *ctx, const vicino_outlier_options *options) {
    const char *fault = NULL;
    if (options->flags & ~(uint64_t)VICINO_DROP_OUTLIERS) {
        fault = "the flags of the outlier options have an unknown value";
    } else if (options->radius && (options->k || options->sigma)) {
        fault = "--radius is another rule than that of k and --sigma: give one or the other";
    } else if (options->radius && !options->min_neighbors) {
        fault = "--radius needs the fewest others that a point may have: give --min-neighbors";
    } else if (options->min_neighbors && !options->radius) {
        fault = "--min-neighbors needs the distance to count within: give --radius";
    } else if (options->sigma && !(*options->sigma >= 0 && *options->sigma < INFINITY)) {
        fault = "--sigma must be a finite number of 0 or more";
    } else if (options->las_class && options->flags & VICINO_DROP_OUTLIERS) {
        fault = "--drop leaves no outliers to give a class: leave out --class";
    } else if (options->las_class && *options->las_class > UINT8_MAX) {
        fault = "--class must be from 0 to 255";
    }
    return fault ? vc_fail(ctx, VICINO_ERROR_ARGUMENT, "%s", fault) : VICINO_OK;
}

static vicino_status open_sinks(outlier_job *job, const vicino_outlier_options *options,
                                vicino_sink *given) {
    static const vc_new_column OUTLIER = {"outlier", VC_I8};
    const bool drops = options->flags & VICINO_DROP_OUTLIERS;
    const uint64_t *las_class = options->las_class ? options->las_class : &LOW_NOISE_CLASS;
    const double *sigma = options->sigma ? options->sigma : &USUAL_SIGMA;
    const vc_rows_request request = {.input = job->base.inputs.data,
                                     .values = &OUTLIER,
                                     .value_count = !drops,
                                     .las_class = drops ? NULL : las_class,
                                     .reshaped_by = drops ? "--drop" : NULL};
    VC_TRY(vc_rows_sink_open(given, &request, &job->rows));
    job->verdicts = vc_verdict_sink_to(job->rows ? job->rows : given, drops,
                                       options->radius ? NULL : sigma, job->base.join.directory);
    job->base.inputs.sink = &job->verdicts.base;
    return VICINO_OK;
}

static vicino_status open_search(vc_job *job, const vicino_outlier_options *options) {
    if (!options->radius) {
        return vc_job_open_knn(job, &(vicino_knn_options){VICINO_SIZED(vicino_knn_options),
                                                          .k = options->k ? options->k : USUAL_K,
                                                          .index = options->index,
                                                          .method = options->method,
                                                          .strips = options->strips});
    }
    job->rules.enough = options->min_neighbors;
    return vc_job_open_radius(
        job,
        &(vicino_radius_options){VICINO_SIZED(vicino_radius_options), .radius = *options->radius,
                                 .flags = VICINO_COUNT, .index = options->index,
                                 .method = options->method, .strips = options->strips});
}

static vicino_status run_job(outlier_job *job, const vicino_outlier_options *given,
                             vicino_sink *sink, vicino_outlier_report *report) {
    vc_job *base = &job->base;
    vicino_outlier_options options;
    VC_TRY(vc_read_options(base->ctx, given, &options, sizeof options));
    VC_TRY(vc_join_check_handles(base->ctx, base->inputs.data, NULL, sink));
    VC_TRY(check_options(base->ctx, &options));
    VC_TRY(vc_refuse_degrees(base->inputs.data, options.index,
                             "project it to metres first, or for great-circle distances without z, "
                             "give --columns y,x --metric haversine"));
    job->min_neighbors = options.min_neighbors;
    VC_TRY(sink ? open_sinks(job, &options, sink) : VICINO_OK);
    VC_TRY(open_search(base, &options));
    VC_TRY(vc_job_run(base));
    const vicino_outlier_report found = {.points = vc_index_points(base->join.queries),
                                         .outliers = job->verdicts.outliers,
                                         .threshold =
                                             options.radius ? NAN : job->verdicts.threshold};
    if (report) {
        vc_write_sized(report, &found, sizeof found);
    }
    return VICINO_OK;
}

vicino_status vicino_outliers(vicino_context *context, vicino_source *points,
                              const vicino_outlier_options *options, vicino_sink *sink,
                              vicino_outlier_report *report) {
    vc_enter(context);
    outlier_job job = {
        .base = {.ctx = context, .inputs.data = points, .consumer.take = score, .table = &SCORES}};
    const vicino_status status = vc_job_close(&job.base, run_job(&job, options, sink, report));
    vicino_sink_close(job.base.inputs.sink);
    vicino_sink_close(job.rows);
    return vc_leave(context, status);
}
