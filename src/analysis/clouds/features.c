/* vicino_features(): normals, and the other features of each neighbourhood's covariance. */
#include "analysis/clouds/covariance.h"
#include "analysis/clouds/degrees.h"
#include "io/read/phrase.h"
#include "io/rows/sink.h"
#include "query/job/job.h"

static const char *const NAMES[VC_FEATURES] = {
    "nx",          "ny",         "nz",         "curvature",    "linearity",
    "planarity",   "sphericity", "anisotropy", "omnivariance", "eigenentropy",
    "verticality", "l1",         "l2",         "l3",           "neighbors"};

typedef struct feature_job {
    vc_job base;
    const vc_covariance_kernel *kernel;
    const double *viewpoint;
    vc_feature chosen[VC_FEATURES];
    size_t count;
    uint32_t wanted; /* one bit for each of them */
    vc_new_column new_columns[VC_FEATURES];
    vc_result_column columns[VC_FEATURES + 2];
    vc_result_table table;
    vicino_sink *rows;
} feature_job;

typedef struct worker_state {
    vc_shapes shapes;
    int64_t queries[VC_SHAPE_BATCH];
    size_t latest; /* the entry of the latest neighbourhood, which outlasts its batch */
    vc_moments parts;
    uint64_t undefined;
} worker_state;

/* ---- The consumer ---- */

static vicino_status write_shapes(const feature_job *job, size_t worker, worker_state *mine) {
    vc_shapes *shapes = &mine->shapes;
    job->kernel->solve(shapes, job->wanted);
    for (size_t at = 0; at < shapes->count; at++) {
        const vc_neighborhood of = {.query = mine->queries[at], .size = (size_t)shapes->points[at]};
        vc_value *row = NULL;
        VC_TRY(vc_row_writer_add(&job->base.rows, worker, &of, &row));
        for (size_t i = 0; i < job->count; i++) {
            row[i] = job->chosen[i] == VC_NEIGHBORS
                         ? (vc_value){.integer = (int64_t)of.size}
                         : (vc_value){.real = shapes->features[job->chosen[i]][at]};
        }
        mine->undefined += isnan(shapes->features[VC_NZ][at]) != 0;
    }
    shapes->count = 0;
    return VICINO_OK;
}

static void repeat_shape(vc_shapes *shapes, size_t to, size_t from) {
    for (size_t i = 0; i < VC_MOMENTS; i++) {
        shapes->sums[i][to] = shapes->sums[i][from];
    }
    shapes->points[to] = shapes->points[from];
    shapes->scales[to] = shapes->scales[from];
}

/* The k nearest leave the query out, but its offsets would add nothing to the sums. */
static void add_shape(const feature_job *job, worker_state *mine, const vc_neighborhoods *found,
                      const vc_neighborhood *of) {
    vc_shapes *shapes = &mine->shapes;
    const size_t at = shapes->count++;
    if (found->part == VC_LAST_PART) {
        vc_shapes_set(shapes, at, &mine->parts, found->reach);
        shapes->points[at] = (double)mine->parts.points;
        mine->parts = (vc_moments){0};
    } else if (of->size == 0 && !found->k) {
        repeat_shape(shapes, at, mine->latest);
    } else {
        job->kernel->sum_whole(of, shapes, at);
        shapes->points[at] = (double)(of->size + (found->k > 0));
    }
    for (size_t axis = 0; job->viewpoint && axis < 3; axis++) {
        shapes->sights[axis][at] = job->viewpoint[axis] - of->query_coordinates[axis];
    }
    mine->queries[at] = of->query;
    mine->latest = at;
}

static vicino_status take(vc_job *base, vc_task *task, const vc_neighborhoods *found) {
    const feature_job *job = (feature_job *)base;
    worker_state *mine = vc_job_state(base, task->worker);
    for (vc_neighborhood each = {0}; vc_next_neighborhood(found, &each);) {
        if (found->part != VC_WHOLE) {
            job->kernel->add_part(&each, found->copies, found->reach, &mine->parts);
        }
        if (found->part != VC_PART) {
            add_shape(job, mine, found, &each);
        }
        VC_TRY(mine->shapes.count == VC_SHAPE_BATCH ? write_shapes(job, task->worker, mine)
                                                    : VICINO_OK);
    }
    return write_shapes(job, task->worker, mine);
}

/* ---- The options ---- */

/* Viewers expect normals as float32. The other reals keep all their digits. */
static void add_column(feature_job *job, vc_feature feature) {
    const bool is_count = feature == VC_NEIGHBORS;
    job->new_columns[job->count] = (vc_new_column){NAMES[feature], is_count           ? VC_I64
                                                                   : feature <= VC_NZ ? VC_F32
                                                                                      : VC_F64};
    job->columns[job->count + 1] =
        (vc_result_column){is_count ? VC_FIELD_INTEGER : VC_FIELD_REAL, NAMES[feature]};
    job->chosen[job->count++] = feature;
    job->wanted |= 1U << feature;
}

static vicino_status choose_features(feature_job *job, const char *list) {
    job->columns[0] = (vc_result_column){VC_FIELD_QUERY, "point"};
    job->table = (vc_result_table){.contents = "features",
                                   .columns = job->columns,
                                   .array = VC_FIELD_REAL,
                                   .has_counts = true};
    for (const char *name = list;; name++) {
        name += strspn(name, " ");
        const size_t length = strcspn(name, ", ");
        vc_feature feature = 0;
        while (feature < VC_FEATURES &&
               (strlen(NAMES[feature]) != length || strncmp(NAMES[feature], name, length) != 0)) {
            feature++;
        }
        if (feature == VC_FEATURES) {
            vc_phrase known = {0};
            for (size_t i = 0; i < VC_FEATURES; i++) {
                vc_phrase_add(&known, "%s%s", i ? ", " : "", NAMES[i]);
            }
            return vc_fail(job->base.ctx, VICINO_ERROR_ARGUMENT,
                           "--features: there is no feature '%s': choose from %s",
                           vc_excerpt_of(name, length).text, known.text);
        }
        if (job->wanted >> feature & 1) {
            return vc_fail(job->base.ctx, VICINO_ERROR_ARGUMENT,
                           "--features has %s twice: leave one out", NAMES[feature]);
        }
        add_column(job, feature);
        name += length;
        if (!*name) {
            return VICINO_OK;
        }
    }
}

