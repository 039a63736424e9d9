/* Reads the files of a source in turn, numbers their rows, and reports their invalid points. */
#include <inttypes.h>

#include "io/read/batch.h"
#include "io/read/files.h"
#include "io/rows/store.h"

static vicino_status begin_input(vc_file_source *files) {
    const vicino_source *base = &files->base;
    if (vc_files_await_columns(files)) {
        return vc_fail(base->ctx, VICINO_ERROR_ARGUMENT,
                       "this job lists no columns: open %s without "
                       "VICINO_COORDINATES_LISTED_BY_JOB",
                       base->name);
    }
    VC_TRY(vc_files_prepare(files, files->current));
    vc_table *table = files->inputs[files->current].table;
    if (table->column_count &&
        (table->dimensions != base->dimensions || table->geographic != base->geographic ||
         (!files->options.dtype && table->dtype > base->dtype))) {
        return vc_refuse(table, " changed while it was open: %s", "run again once it is complete");
    }
    if (table->column_count && table->text_count != base->text_column_count) {
        return vc_refuse(table,
                         " gives --id and --keep other columns than %s does: list them by name",
                         files->leader_points.name);
    }
    table->dtype = base->dtype;
    vc_table_limit(table, base->space);
    /* A reader of records that stopped at an invalid one could not go on to count the others. */
    if (table->column_count && !table->reader->counts_lines) {
        files->lenient = files->options;
        files->lenient.flags |= VICINO_SKIP_INVALID;
        table->options = &files->lenient;
    }
    if (table->remark.length && table->column_count) {
        vc_notice(base->ctx, VICINO_WARNING, "%s: %s", table->name, table->remark.text);
    }
    if (table->choice.length && strcmp(table->choice.text, files->choice.text) != 0) {
        vc_notice(base->ctx, table->choice_kind, "%s: %s", table->name, table->choice.text);
        files->choice = table->choice;
    }
    files->reading = true;
    files->skipped = 0;
    files->first_id = base->rows_numbered;
    files->guessed_encoding = table->guessed_encoding;
    VC_TRY(base->row_store
               ? vc_row_store_begin_file(base->row_store, table, &files->inputs[files->current])
               : VICINO_OK);
    if (table->stream) {
        table->stream->remembers = false;
    }
    return VICINO_OK;
}

/* Among several files, one that simply has no rows is no surprise, unless no other has points. */
static void warn_if_no_point(const vc_file_source *files, const vc_table *table) {
    const vicino_source *base = &files->base;
    const bool is_text = !table->column_count || table->reader->counts_lines;
    const char *reason = files->skipped         ? "every row is invalid"
                         : !is_text             ? NULL
                         : table->column_count  ? "it has no rows after its header"
                         : table->remark.length ? table->remark.text
                                                : NULL;
    if (base->rows_numbered - files->first_id > files->skipped) {
        return;
    }
    if (reason || files->input_count == 1) {
        vc_notice(base->ctx, VICINO_WARNING, "no point is left in %s: %s", table->name,
                  reason ? reason : "it is empty");
    } else if (files->current == files->input_count && !files->has_points) {
        vc_notice(base->ctx, VICINO_WARNING, "no point is left in %s: no file has a valid row",
                  base->name);
    }
}

static void end_input(vc_file_source *files) {
    vc_input *file = &files->inputs[files->current++];
    if (files->skipped) {
        vc_notice(files->base.ctx, VICINO_WARNING, "skipped %" PRIu64 " invalid point%s; %s%s",
                  files->skipped, files->skipped == 1 ? "" : "s",
                  files->skipped == 1 ? "" : "the first: ", files->first_skip.text);
    }
    if (files->guessed_encoding) {
        vc_notice(files->base.ctx, VICINO_WARNING,
                  "%s is not UTF-8: its text was taken as Windows-1252; --encoding names another",
                  file->name);
    }
    warn_if_no_point(files, file->table);
    vc_input_close(file);
    files->reading = false;
}

/* ---- Invalid points ------------------------------------------------------------------------- */

/* The rows of a file, up to a fixed number after its first invalid one. However the file is cut
 * into batches, they are the same rows. */
typedef struct census {
    uint64_t rows;
    uint64_t invalid;
    uint64_t most_rows; /* known once there is an invalid one */
} census;

static void count_rows(census *counts, const vc_batch *batch) {
    enum { ROWS_AHEAD = 1000 };
    for (size_t row = 0, point = 0; row < batch->rows && counts->rows < counts->most_rows; row++) {
        const bool valid = point < batch->count && (!batch->ids || batch->ids[point] == row);
        point += valid;
        if (!valid && counts->invalid++ == 0) {
            counts->most_rows = counts->rows + ROWS_AHEAD;
        }
        counts->rows++;
    }
}

/* A later fault of the file only ends the count, since the first is the one to report. */
static vicino_status take_census(const vc_file_source *files, vc_table *table, vc_batch *batch,
                                 census *counts) {
    *counts = (census){.rows = files->base.rows_numbered - files->first_id - batch->rows,
                       .most_rows = UINT64_MAX};
    for (count_rows(counts, batch); counts->rows < counts->most_rows; count_rows(counts, batch)) {
        const vicino_status status = table->reader->read(table, &batch);
        if (status == VICINO_ERROR_INPUT) {
            vc_recover(table->ctx);
            break;
        }
        if (status != VICINO_OK || !batch) {
            return status;
        }
    }
    return VICINO_OK;
}

