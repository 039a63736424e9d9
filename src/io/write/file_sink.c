/* The sink that writes files: one of text, or up to three arrays that are published together. */
#include <inttypes.h>
#include <stdlib.h>

#include "base/memory.h"
#include "io/write/writer.h"

enum { MAX_WRITERS = 3, OPTION_TEXTS = 5 };
/* The outputs' buffers may take about this fraction of the budget, and so may the labels. */
enum { BUDGET_DIVISOR = 8 };

typedef struct file_sink {
    vicino_sink base;
    vc_writer writers[MAX_WRITERS]; /* the main one first */
    size_t writer_count;
    _Atomic uint64_t rows;
    bool with_ids;
    vicino_output_options options;
    char *option_texts[OPTION_TEXTS]; /* as small as the sink, and like it not charged */
    bool is_directory;                /* which only whole rows can go to; it then has no writer */
} file_sink;

static bool is_text(const vc_writer *writer) {
    return writer->format->kind == VC_FORMAT_TEXT;
}

static const vc_encoder *encoder_of(const vc_writer *writer) {
    return is_text(writer) ? &vc_text_encoder : &vc_array_encoder;
}

static bool has_array_of(const file_sink *files, vc_field field) {
    for (size_t i = 1; i < files->writer_count; i++) {
        if (files->writers[i].field == field) {
            return true;
        }
    }
    return false;
}

static vicino_status check_shape(const file_sink *files, const vc_result_shape *shape) {
    vicino_context *ctx = files->base.ctx;
    const vc_result_table *table = shape->table;
    if (files->is_directory) {
        return vc_destination_refuse_directory(ctx, files->options.path);
    }
    if (files->writers->format->needs_whole_rows) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT,
                       "cannot write %s: .%s is not an output format for %s, but for whole rows, "
                       "as `join` writes them; use csv, tsv, npy, ivecs, fvecs, parquet or arrow",
                       files->writers->output.destination.name, files->writers->format->name,
                       table->contents);
    }
    if (has_array_of(files, VC_FIELD_DISTANCE) && !vc_result_columns(table, VC_FIELD_DISTANCE)) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT, "%s have no distances: leave out --distances",
                       table->contents);
    }
    if (has_array_of(files, VC_FIELD_QUERY) && table->columns->field == VC_FIELD_COUNT) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT, "a total has no ids: leave out --query-ids");
    }
    const bool ragged =
        table->ragged && !(shape->queries->rows_exact && shape->queries->expected_rows == 1);
    if ((shape->any_order || shape->is_sparse || ragged) && !is_text(files->writers) &&
        !has_array_of(files, VC_FIELD_QUERY)) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT,
                       "with %s, nothing in %s would say which query a row belongs to: "
                       "add --query-ids FILE.npy, or write CSV",
                       ragged             ? "a row for each match"
                       : shape->is_sparse ? "--since"
                                          : "--order any",
                       files->writers->output.destination.name);
    }
    for (size_t i = 0; i < files->writer_count; i++) {
        VC_TRY(vc_destination_spare(&files->writers[i].output.destination, shape->data));
        VC_TRY(vc_destination_spare(&files->writers[i].output.destination, shape->queries));
    }
    return VICINO_OK;
}

static vicino_status plan_writer(vc_writer *writer, vc_sink_needs *needs) {
    const vc_encoder *encoder = encoder_of(writer);
    size_t memory = 0;
    VC_TRY(encoder->plan(writer));
    VC_TRY(vc_output_plan(&writer->output, &memory));
    VC_TRY(vc_output_spare_terminal(&writer->output, is_text(writer)));
    needs->memory += memory + writer->labeller.memory;
    needs->worker_memory += vc_write_buffer_memory(encoder->buffer_capacity);
    needs->only_numbers = !is_text(writer);
    needs->uses_distances |= is_text(writer) || writer->field == VC_FIELD_DISTANCE;
    needs->rounds_distances |=
        writer->field == VC_FIELD_DISTANCE && !is_text(writer) && vc_array_narrows(writer);
    return VICINO_OK;
}

static vicino_status plan_files(vicino_sink *sink, const vc_result_shape *shape,
                                vc_sink_needs *needs) {
    file_sink *files = (file_sink *)sink;
    VC_TRY(check_shape(files, shape));
    const vc_result_table *table =
        files->with_ids && shape->table->with_ids ? shape->table->with_ids : shape->table;
    files->writers->field = table->array;
    for (size_t i = 0; i < files->writer_count; i++) {
        files->writers[i].shape = *shape;
        files->writers[i].shape.table = table;
        VC_TRY(plan_writer(&files->writers[i], needs));
    }
    return VICINO_OK;
}

static size_t enlarge_files(vicino_sink *sink, size_t spare) {
    file_sink *files = (file_sink *)sink;
    const size_t share = sink->ctx->memory.budget / BUDGET_DIVISOR;
    const size_t count = files->writer_count;
    size_t taken = 0;
    for (size_t i = 0; i < count; i++) {
        vc_writer *writer = &files->writers[i];
        taken += vc_output_enlarge(&writer->output, share / count, (spare - taken) / (count - i));
        taken += vc_labeller_enlarge(&writer->labeller, share, spare - taken);
    }
    return taken;
}

