#include "io/rows/sink.h"

#include <stdio.h>

#include "base/memory.h"
#include "base/progress.h"
#include "io/rows/directory.h"
#include "io/rows/output.h"

static const char PURPOSE[] = "writing whole rows";
static const size_t ANSWER_BUFFER = 128 * VC_KIB;
/* For one worker, unless rows are very long. */
static const size_t LEAST_MEMORY = 2 * VC_MIB;

typedef struct rows_sink {
    vicino_sink base;
    vc_rows_plan plan;
    char temp_directory[PATH_MAX];
    vc_row_store input;
    vc_row_store own_data; /* unused in a self-join */
    vc_row_store *data;    /* NULL if none of its cells is kept */
    vc_answers answers;
    vc_write_buffer *buffers; /* of answers, and later of the output */
    atomic_bool has_unmatched;
    vc_fetched fetched;
    vc_row_sources from;
    vc_row_output out; /* the only one, or each in turn */
    vc_row_directory directory;
    size_t output_memory;
} rows_sink;

/* ---- Planning ---- */

static vicino_status attach(rows_sink *rows, vc_row_store *store, vc_row_store given) {
    *store = given;
    store->directory = rows->temp_directory;
    return vc_row_store_attach(store);
}

static vicino_status attach_stores(rows_sink *rows) {
    const vc_rows_plan *plan = &rows->plan;
    const vc_rows_request *request = &plan->request;
    VC_TRY(attach(rows, &rows->input,
                  (vc_row_store){request->input, .by_reference = plan->input.by_reference}));
    if (plan->kept.count == 0) {
        return VICINO_OK;
    }
    rows->data = request->data == request->input ? &rows->input : &rows->own_data;
    return rows->data == &rows->input
               ? VICINO_OK
               : attach(rows, rows->data,
                        (vc_row_store){request->data, .keep = request->keep,
                                       .by_reference = plan->data.by_reference});
}

static vicino_status open_output(rows_sink *rows, size_t *memory) {
    vc_row_output *out = &rows->out;
    out->output.compressed = out->target.compressed;
    out->output.converted = out->target.format->converted;
    VC_TRY(vc_output_plan(&out->output, memory));
    return vc_output_spare_terminal(&out->output, out->target.format->kind == VC_FORMAT_TEXT);
}

/* Several files into a name without an extension were more likely meant for a new directory. */
static void warn_of_one_file(const rows_sink *rows) {
    const vicino_output_options *options = rows->plan.options;
    if (rows->out.output.destination.is_stream || options->format ||
        strchr(vc_path_name(options->path), '.') || vc_file_count(rows->plan.request.input) < 2) {
        return;
    }
    vc_notice(rows->base.ctx, VICINO_WARNING,
              "%s will be one CSV file: for a directory with an output for each input, end its "
              "name with /",
              options->path);
}

static vicino_status plan_rows(vicino_sink *sink, const vc_result_shape *shape,
                               vc_sink_needs *needs) {
    rows_sink *rows = (rows_sink *)sink;
    vc_rows_plan *plan = &rows->plan;
    vc_destination *destination = &rows->out.output.destination;
    VC_TRY(plan->is_directory ? VICINO_OK : vc_destination_spare(destination, shape->data));
    VC_TRY(plan->is_directory ? VICINO_OK : vc_destination_spare(destination, shape->queries));
    VC_TRY(vc_rows_plan_make(plan));
    if (plan->is_directory) {
        VC_TRY(vc_row_directory_plan(&rows->directory, plan, shape->data));
        rows->output_memory = rows->directory.compresses ? vc_compressor_memory(1) : 0;
    } else {
        const vc_table *leader = plan->input.leader;
        VC_TRY(vc_rows_target_of(plan, leader->name, leader->format, &leader->form,
                                 &rows->out.target));
        VC_TRY(open_output(rows, &rows->output_memory));
        warn_of_one_file(rows);
    }
    needs->memory =
        LEAST_MEMORY + rows->output_memory + (plan->kept.count ? VC_FETCH_LEAST_MEMORY : 0);
    needs->worker_memory = vc_write_buffer_memory(ANSWER_BUFFER);
    needs->uses_distances = true;
    return attach_stores(rows);
}