/* Leaving out most of the rows would give a result that is not about the file. */
static vicino_status refuse_invalid(const vc_file_source *files, vc_table *table, vc_batch *batch) {
    const bool has_remedy = strstr(batch->fault.text, " --") != NULL;
    census counts;
    VC_TRY(take_census(files, table, batch, &counts));
    const char *fault = files->first_skip.text;
    if (2 * counts.invalid <= counts.rows) {
        return vc_fail(table->ctx, VICINO_ERROR_INPUT,
                       "%s; --skip-invalid leaves such points out%s", fault,
                       table->all_numbers ? ", and --columns chooses other columns" : "");
    }
    const char *likelier =
        has_remedy ? ""
        : table->reader->counts_lines
            ? ", so these are likely not the coordinates: choose them with --columns, or say how "
              "the text is laid out with --delimiter and --skip-rows"
            : ", so these are likely not the coordinates: choose them with --columns";
    return vc_fail(table->ctx, VICINO_ERROR_INPUT,
                   "%s; %" PRIu64 " of the first %" PRIu64 " row%s %s invalid%s", fault,
                   counts.invalid, counts.rows, counts.rows == 1 ? "" : "s",
                   counts.invalid == 1 ? "is" : "are", likelier);
}

static vicino_status handle_invalid(vc_file_source *files, vc_table *table, vc_batch *batch) {
    vc_phrase *first = &files->first_skip;
    if (files->skipped == 0) {
        const bool lines = table->reader->counts_lines;
        first->length = 0;
        vc_phrase_add(first, "%.300s, %s %" PRIu64 "%s%s", table->name, lines ? "line" : "row",
                      batch->fault_place, lines ? "" : " (from 0)", batch->fault.text);
    }
    files->skipped += batch->rows - batch->count;
    return files->options.flags & VICINO_SKIP_INVALID ? VICINO_OK
                                                      : refuse_invalid(files, table, batch);
}

/* ---- Reading -------------------------------------------------------------------------------- */

static void note_bad_target(vicino_source *source, const vc_table *table, const vc_batch *batch) {
    if (batch->bad_target_line && !source->bad_target.file) {
        source->bad_target.file = table->name;
        source->bad_target.line = batch->bad_target_line;
        source->bad_target.id = source->rows_numbered + batch->bad_target_row;
    }
}

/* Gives an empty block for a batch with no valid point, and at the end of a file. */
static vicino_status read_batch(vc_file_source *files, vc_point_block *block) {
    vc_table *table = files->inputs[files->current].table;
    vc_batch *batch = NULL;
    if (table->column_count) {
        VC_TRY(table->reader->read(table, &batch));
    }
    if (!batch) {
        vicino_source *base = &files->base;
        VC_TRY(base->row_store ? vc_row_store_end_file(base->row_store, table) : VICINO_OK);
        end_input(files);
        return VICINO_OK;
    }
    note_bad_target(&files->base, table, batch);
    files->guessed_encoding |= batch->guessed_encoding;
    *block = (vc_point_block){.count = batch->count,
                              .coordinates = batch->coordinates,
                              .first_id = files->base.rows_numbered,
                              .text = table->text_count ? batch->text : NULL,
                              .text_ends = batch->text_ends};
    files->base.rows_numbered += batch->rows;
    files->has_points |= batch->count > 0;
    if (batch->count < batch->rows) {
        VC_TRY(handle_invalid(files, table, batch));
        for (size_t i = 0; i < batch->count; i++) {
            batch->ids[i] += block->first_id;
        }
        block->ids = batch->ids;
    }
    return VICINO_OK;
}

vicino_status vc_files_read(vicino_source *source, vc_point_block *block) {
    vc_file_source *files = (vc_file_source *)source;
    do {
        *block = (vc_point_block){.first_id = source->rows_numbered};
        if (files->current == files->input_count) {
            break;
        }
        VC_TRY(vc_check(source->ctx));
        if (!files->reading) {
            VC_TRY(begin_input(files));
        }
        VC_TRY(read_batch(files, block));
    } while (block->count == 0);
    const bool ended = block->count == 0;
    if (source->rows_exact && (ended ? source->rows_numbered != source->expected_rows
                                     : source->rows_numbered > source->expected_rows)) {
        return vc_fail(source->ctx, VICINO_ERROR_INPUT,
                       "%s changed while it was open: run again once it is complete", source->name);
    }
    return VICINO_OK;
}

/* ---- A file whose rows can be read in any order --------------------------------------------- */

static vc_table *current_table(const vicino_source *source) {
    const vc_file_source *files = (const vc_file_source *)source;
    return files->inputs[files->current].table;
}

vicino_status vc_files_open_rows(vicino_source *source, vc_row_access *access) {
    vc_file_source *files = (vc_file_source *)source;
    if (source->text_column_count) {
        return VICINO_OK;
    }
    VC_TRY(files->reading ? VICINO_OK : begin_input(files));
    const vc_table *table = current_table(source);
    if (table->column_count && table->reader->row_access) {
        *access = table->reader->row_access(table);
    }
    return VICINO_OK;
}

vicino_status vc_files_read_at(const vicino_source *source, vc_point_block *block, char *scratch) {
    const vc_table *table = current_table(source);
    block->coordinates = scratch;
    return table->reader->read_at(table, block->first_id - source->rows_numbered, block->count,
                                  scratch);
}

vicino_status vc_files_pass_rows(vicino_source *source) {
    vc_table *table = current_table(source);
    source->rows_numbered += table->reader->row_access(table).rows;
    ((vc_file_source *)source)->has_points = true;
    return table->reader->pass_rows(table);
}
