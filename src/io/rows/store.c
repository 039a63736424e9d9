#include "io/rows/store.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "base/file.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/progress.h"
#include "io/read/csv/rows.h"
#include "io/read/formats/records.h"
#include "io/result_table.h"
#include "io/rows/las_points.h"
#include "io/text_store/source_text.h"
#include "io/write/cell.h"

static const char PURPOSE[] = "keeping whole rows";
static const size_t BUFFER_SIZE = 64 * VC_KIB;
static const vc_cell_style LINE_STYLE = {.delimiter = ',', .raw = true};
/* The description of a file's columns, while it is written. */
static const size_t COLUMNS_MEMORY = 64 * VC_KIB;

enum { STARTS_AT_ONCE = 1024 };

vc_stamp vc_stamp_of(const struct stat *about) {
    return (vc_stamp){about->st_dev, about->st_ino, (uint64_t)about->st_size, about->st_mtim};
}

vicino_status vc_row_store_attach(vc_row_store *store) {
    vicino_source *source = store->source;
    source->row_store = store;
    source->read_memory += COLUMNS_MEMORY;
    VC_TRY(vc_source_fetch_text(source));
    VC_TRY(VC_NEW(source->ctx, store->files, vc_file_count(source), PURPOSE));
    VC_TRY(vc_temp_file_create(source->ctx, store->directory, &store->copy));
    VC_TRY(vc_temp_file_create(source->ctx, store->directory, &store->starts));
    return vc_write_buffers_create(source->ctx, 1, BUFFER_SIZE, vc_temp_file_append, &store->copy,
                                   &store->lines);
}

void vc_row_store_close(vc_row_store *store) {
    vicino_source *source = store->source;
    if (source && source->row_store == store) {
        source->row_store = NULL;
        source->read_memory -= COLUMNS_MEMORY;
        vc_free(source->ctx, store->files);
        vc_free(source->ctx, store->lines);
        vc_free(source->ctx, store->wanted);
    }
    vc_temp_file_close(&store->copy);
    vc_temp_file_close(&store->starts);
    if (store->piped_fd) {
        close(store->piped_fd);
    }
    *store = (vc_row_store){0};
}

static vc_stored_file *current(const vc_row_store *store) {
    return &store->files[store->file_count - 1];
}

/* ---- Files ---- */

static vicino_status add_file(vc_row_store *store, const vc_table *columns, uint64_t first_id) {
    vc_stored_file *file = &store->files[store->file_count++];
    *file = (vc_stored_file){.name = columns->name,
                             .format = columns->format,
                             .form = columns->form,
                             .first_id = first_id,
                             .first_start = store->starts.size / sizeof(uint64_t),
                             .columns_offset = store->copy.size,
                             .column_count = columns->column_count,
                             .names_size = columns->names_size,
                             .has_details = columns->form.details};
    file->form.details = NULL;
    store->most_columns = (uint32_t)vc_max(store->most_columns, file->column_count);
    store->longest_row = vc_max(store->longest_row, file->form.record_size);
    const size_t count = file->column_count;
    VC_TRY(vc_temp_file_append(&store->copy, columns->columns, count * sizeof(vc_column)));
    VC_TRY(vc_temp_file_append(&store->copy, columns->names, file->names_size));
    VC_TRY(vc_temp_file_append(&store->copy, columns->form.details,
                               file->has_details * count * sizeof(vc_record_detail)));
    file->is_copied = true;
    file->origin = store->copy.size;
    return VICINO_OK;
}

/* Copies the positions [first, end) of a regular file, and gives their origin. */
static vicino_status copy_range(vc_row_store *store, const vc_stream *stream, uint64_t first,
                                uint64_t end, uint64_t *origin) {
    *origin = store->copy.size - first;
    char *buffer = store->lines->start;
    for (uint64_t at = first; at < end; at += BUFFER_SIZE) {
        const size_t size = vc_min(end - at, BUFFER_SIZE);
        VC_TRY(
            vc_read_at(stream->ctx, stream->fd, buffer, size, stream->origin + at, stream->name));
        VC_TRY(vc_temp_file_append(&store->copy, buffer, size));
        VC_TRY(vc_check(stream->ctx));
    }
    return VICINO_OK;
}

static vicino_status copy_round_laz(vc_row_store *store, const vc_stream *packed) {
    vc_stored_file *file = current(store);
    vc_las_header header = {0};
    VC_TRY(vc_read_at(packed->ctx, packed->fd, header.bytes,
                      vc_min(sizeof header.bytes, packed->size), packed->origin, packed->name));
    file->size = packed->size;
    file->head_size = vc_min(vc_las_get(&header, VC_LAS_POINTS_OFFSET), file->size);
    const vc_las_extent extended = vc_las_extended_records(&header);
    file->tail = extended.count ? vc_min(extended.offset, file->size) : file->size;
    VC_TRY(copy_range(store, packed, 0, file->head_size, &file->head_origin));
    return copy_range(store, packed, file->tail, file->size, &file->tail_origin);
}