static void add_disk_need(const vicino_sink *sink, vc_result_size size, vc_disk_need *need) {
    const rows_sink *rows = (const rows_sink *)sink;
    vc_disk_add(
        need, VC_DISK_TEMPORARY, rows->temp_directory,
        size.claimed_only ? 0 : (double)size.rows * (double)vc_stored_answer_size(&rows->answers));
}

/* ---- Taking the results ---- */

static vicino_status begin_rows(vicino_sink *sink, uint64_t count, size_t workers) {
    (void)count;
    rows_sink *rows = (rows_sink *)sink;
    VC_TRY(vc_temp_file_create(sink->ctx, rows->temp_directory, &rows->answers.file));
    return vc_write_buffers_create(sink->ctx, vc_max(workers, 1), ANSWER_BUFFER,
                                   vc_temp_file_append, &rows->answers.file, &rows->buffers);
}

static vicino_status write_rows(vicino_sink *sink, vc_task *task, const vicino_results *results,
                                bool last) {
    rows_sink *rows = (rows_sink *)sink;
    const vc_rows_request *request = &rows->plan.request;
    const double *values = results->distances ? results->distances : results->values;
    const size_t size = vc_stored_answer_size(&rows->answers);
    vc_write_buffer *buffer = &rows->buffers[task->worker];
    buffer->task = task;
    bool has_unmatched = false;
    for (size_t row = 0; row < results->rows; row++) {
        const bool has_no_point = results->counts && results->counts[row] < 0;
        if (has_no_point && request->input->index) {
            continue;
        }
        VC_TRY(vc_buffer_reserve(buffer, size));
        int64_t *answer = (int64_t *)(void *)buffer->at;
        buffer->at += size;
        if (rows->answers.stores_ids) {
            *answer++ = results->ids[row];
        }
        const bool is_unmatched = request->data && results->neighbors[row] < 0;
        has_unmatched |= is_unmatched;
        if (request->data) {
            *answer++ = results->neighbors[row];
        }
        for (size_t i = 0; i < request->value_count; i++) {
            vc_set_value(answer, VICINO_FLOAT64, i,
                         is_unmatched || has_no_point ? NAN
                         : results->classes           ? (double)results->classes[row]
                                                      : values[row * results->width + i]);
        }
    }
    if (has_unmatched) {
        rows->has_unmatched = true;
    }
    return last ? vc_buffer_flush(buffer) : VICINO_OK;
}

/* ---- Writing ---- */

/* An open file's columns come and go, and so may a header. */
static size_t writing_memory(const void *sink, size_t workers) {
    const rows_sink *rows = sink;
    const size_t each = sizeof(vc_row_worker) + vc_row_cursor_memory(&rows->input) +
                        VC_ANSWERS_SIZE +
                        vc_write_buffer_memory(vc_row_buffer_capacity(&rows->plan, &rows->input)) +
                        VC_THREAD_MEMORY;
    return workers * each + rows->output_memory + 512 * VC_KIB +
           4 * rows->input.most_columns * sizeof(vc_column);
}

static vicino_status create_workers(rows_sink *rows, size_t count) {
    vicino_context *ctx = rows->base.ctx;
    vc_row_sources *from = &rows->from;
    *from = (vc_row_sources){&rows->plan, &rows->input, rows->data, &rows->answers,
                             .fetched = &rows->fetched};
    VC_TRY(vc_write_buffers_create(ctx, count, vc_row_buffer_capacity(&rows->plan, &rows->input),
                                   vc_output_write, NULL, &rows->buffers));
    VC_TRY(VC_NEW(ctx, from->workers, count, PURPOSE));
    from->worker_count = count;
    for (size_t i = 0; i < count; i++) {
        vc_row_worker *next = &from->workers[i];
        next->number = i;
        next->buffer = &rows->buffers[i];
        VC_TRY(vc_row_cursor_init(&rows->input, &next->cursor));
        VC_TRY(vc_allocate(ctx, &next->answers, VC_ANSWERS_SIZE, 1, PURPOSE));
    }
    return VICINO_OK;
}

