/* vicino_cluster(): a job with a search of its own, whose steps are in steps.h. */
#include "analysis/cluster/cluster.h"

#include "analysis/cluster/steps.h"
#include "base/memory.h"
#include "io/rows/sink.h"
#include "query/job/job.h"

enum { DEFAULT_MIN_POINTS = 5 };

/* A waiting row is one integer, which holds the count too. See vc_numbering. */
static const vc_result_table LABELS = {
    .contents = "clusters",
    .columns = VC_COLUMNS({VC_FIELD_QUERY, "id"}, {VC_FIELD_INTEGER, "cluster"}),
    .array = VC_FIELD_INTEGER,
    .flat = true};

typedef struct cluster_job {
    vc_job base;
    vc_runs runs;
    size_t run_memory; /* 0 until the job is planned */
    vc_numbering numbering;
    vc_sizes_file sizes;
    vicino_sink *rows;
} cluster_job;

typedef struct unpacked_rows {
    int64_t labels[VC_WRITTEN_ROWS];
    int64_t counts[VC_WRITTEN_ROWS];
} unpacked_rows;

static size_t search_memory(const vc_job *base, size_t workers) {
    const cluster_job *job = (const cluster_job *)base;
    return vc_max(job->run_memory, vc_runs_least_memory(&job->runs)) +
           vc_run_workers_memory(&job->runs, workers);
}

static vicino_status take_steps(cluster_job *job) {
    vc_runs *runs = &job->runs;
    vc_numbering *numbering = &job->numbering;
    numbering->sizes = &job->sizes;
    numbering->rows = job->base.rows.reorder;
    VC_TRY(vc_runs_open(runs, job->run_memory));
    VC_TRY(vc_link(runs));
    VC_TRY(vc_merge(runs));
    VC_TRY(vc_number(runs, numbering));
    VC_TRY(vc_sizes_finish(&job->sizes));
    return numbering->found <= 1 ? vc_advise_radius(runs, numbering->found) : VICINO_OK;
}

static vicino_status search(vc_job *base) {
    cluster_job *job = (cluster_job *)base;
    const vicino_status status = take_steps(job);
    vc_runs_close(&job->runs);
    return status;
}

static vicino_status write_labels(void *user, vc_task *task, const vicino_results *packed) {
    const vc_job *job = user;
    unpacked_rows *rows = vc_job_state(job, task->worker);
    for (size_t i = 0; i < packed->rows; i++) {
        const int64_t value = packed->classes[i];
        rows->labels[i] = value < 0 ? -1 : (value >> 1) - 1;
        rows->counts[i] = value < 0 ? -1 : value & 1;
    }
    vicino_results results = *packed;
    results.classes = rows->labels;
    results.counts = rows->counts;
    return job->inputs.sink->ops->write(job->inputs.sink, task, &results, true);
}

static vicino_status open_job(cluster_job *job, const vicino_cluster_options *options) {
    static const vc_new_column CLUSTER = {"cluster", VC_I64};
    vc_job *base = &job->base;
    vicino_source *points = base->inputs.data;
    vicino_sink *sink = base->inputs.sink;
    VC_TRY(vc_join_check_handles(base->ctx, points, NULL, sink));
    if (!(options->radius >= 0)) {
        return vc_fail(base->ctx, VICINO_ERROR_ARGUMENT, "--radius must be 0 or more, not %g",
                       options->radius);
    }
    const vc_rows_request request = {.input = points, .values = &CLUSTER, .value_count = 1};
    VC_TRY(sink ? vc_rows_sink_open(sink, &request, &job->rows) : VICINO_OK);
    base->inputs.sink = job->rows ? job->rows : sink;
    VC_TRY(vc_job_open(base, options->index, NULL, 0));
    return options->sizes_path
               ? vc_sizes_open(&job->sizes, options->sizes_path, points, vc_sink_file_options(sink))
               : VICINO_OK;
}

static vicino_status run_job(cluster_job *job, const vicino_cluster_options *given) {
    vc_job *base = &job->base;
    vicino_cluster_options options;
    VC_TRY(vc_read_options(base->ctx, given, &options, sizeof options));
    job->runs.join = &base->join;
    job->runs.radius = fabs(options.radius);
    job->runs.min_points = options.min_points ? options.min_points : DEFAULT_MIN_POINTS;
    job->numbering.min_size = options.min_size;
    VC_TRY(open_job(job, &options));
    base->untried = "clustering tries no other";
    VC_TRY(vc_job_plan(base));
    /* A run's pages and its rows take about as much as its state does. */
    const size_t spare = vc_memory_available(base->ctx) - vc_job_least_memory(base, base->workers);
    job->run_memory =
        vc_min(vc_runs_least_memory(&job->runs) + spare / 3, vc_runs_ample_memory(&job->runs));
    VC_TRY(vc_job_run(base));
    return vc_sizes_publish(&job->sizes);
}

vicino_status vc_cluster_in_runs(vicino_context *context, vicino_source *points,
                                 const vicino_cluster_options *options, vicino_sink *sink,
                                 vicino_cluster_report *report, size_t most_leaves) {
    vc_enter(context);
    cluster_job job = {.base = {.ctx = context,
                                .inputs = {.data = points, .sink = sink},
                                .consumer = {.state_size = sizeof(unpacked_rows),
                                             .write = write_labels,
                                             .search = search,
                                             .search_memory = search_memory},
                                .table = &LABELS},
                       .runs.most_leaves = most_leaves};
    const vicino_status status = vc_job_close(&job.base, run_job(&job, options));
    vicino_sink_close(job.rows);
    vc_sizes_close(context, &job.sizes);
    if (report && status == VICINO_OK) {
        vc_write_sized(report, &job.numbering.report, sizeof *report);
    }
    return vc_leave(context, status);
}

vicino_status vicino_cluster(vicino_context *context, vicino_source *points,
                             const vicino_cluster_options *options, vicino_sink *sink,
                             vicino_cluster_report *report) {
    return vc_cluster_in_runs(context, points, options, sink, report, SIZE_MAX);
}