static vicino_status hold_piped(vc_row_store *store, const vc_table *table) {
    if (store->piped_fd) {
        return vc_refuse(table, " is a second pipe of %s: save it as a file", table->format);
    }
    const int fd = fcntl(table->stream->fd, F_DUPFD_CLOEXEC, 3);
    if (fd < 0) {
        return vc_fail_errno(table->ctx, errno, "cannot read %s", table->name);
    }
    store->piped_fd = fd;
    (void)snprintf(store->piped_path, sizeof store->piped_path, "/proc/%d/fd/%d", getpid(), fd);
    current(store)->path = store->piped_path;
    return VICINO_OK;
}

static vicino_status locate_rows(vc_row_store *store, vc_table *table, const vc_input *input) {
    vc_stored_file *file = current(store);
    vc_stream *stream = table->stream;
    struct stat about;
    const bool is_regular =
        stream && !stream->filter && stream->size != VC_UNKNOWN && fstat(stream->fd, &about) == 0;
    if (is_regular) {
        file->stamp = vc_stamp_of(&about);
        const bool is_same = about.st_dev == input->device && about.st_ino == input->inode;
        file->path = input->reopens && is_same ? input->path : NULL;
    }
    if (store->by_reference && stream) {
        return file->path ? VICINO_OK : hold_piped(store, table);
    }
    table->row_store = store;
    if (!stream || table->form.is_assembled) {
        return VICINO_OK;
    }
    file->begin = file->end = stream->position;
    if (strcmp(file->format, "laz") == 0) {
        VC_TRY(copy_round_laz(store, stream->inner));
        return vc_stream_copy(stream, &store->copy, &file->origin);
    }
    file->head_size = is_regular || stream->remembers ? stream->position : 0;
    file->is_copied = !file->path;
    file->origin = stream->origin;
    VC_TRY(file->path   ? VICINO_OK
           : is_regular ? copy_range(store, stream, 0, stream->size, &file->origin)
                        : vc_stream_copy(stream, &store->copy, &file->origin));
    file->head_origin = file->tail_origin = file->origin;
    return VICINO_OK;
}

vicino_status vc_row_store_begin_file(vc_row_store *store, vc_table *table, const vc_input *input) {
    vc_table *columns = NULL;
    vicino_status status = vc_columns_of_table(table, store->source, store->by_reference, &columns);
    status = status == VICINO_OK ? add_file(store, columns, store->source->rows_numbered) : status;
    vc_table_close(columns);
    VC_TRY(status);
    return table->column_count || store->by_reference ? locate_rows(store, table, input)
                                                      : VICINO_OK;
}

static vicino_status end_rows(vc_row_store *store) {
    vc_stored_file *file = current(store);
    file->rows = store->source->rows_numbered - file->first_id;
    if (file->form.record_size) {
        file->end = file->begin + file->rows * file->form.record_size;
    }
    store->bytes += file->end - file->begin;
    return vc_buffer_flush(store->lines);
}

vicino_status vc_row_store_end_file(vc_row_store *store, const vc_table *table) {
    vc_stored_file *file = current(store);
    VC_TRY(end_rows(store));
    if (table->stream && strcmp(file->format, "laz") != 0) {
        file->tail = file->end;
        file->size = vc_stream_left(table->stream) == VC_UNKNOWN ? table->stream->position
                                                                 : table->stream->size;
    }
    return VICINO_OK;
}

vicino_status vc_row_store_add_records(vc_row_store *store, const char *records, size_t size) {
    return vc_temp_file_append(&store->copy, records, size);
}

/* Comments may stand between two rows, so the next start only bounds a row's size. */
vicino_status vc_row_store_add_starts(vc_row_store *store, const uint64_t *starts, size_t count,
                                      uint64_t end) {
    current(store)->end = end;
    for (size_t i = count; i-- > 0;) {
        store->longest_row = vc_max(store->longest_row, end - (starts[i] & VC_ROW_POSITION));
        end = starts[i] & VC_ROW_POSITION;
    }
    return vc_temp_file_append(&store->starts, starts, count * sizeof *starts);
}

/* ---- Rows that become lines ---- */

typedef struct line_writer {
    vc_row_store *store;
    size_t count;
    uint64_t starts[STARTS_AT_ONCE];
} line_writer;

static uint64_t next_position(const vc_row_store *store) {
    return store->copy.size + (uint64_t)(store->lines->at - store->lines->start) -
           current(store)->origin;
}

static vicino_status flush_starts(line_writer *lines) {
    const size_t count = lines->count;
    lines->count = 0;
    return vc_row_store_add_starts(lines->store, lines->starts, count, next_position(lines->store));
}

static vicino_status begin_line(line_writer *lines) {
    VC_TRY(lines->count == STARTS_AT_ONCE ? flush_starts(lines) : VICINO_OK);
    lines->starts[lines->count++] = next_position(lines->store);
    return VICINO_OK;
}