static vicino_status write_output(rows_sink *rows, size_t spare) {
    vc_destination *destination = &rows->out.output.destination;
    vc_output_enlarge(&rows->out.output, spare, spare);
    VC_TRY(vc_row_output_write(&rows->out, &rows->from));
    return vc_destinations_publish(&destination, 1);
}

static vicino_status write_directory(rows_sink *rows, size_t spare) {
    vc_row_output *out = &rows->out;
    VC_TRY(vc_draft_directory_open(&rows->directory.draft));
    for (size_t number = 0; number < rows->input.file_count; number++) {
        const vc_stored_file *stored = &rows->input.files[number];
        size_t memory = 0;
        vc_output_close(&out->output);
        *out = (vc_row_output){.first_file = number, .end_file = number + 1};
        vc_destination_init(rows->base.ctx, &out->output.destination);
        VC_TRY(vc_row_directory_place(&rows->directory, number, &out->output.destination));
        VC_TRY(vc_rows_target_of(&rows->plan, stored->name, stored->format, &stored->form,
                                 &out->target));
        VC_TRY(open_output(rows, &memory));
        VC_TRY(write_output(rows, spare));
    }
    /* WSL cannot rename a directory while a file in it is open. */
    vc_output_close(&out->output);
    return vc_row_directory_publish(&rows->directory);
}

/* In a self-join, an index has given all its rows before any are marked. */
static vicino_status read_indexes(rows_sink *rows) {
    VC_TRY(rows->input.file_count ? VICINO_OK : vc_row_store_read_index(&rows->input));
    if (!rows->data || rows->data->by_reference) {
        return VICINO_OK;
    }
    const vicino_source *data = rows->data->source;
    const size_t available = vc_memory_available(data->ctx);
    const size_t needed = data->read_memory + LEAST_MEMORY + VC_FETCH_LEAST_MEMORY;
    VC_TRY(vc_mark_matched(rows->data,
                           rows->data->file_count ? data->rows_numbered : data->id_count,
                           &rows->answers, (available - vc_min(available, needed)) / 8));
    return rows->data->file_count ? VICINO_OK : vc_row_store_read_index(rows->data);
}

static void warn_of_encoding(const rows_sink *rows) {
    bool guessed = false;
    for (size_t i = 0; i < rows->from.worker_count; i++) {
        guessed |= rows->from.workers[i].cursor.guessed_encoding;
    }
    if (guessed || rows->fetched.guessed_encoding) {
        vc_notice(rows->base.ctx, VICINO_WARNING,
                  "%s is not UTF-8: its text was taken as Windows-1252; --encoding names another",
                  (guessed ? &rows->input : rows->data)->source->name);
    }
}

static vicino_status finish_rows(vicino_sink *sink) {
    rows_sink *rows = (rows_sink *)sink;
    vicino_context *ctx = sink->ctx;
    const uint64_t count = vc_answers_count(&rows->answers);
    VC_FREE(ctx, rows->buffers);
    VC_TRY(read_indexes(rows));
    vc_rows_plan_numbers(&rows->plan, rows->has_unmatched);
    VC_TRY(vc_memory_require(ctx, writing_memory(rows, 1), PURPOSE));
    const size_t workers = vc_memory_workers(
        ctx, vc_div_up(count, vc_answers_at_once(&rows->answers) / 4), writing_memory, rows);
    const size_t least = writing_memory(rows, workers);
    const size_t spare = (vc_memory_available(ctx) - least) / 8;
    VC_TRY(rows->data && !rows->data->by_reference
               ? vc_fetch(&rows->plan, rows->data, &rows->answers, least + spare, &rows->fetched)
               : VICINO_OK);
    VC_TRY(create_workers(rows, workers));
    vc_phase_begin(ctx, "writing", count);
    rows->out.end_file = rows->input.file_count;
    VC_TRY(rows->plan.is_directory ? write_directory(rows, spare) : write_output(rows, spare));
    warn_of_encoding(rows);
    return VICINO_OK;
}

/* ---- Opening and closing ---- */

