/* vicino_plot(): checks the request, shares out the budget, and has a scene gathered and drawn. */
#include <stdio.h>
#include <strings.h>

#include "analysis/plot/figure.h"
#include "base/memory.h"
#include "io/text_store/source_text.h"
#include "io/write/destination.h"
#include "query/job/join.h"

static const char PURPOSE[] = "plotting";
enum { DEFAULT_SAMPLE = 5000, LEAST_DEFAULT_SAMPLE = 500 };
/* Each point of a sample may cost a page, so by default large pages make it smaller. */
static const size_t SAMPLE_BYTES = 256 * VC_MIB;

typedef struct plot_job {
    vicino_context *ctx;
    vicino_plot_options options;
    vc_destination output;
    uint64_t written;
    vc_join join;
    vc_view view;
    vc_colors colors;
    vc_box box;
    vc_dfs dfs;
    vc_scene *scene;
    vc_dot *sample;
    vc_neighbor *heap;
    vc_contour_grid *grid;
    vc_write_buffer *buffer;
} plot_job;

static vicino_status check_options(vicino_context *ctx, const vicino_plot_options *options) {
    const int limits = (options->k > 0) + (options->radius != NULL);
    const char *fault = NULL;
    if (options->bounds && (options->at || limits)) {
        fault = "a picture shows one query: give --min and --max, or --at, but not both";
    } else if (options->at && limits != 1) {
        fault = "--at needs either -k K or -r R";
    } else if (!options->at && limits) {
        fault = "-k and -r need the place of the query: give --at X,Y,...";
    } else if (options->radius && !(*options->radius >= 0)) {
        fault = "the radius must be 0 or more";
    }
    if (fault) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT, "%s", fault);
    }
    if (options->sample > VC_MOST_SAMPLE) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT,
                       "a sample of %zu points would make too large a file: give at most "
                       "--sample %d",
                       options->sample, VC_MOST_SAMPLE);
    }
    return VICINO_OK;
}

static vicino_status open_output(plot_job *job, const char *path, const vicino_source *data) {
    vc_destination *output = &job->output;
    VC_TRY(vc_destination_find(job->ctx, output, path));
    VC_TRY(vc_destination_spare(output, data));
    const char *extension = strrchr(output->name, '.');
    if (!output->is_stream && extension && !strchr(extension, '/') &&
        strcasecmp(extension, ".svg") != 0) {
        return vc_fail(job->ctx, VICINO_ERROR_ARGUMENT,
                       "%s would hold SVG, the only format of pictures: end its name in .svg",
                       output->name);
    }
    return vc_destination_open(output);
}

/* Needs only the schema, so that a mistake shows before a file is indexed. */
static vicino_status check_query(plot_job *job) {
    const vicino_plot_options *options = &job->options;
    if (options->bounds) {
        return vc_box_init(job->ctx, &job->box, job->join.data, options->bounds);
    }
    return options->at
               ? vc_check_query(job->ctx, &job->join.data->space, options->at, options->dimensions)
               : VICINO_OK;
}

static size_t sample_size(const plot_job *job) {
    const vicino_index *index = job->join.data;
    const size_t affordable = vc_index_bytes(index) > SAMPLE_BYTES
                                  ? SAMPLE_BYTES / index->shape.page_size
                                  : DEFAULT_SAMPLE;
    return job->options.sample ? job->options.sample
                               : vc_clamp(affordable, LEAST_DEFAULT_SAMPLE, DEFAULT_SAMPLE);
}

static size_t heap_size(const plot_job *job) {
    return vc_max(vc_min(job->options.k, vc_index_points(job->join.data)), VC_CLOSE_UP_POINTS);
}

static size_t color_memory(const plot_job *job) {
    return job->options.color ? vc_colors_memory(&job->colors, sample_size(job) + VC_TRACED_POINTS)
                              : 0;
}

static size_t fixed_memory(const plot_job *job) {
    return color_memory(job) + sizeof *job->scene + sizeof *job->grid +
           sample_size(job) * sizeof *job->sample + heap_size(job) * sizeof *job->heap +
           vc_write_buffer_memory(VC_SVG_BUFFER) + vc_dfs_memory(&job->join.data->space) +
           8 * VC_DISK_PAGE;
}

static vicino_status write_bytes(void *receiver, const void *bytes, size_t size) {
    plot_job *job = receiver;
    job->written += size;
    return vc_destination_write(&job->output, bytes, size, job->written - size);
}