static vicino_status put_cell(vc_write_buffer *line, vc_text cell) {
    VC_TRY(vc_cell_write(line, LINE_STYLE, cell.bytes, cell.length));
    return vc_buffer_put(line, ",", 1);
}

vicino_status vc_row_store_select(const vc_row_store *store, const vc_table *table,
                                  vc_selection *selection) {
    /* A later file may have the columns elsewhere, and unnamed ones have yet to get their names. */
    const bool is_plain = vc_file_count(store->source) == 1 && table->names;
    VC_TRY(vc_select_listed(table, is_plain ? store->keep : NULL, selection));
    for (uint32_t i = 1; i < selection->count; i++) {
        for (uint32_t *at = selection->columns + i; at > selection->columns && at[-1] > *at; at--) {
            const uint32_t lesser = *at;
            *at = at[-1];
            at[-1] = lesser;
        }
    }
    return VICINO_OK;
}

vicino_status vc_row_store_add_cells(vc_row_store *store, const vicino_table_request *cells,
                                     size_t rows) {
    line_writer lines = {.store = store};
    const size_t width = cells->text_column_count;
    for (size_t row = 0; row < rows; row++) {
        VC_TRY(begin_line(&lines));
        for (size_t column = 0, i = 0; i < width; column++) {
            const bool is_there = cells->text_columns[i] == column;
            VC_TRY(put_cell(store->lines,
                            is_there ? vc_cell_at(cells->text, cells->text_ends, row * width + i++)
                                     : (vc_text){"", 0}));
        }
        store->lines->at[-1] = '\n';
    }
    return flush_starts(&lines);
}

static vicino_status put_texts(const vc_row_store *store, const vc_point_block *block, size_t row,
                               vc_field field) {
    const vc_column_range range = vc_result_range(store->source, field);
    const size_t first = row * store->source->text_column_count;
    for (size_t i = range.first; i < range.end; i++) {
        VC_TRY(put_cell(store->lines, vc_cell_at(block->text, block->text_ends, first + i)));
    }
    return VICINO_OK;
}

static vicino_status put_point(const vc_row_store *store, const vc_point_block *block, size_t row) {
    const vicino_source *source = store->source;
    vc_write_buffer *line = store->lines;
    VC_TRY(put_texts(store, block, row, VC_FIELD_ID_TEXT));
    for (size_t i = row * source->dimensions; i < (row + 1) * source->dimensions; i++) {
        const double value = vc_value_at(block->coordinates, source->dtype, i);
        VC_TRY(vc_buffer_reserve(line, VC_NUMBER_TEXT_SIZE + 1));
        line->at = source->dtype == VICINO_FLOAT32 ? vc_print_float(line->at, (float)value)
                                                   : vc_print_double(line->at, value);
        *line->at++ = ',';
    }
    VC_TRY(put_texts(store, block, row, VC_FIELD_KEPT_TEXT));
    line->at[-1] = '\n';
    return VICINO_OK;
}

/* An id that has no point, or is not wanted, gets a line of no bytes. */
static vicino_status pass_ids_before(line_writer *lines, uint64_t id) {
    while (lines->store->starts.size / sizeof(uint64_t) + lines->count < id) {
        VC_TRY(begin_line(lines));
    }
    return VICINO_OK;
}

vicino_status vc_row_store_add_block(vc_row_store *store, const vc_point_block *block) {
    if (store->file_count == 0) {
        vc_table *columns = NULL;
        vicino_status status = vc_columns_of_points(store->source, &columns);
        status = status == VICINO_OK ? add_file(store, columns, 0) : status;
        vc_table_close(columns);
        VC_TRY(status);
    }
    line_writer lines = {.store = store};
    for (size_t row = 0; row < block->count; row++) {
        VC_TRY(pass_ids_before(&lines, vc_block_id(block, row)));
        VC_TRY(begin_line(&lines));
        VC_TRY(vc_row_is_wanted(store, vc_block_id(block, row)) ? put_point(store, block, row)
                                                                : VICINO_OK);
    }
    VC_TRY(block->count ? VICINO_OK : pass_ids_before(&lines, store->source->rows_numbered));
    VC_TRY(flush_starts(&lines));
    return block->count ? VICINO_OK : end_rows(store);
}

vicino_status vc_row_store_read_index(vc_row_store *store) {
    vicino_source *source = store->source;
    VC_TRY(vc_source_claim(source));
    VC_TRY(vc_memory_require(source->ctx, source->read_memory, "reading the rows of the index"));
    vc_phase_begin(source->ctx, "reading", source->expected_rows);
    for (vc_point_block block = {.count = 1}; block.count;) {
        VC_TRY(vc_source_read(source, &block));
        VC_TRY(vc_advance(source->ctx, block.count));
    }
    return VICINO_OK;
}