static void close_rows(vicino_sink *sink) {
    rows_sink *rows = (rows_sink *)sink;
    vicino_context *ctx = sink->ctx;
    for (size_t i = 0; i < rows->from.worker_count; i++) {
        vc_row_cursor_free(ctx, &rows->from.workers[i].cursor);
        vc_free(ctx, rows->from.workers[i].answers);
    }
    vc_free(ctx, rows->from.workers);
    vc_free(ctx, rows->buffers);
    vc_output_close(&rows->out.output);
    vc_row_directory_close(&rows->directory);
    vc_string_reorder_destroy(&rows->fetched.cells);
    vc_temp_file_close(&rows->answers.file);
    vc_row_store_close(&rows->input);
    vc_row_store_close(&rows->own_data);
    vc_rows_plan_close(&rows->plan);
    vc_free(ctx, rows);
}

static vicino_status check_options(vicino_context *ctx, const vicino_output_options *options) {
    const char *alien = options->distances_path                  ? "--distances"
                        : options->query_ids_path                ? "--query-ids"
                        : options->flags & VICINO_WITH_IDS       ? "--with-ids"
                        : options->flags & VICINO_COMPACT_DTYPES ? "--output-dtype compact"
                                                                 : NULL;
    return alien ? vc_fail(ctx, VICINO_ERROR_ARGUMENT,
                           "%s does not go with whole rows: leave it out", alien)
                 : VICINO_OK;
}

static vicino_status find_destination(rows_sink *rows) {
    vc_rows_plan *plan = &rows->plan;
    const vicino_output_options *options = plan->options;
    vc_destination *destination = &rows->out.output.destination;
    plan->is_directory = vc_names_directory(options->path);
    plan->format = plan->is_directory ? NULL : vc_format_of(VC_FORMAT_TEXT);
    VC_TRY(vc_format_choose(plan->ctx, options->format, plan->is_directory ? NULL : options->path,
                            &plan->format, &plan->compressed));
    if (plan->format &&
        (plan->format->kind == VC_FORMAT_IVECS || plan->format->kind == VC_FORMAT_FVECS)) {
        return vc_fail(plan->ctx, VICINO_ERROR_ARGUMENT,
                       ".%s does not hold whole rows: use csv, tsv, npy, las, laz, ply or parquet",
                       plan->format->name);
    }
    if (plan->is_directory) {
        VC_TRY(vc_row_directory_find(plan->ctx, options->path, &rows->directory));
        rows->base.directory = rows->directory.draft.parent;
    } else {
        VC_TRY(vc_destination_find(plan->ctx, destination, options->path));
        rows->base.directory = destination->is_stream ? NULL : destination->directory;
    }
    (void)snprintf(rows->temp_directory, PATH_MAX, "%s",
                   vc_temp_directory(plan->ctx, rows->base.directory));
    return VICINO_OK;
}

vicino_status vc_rows_sink_open(vicino_sink *given, const vc_rows_request *request,
                                vicino_sink **sink) {
    static const vc_sink_ops ops = {.plan = plan_rows,
                                    .add_disk_need = add_disk_need,
                                    .begin = begin_rows,
                                    .write = write_rows,
                                    .finish = finish_rows,
                                    .close = close_rows};
    vicino_context *ctx = given->ctx;
    const vicino_output_options *options = vc_sink_file_options(given);
    *sink = NULL;
    if (!options) {
        return VICINO_OK;
    }
    VC_TRY(vc_sink_claim(given));
    VC_TRY(check_options(ctx, options));
    vc_memory_overdraw(ctx);
    rows_sink *rows = NULL;
    VC_TRY(VC_NEW(ctx, rows, 1, PURPOSE));
    *sink = &rows->base;
    rows->base = (vicino_sink){.ops = &ops, .ctx = ctx};
    rows->plan = (vc_rows_plan){ctx, *request, .options = options};
    rows->answers.words = (request->data ? 2U : 1U) + request->value_count;
    rows->answers.stores_ids = request->reshaped_by || request->input->index;
    vc_destination_init(ctx, &rows->out.output.destination);
    return find_destination(rows);
}