static vicino_status check_options(vicino_context *ctx, const vicino_feature_options *options) {
    const char *fault = NULL;
    if (!options->k && !options->radius) {
        fault = "features need the size of a neighbourhood: give -k, --radius or both";
    } else if (options->radius && !(*options->radius >= 0)) {
        fault = "the radius must be 0 or more";
    }
    for (size_t axis = 0; options->viewpoint && axis < 3; axis++) {
        if (!(fabs(options->viewpoint[axis]) <= VC_MAX_MAGNITUDE)) {
            fault = "--viewpoint needs three finite numbers, of at most 1e150";
        }
    }
    return fault ? vc_fail(ctx, VICINO_ERROR_ARGUMENT, "%s", fault) : VICINO_OK;
}

/* Empty text has no dimensions of its own. */
static vicino_status check_space(const vc_join *join) {
    const vc_space *space = &join->data->space;
    const vicino_source *points = join->data_source;
    const char *where = points->index ? "build the index again with" : "give";
    if (vc_is_on_sphere(&space->metric)) {
        return vc_fail(
            join->ctx, VICINO_ERROR_ARGUMENT,
            "features need 3-D Euclidean points, but those of %s are angles on a sphere: "
            "project them to x, y and z in one unit of length",
            points->name);
    }
    if (space->dimensions != 3 && points->dimensions != 0) {
        return vc_fail(
            join->ctx, VICINO_ERROR_ARGUMENT,
            "features need 3-D points, but those of %s have %zu coordinate%s: %s --columns "
            "that name x, y and z",
            points->name, space->dimensions, space->dimensions == 1 ? "" : "s", where);
    }
    if (space->metric.distance != vc_euclidean || space->periods) {
        return vc_fail(join->ctx, VICINO_ERROR_ARGUMENT,
                       "features need Euclidean points, but those of %s have %s%s: %s --metric "
                       "euclidean and no --period",
                       points->name, space->periods ? "periodic axes" : "the metric ",
                       space->periods ? "" : space->name, where);
    }
    return VICINO_OK;
}

/* ---- The job ---- */

static vicino_status open_search(vc_job *job, const vicino_feature_options *options) {
    job->rules.is_summed = true;
    if (options->k) {
        return vc_job_open_knn(
            job, &(vicino_knn_options){VICINO_SIZED(vicino_knn_options), .k = options->k,
                                       .max_distance = options->radius, .index = options->index,
                                       .method = options->method, .strips = options->strips});
    }
    return vc_job_open_radius(
        job,
        &(vicino_radius_options){VICINO_SIZED(vicino_radius_options), .radius = *options->radius,
                                 .flags = VICINO_INCLUDE_SELF, .index = options->index,
                                 .method = options->method, .strips = options->strips});
}

static void warn_of_undefined(const vc_job *job) {
    uint64_t undefined = 0;
    for (size_t i = 0; i < job->workers; i++) {
        undefined += ((const worker_state *)vc_job_state(job, i))->undefined;
    }
    if (undefined) {
        vc_notice(
            job->ctx, VICINO_WARNING,
            "the features of %zu of %zu points are NaN, since their neighbourhoods have fewer "
            "than 3 points, or only coincident ones",
            undefined, vc_index_points(job->join.queries));
    }
}

static vicino_status run_job(feature_job *job, const vicino_feature_options *given,
                             vicino_sink *sink) {
    vc_job *base = &job->base;
    vicino_source *points = base->inputs.data;
    vicino_feature_options options;
    VC_TRY(vc_read_options(base->ctx, given, &options, sizeof options));
    VC_TRY(vc_join_check_handles(base->ctx, points, NULL, sink));
    VC_TRY(check_options(base->ctx, &options));
    VC_TRY(choose_features(job, options.features ? options.features : "nx,ny,nz,curvature"));
    VC_TRY(vc_refuse_degrees(points, options.index, "project it to metres first"));
    job->kernel = VC_KERNEL_FOR(vc_covariance_kernel, base->ctx->isa);
    job->viewpoint = options.viewpoint;
    const vc_rows_request request = {points, .values = job->new_columns, .value_count = job->count};
    VC_TRY(sink ? vc_rows_sink_open(sink, &request, &job->rows) : VICINO_OK);
    base->inputs.sink = job->rows ? job->rows : sink;
    VC_TRY(open_search(base, &options));
    VC_TRY(check_space(&base->join));
    VC_TRY(vc_job_run(base));
    warn_of_undefined(base);
    return VICINO_OK;
}

vicino_status vicino_features(vicino_context *context, vicino_source *points,
                              const vicino_feature_options *options, vicino_sink *sink) {
    vc_enter(context);
    feature_job job = {
        .base = {.ctx = context,
                 .inputs.data = points,
                 .consumer = {take, .wants_coordinates = true, .state_size = sizeof(worker_state)},
                 .table = &job.table}};
    const vicino_status status = vc_job_close(&job.base, run_job(&job, options, sink));
    vicino_sink_close(job.rows);
    return vc_leave(context, status);
}