static vicino_status set_up(plot_job *job) {
    vicino_context *ctx = job->ctx;
    const size_t least_mapped = vc_join_least_memory(&job->join, 1);
    VC_TRY(vc_memory_require(ctx, fixed_memory(job) + least_mapped, "this job"));
    VC_TRY(vc_join_start(&job->join, 1, vc_memory_available(ctx) - fixed_memory(job)));
    job->join.cursors->read_around = false;
    job->join.residency.has_annexes = false; /* a plot shows the tree as stored, never trimmed */
    VC_TRY(vc_dfs_init(&job->dfs, job->join.cursors, job->join.data, 0));
    VC_TRY(VC_NEW(ctx, job->scene, 1, PURPOSE));
    VC_TRY(VC_NEW(ctx, job->sample, sample_size(job), PURPOSE));
    VC_TRY(VC_NEW(ctx, job->heap, heap_size(job), PURPOSE));
    VC_TRY(VC_NEW(ctx, job->grid, 1, PURPOSE));
    return vc_write_buffers_create(ctx, 1, VC_SVG_BUFFER, write_bytes, job, &job->buffer);
}

static vicino_status draw(plot_job *job) {
    const vicino_plot_options *options = &job->options;
    const vc_query query = {options->bounds ? &job->box : NULL, options->at, options->k,
                            options->radius ? *options->radius : 0};
    vc_scene *scene = job->scene;
    scene->title = options->title ? options->title : job->join.data_source->name;
    scene->view = &job->view;
    scene->dfs = &job->dfs;
    scene->heap = job->heap;
    scene->query = query.box || query.at ? &query : NULL;
    scene->sample_size = sample_size(job);
    scene->sample = job->sample;
    scene->colors = options->color ? &job->colors : NULL;
    VC_TRY(vc_scene_gather(scene));
    if (scene->colors) {
        const vc_dots close_up = {scene->surroundings.dots,
                                  scene->has_close_up ? scene->surroundings.found_kept : 0};
        VC_TRY(vc_colors_assign(&job->colors, job->join.data_source,
                                (vc_dots){scene->sample, scene->sample_count}, close_up));
    }
    VC_TRY(vc_figure_draw(scene, job->grid, &(vc_svg){.buffer = job->buffer}));
    return vc_destinations_publish(&(vc_destination *){&job->output}, 1);
}

static vicino_status run_job(plot_job *job, vicino_source *data) {
    vicino_context *ctx = job->ctx;
    vc_join *join = &job->join;
    const char *color = job->options.color;
    if (color) {
        VC_TRY(vc_join_check_handles(ctx, data, NULL, NULL));
        VC_TRY(vc_index_suit_source(ctx, data, job->options.index));
        VC_TRY(vc_colors_choose(&job->colors, data, color));
    }
    VC_TRY(vc_join_open(ctx, join, &(vc_join_inputs){.data = data, .index = job->options.index}));
    if (!job->output.is_stream) {
        (void)snprintf(join->directory, sizeof join->directory, "%s",
                       vc_destination_temp_directory(&job->output));
    }
    VC_TRY(vc_view_init(ctx, &job->view, join->data, data->name, job->options.axes));
    VC_TRY(check_query(job));
    if (job->colors.is_text) {
        VC_TRY(vc_source_keep_text(data, job->colors.column + 1, join->directory));
    } else {
        job->view.color_axis = job->colors.column;
    }
    VC_TRY(vc_join_load(join, fixed_memory(job)));
    VC_TRY(set_up(job));
    return draw(job);
}

static vicino_status plot(plot_job *job, vicino_source *data, const vicino_plot_options *given,
                          const char *path) {
    vicino_context *ctx = job->ctx;
    VC_TRY(vc_read_options(ctx, given, &job->options, sizeof job->options));
    VC_TRY(check_options(ctx, &job->options));
    vicino_status status = open_output(job, path, data);
    status = status == VICINO_OK ? run_job(job, data) : status;
    vc_destination_close(&job->output);
    return status;
}

vicino_status vicino_plot(vicino_context *context, vicino_source *data,
                          const vicino_plot_options *options, const char *path) {
    vc_enter(context);
    plot_job job = {.ctx = context};
    const vicino_status status = plot(&job, data, options, path);
    vc_free(context, job.buffer);
    vc_free(context, job.grid);
    vc_free(context, job.heap);
    vc_free(context, job.sample);
    vc_free(context, job.scene);
    vc_dfs_free(&job.dfs);
    vc_box_free(context, &job.box);
    vc_view_free(context, &job.view);
    vc_join_close(&job.join);
    return vc_leave(context, status);
}