static void add_disk_need(const vicino_sink *sink, vc_result_size size, vc_disk_need *need) {
    const file_sink *files = (const file_sink *)sink;
    for (size_t i = 0; i < files->writer_count; i++) {
        const vc_writer *writer = &files->writers[i];
        const vc_output *output = &writer->output;
        const double bytes = encoder_of(writer)->least_bytes(writer, size);
        if (!output->destination.is_stream && !output->compressed &&
            (!size.claimed_only || (!is_text(writer) && vc_output_will_claim(output, bytes)))) {
            vc_disk_add(need, VC_DISK_OUTPUT, output->destination.directory, bytes);
        }
    }
}

static vicino_status begin_files(vicino_sink *sink, uint64_t rows, size_t workers) {
    file_sink *files = (file_sink *)sink;
    for (size_t i = 0; i < files->writer_count; i++) {
        vc_writer *writer = &files->writers[i];
        writer->promised_rows = rows;
        writer->workers = vc_max(workers, 1);
        VC_TRY(vc_write_buffers_create(sink->ctx, writer->workers,
                                       encoder_of(writer)->buffer_capacity, vc_output_write,
                                       &writer->output, &writer->buffers));
        VC_TRY(encoder_of(writer)->begin(writer));
    }
    return VICINO_OK;
}

static vicino_status write_files(vicino_sink *sink, vc_task *task, const vicino_results *rows,
                                 bool last) {
    file_sink *files = (file_sink *)sink;
    files->rows += rows->rows;
    for (size_t i = 0; i < files->writer_count && rows->rows; i++) {
        const vc_writer *writer = &files->writers[i];
        writer->buffers[task->worker].task = task;
        VC_TRY(encoder_of(writer)->encode(writer, &writer->buffers[task->worker], rows, last));
    }
    for (size_t i = 0; i < files->writer_count && last; i++) {
        VC_TRY(vc_buffer_flush(&files->writers[i].buffers[task->worker]));
    }
    return VICINO_OK;
}

static void close_writers(file_sink *files) {
    for (size_t i = 0; i < files->writer_count; i++) {
        vc_writer *writer = &files->writers[i];
        vc_output_close(&writer->output);
        vc_labeller_close(&writer->labeller);
        vc_free(writer->ctx, writer->buffers);
        writer->buffers = NULL;
    }
}

static vicino_status finish_files(vicino_sink *sink) {
    file_sink *files = (file_sink *)sink;
    const uint64_t rows = files->rows;
    const uint64_t promised = files->writers->promised_rows;
    if (promised != VC_ROWS_UNKNOWN && promised != rows) {
        return vc_fail(sink->ctx, VICINO_ERROR_INPUT,
                       "%s was to have %" PRIu64 " rows, but got %" PRIu64
                       ": run again once the input has stopped changing",
                       files->writers->output.destination.name, promised, rows);
    }
    vc_destination *destinations[MAX_WRITERS];
    for (size_t i = 0; i < files->writer_count; i++) {
        VC_TRY(encoder_of(&files->writers[i])->finish(&files->writers[i], rows));
        destinations[i] = &files->writers[i].output.destination;
    }
    VC_TRY(vc_destinations_publish(destinations, files->writer_count));
    close_writers(files);
    return VICINO_OK;
}

static void close_files(vicino_sink *sink) {
    close_writers((file_sink *)sink);
    for (size_t i = 0; i < OPTION_TEXTS; i++) {
        free(((file_sink *)sink)->option_texts[i]);
    }
    free(sink);
}

/* `usual` is the format when neither `format_name` nor the path names one. */
static vicino_status add_writer(file_sink *files, const char *path, const char *format_name,
                                vc_format_kind usual) {
    vicino_context *ctx = files->base.ctx;
    vc_writer *writer = &files->writers[files->writer_count++];
    writer->ctx = ctx;
    writer->format = vc_format_of(usual);
    VC_TRY(vc_destination_find(ctx, &writer->output.destination, path));
    for (const vc_writer *other = files->writers; other < writer; other++) {
        if (vc_destination_same(&other->output.destination, &writer->output.destination)) {
            return vc_fail(ctx, VICINO_ERROR_ARGUMENT,
                           "%s and %s are the same file: give each output its own",
                           other->output.destination.name, writer->output.destination.name);
        }
    }
    VC_TRY(vc_format_choose(ctx, format_name, path, &writer->format, &writer->output.compressed));
    if (path && !format_name && !vc_names_directory(path)) {
        vc_format_warn_of_name(ctx, path, writer->format);
    }
    /* Under the extension of a text format that only whole rows have, results are as usual. */
    if (!format_name && is_text(writer) && writer->format->needs_whole_rows) {
        writer->format = vc_format_of(usual);
    }
    writer->output.converted = writer->format->converted;
    return VICINO_OK;
}

static vicino_status add_array(file_sink *files, const char *path, const char *option,
                               vc_field field, vc_format_kind vecs_kind) {
    if (!path) {
        return VICINO_OK;
    }
    const vc_writer *first = files->writers;
    vc_writer *added = &files->writers[files->writer_count];
    VC_TRY(add_writer(files, path, NULL,
                      first->format->kind == VC_FORMAT_NPY ? VC_FORMAT_NPY : vecs_kind));
    added->field = field;
    added->is_compact = first->is_compact;
    if (added->format->needs_whole_rows || added->format->converted || first->format->converted) {
        return vc_fail(files->base.ctx, VICINO_ERROR_ARGUMENT,
                       "%s goes with arrays, as in -o neighbors.npy %s FILE.npy", option, option);
    }
    if (is_text(first) || is_text(added)) {
        return vc_fail(files->base.ctx, VICINO_ERROR_ARGUMENT,
                       "%s is text, but %s goes with arrays, as in -o neighbors.npy %s FILE.npy; "
                       "text output has all its columns in one file",
                       (is_text(first) ? first : added)->output.destination.name, option, option);
    }
    return VICINO_OK;
}

static vicino_status keep_options(file_sink *files, const vicino_output_options *given) {
    static const uint64_t FLAGS =
        VICINO_RAW_TEXT | VICINO_WITH_IDS | VICINO_COMPACT_DTYPES | VICINO_OVERWRITE;
    vicino_output_options *options = &files->options;
    VC_TRY(vc_read_options(files->base.ctx, given, options, sizeof *options));
    if (options->flags & ~FLAGS) {
        return vc_fail(files->base.ctx, VICINO_ERROR_ARGUMENT,
                       "the output flags %#" PRIx64 " are unknown: use a newer library",
                       options->flags);
    }
    const char **members[OPTION_TEXTS] = {&options->path, &options->format,
                                          &options->distances_path, &options->query_ids_path,
                                          &options->suffix};
    for (size_t i = 0; i < OPTION_TEXTS; i++) {
        if (*members[i]) {
            *members[i] = files->option_texts[i] = strdup(*members[i]);
            VC_TRY(vc_check_allocated(files->base.ctx, files->option_texts[i]));
        }
    }
    return VICINO_OK;
}

static vicino_status configure(file_sink *files, const vicino_output_options *given) {
    VC_TRY(keep_options(files, given));
    const vicino_output_options options = files->options;
    files->is_directory = vc_names_directory(options.path);
    if (files->is_directory) {
        return VICINO_OK;
    }
    VC_TRY(add_writer(files, options.path, options.format, VC_FORMAT_TEXT));
    vc_writer *first = files->writers;
    first->raw_text = options.flags & VICINO_RAW_TEXT;
    files->with_ids = options.flags & VICINO_WITH_IDS;
    if (files->with_ids && !is_text(first)) {
        return vc_fail(files->base.ctx, VICINO_ERROR_ARGUMENT,
                       "--with-ids goes with text; an array's ids go to --query-ids FILE.npy");
    }
    first->is_compact = options.flags & VICINO_COMPACT_DTYPES;
    if (first->is_compact && is_text(first)) {
        return vc_fail(files->base.ctx, VICINO_ERROR_ARGUMENT,
                       "%s is text, but --output-dtype compact goes with arrays, such as .npy",
                       first->output.destination.name);
    }
    files->base.directory =
        first->output.destination.is_stream ? NULL : first->output.destination.directory;
    VC_TRY(add_array(files, options.distances_path, "--distances", VC_FIELD_DISTANCE,
                     VC_FORMAT_FVECS));
    return add_array(files, options.query_ids_path, "--query-ids", VC_FIELD_QUERY, VC_FORMAT_IVECS);
}

static const vc_sink_ops OPS = {.plan = plan_files,
                                .enlarge = enlarge_files,
                                .add_disk_need = add_disk_need,
                                .begin = begin_files,
                                .write = write_files,
                                .finish = finish_files,
                                .close = close_files};

const vicino_output_options *vc_sink_file_options(const vicino_sink *sink) {
    return sink->ops == &OPS ? &((const file_sink *)sink)->options : NULL;
}

static vicino_status open_files(vicino_context *ctx, const vicino_output_options *options,
                                vicino_sink **sink) {
    *sink = NULL;
    file_sink *files = calloc(1, sizeof *files);
    VC_TRY(vc_check_allocated(ctx, files));
    files->base = (vicino_sink){.ops = &OPS, .ctx = ctx};
    const vicino_status status = configure(files, options);
    if (status == VICINO_OK) {
        *sink = &files->base;
    } else {
        close_files(&files->base);
    }
    return status;
}

vicino_status vicino_sink_open(vicino_context *context, const vicino_output_options *options,
                               vicino_sink **sink) {
    vc_enter(context);
    return vc_leave(context, open_files(context, options, sink));
}
