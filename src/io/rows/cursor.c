#include "io/rows/cursor.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "base/byte_vector.h"
#include "base/file.h"
#include "base/memory.h"
#include "base/number.h"
#include "io/read/csv/encoding.h"
#include "io/read/formats/records.h"

static const char PURPOSE[] = "reading rows again";
static const size_t WINDOW_SIZE = 128 * VC_KIB;
enum { WINDOW_LINES = 4096 };

/* ---- Files ---- */

static vicino_status compare(vicino_context *ctx, const vc_stored_file *stored,
                             const struct stat *about) {
    const vc_stamp now = vc_stamp_of(about);
    return memcmp(&now, &stored->stamp, sizeof now) == 0
               ? VICINO_OK
               : vc_fail(ctx, VICINO_ERROR_INPUT,
                         "%s changed while it was open: run again once it is complete",
                         stored->name);
}

vicino_status vc_stored_file_check(vicino_context *ctx, const vc_stored_file *stored) {
    struct stat about;
    return !stored->path ? VICINO_OK
           : stat(stored->path, &about) == 0
               ? compare(ctx, stored, &about)
               : vc_fail_errno(ctx, errno, "cannot read %s again", stored->name);
}

static vicino_status load_columns(vc_row_file *file) {
    vicino_context *ctx = file->store->source->ctx;
    const vc_stored_file *stored = file->stored;
    VC_TRY(vc_table_of_coordinates(ctx, stored->name, NULL, 0, &file->table));
    vc_table *table = file->table;
    table->format = stored->format;
    table->form = stored->form;
    table->column_count = stored->column_count;
    const struct {
        void *address;
        size_t size;
    } blocks[] = {
        {&table->columns, stored->column_count * sizeof(vc_column)},
        {&table->names, stored->names_size},
        {&table->state, stored->has_details ? stored->column_count * sizeof(vc_record_detail) : 0}};
    uint64_t offset = stored->columns_offset;
    for (size_t i = 0; i < VC_COUNT_OF(blocks); offset += blocks[i++].size) {
        void *block = NULL;
        VC_TRY(blocks[i].size ? vc_allocate(ctx, &block, blocks[i].size, 1, PURPOSE) : VICINO_OK);
        memcpy(blocks[i].address, &block, sizeof block);
        VC_TRY(vc_temp_file_read(&file->store->copy, offset, block, blocks[i].size));
    }
    table->form.details = table->state;
    return VICINO_OK;
}

vicino_status vc_row_file_open(const vc_row_store *store, size_t number, vc_row_file *file) {
    vicino_context *ctx = store->source->ctx;
    const vc_stored_file *stored = &store->files[number];
    *file = (vc_row_file){store, stored, .fd = stored->is_copied ? store->copy.fd : -1};
    VC_TRY(load_columns(file));
    if (stored->is_copied) {
        return VICINO_OK;
    }
    struct stat about;
    file->fd = open(stored->path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    return file->fd >= 0 && fstat(file->fd, &about) == 0
               ? compare(ctx, stored, &about)
               : vc_fail_errno(ctx, errno, "cannot read %s again", stored->name);
}

void vc_row_file_close(vc_row_file *file) {
    if (file->stored && !file->stored->is_copied && file->fd >= 0) {
        close(file->fd);
    }
    vc_table_close(file->table);
    *file = (vc_row_file){0};
}

static vicino_status read_at(const vc_row_file *file, uint64_t offset, void *bytes, size_t size) {
    return vc_read_at(file->table->ctx, file->fd, bytes, size, offset, file->stored->name);
}

vicino_status vc_row_file_read(const vc_row_file *file, uint64_t position, void *bytes,
                               size_t size) {
    const vc_stored_file *stored = file->stored;
    if (position <= stored->head_size && size <= stored->head_size - position) {
        return read_at(file, stored->head_origin + position, bytes, size);
    }
    if (position >= stored->tail && position <= stored->size && size <= stored->size - position) {
        return read_at(file, stored->tail_origin + position, bytes, size);
    }
    return stored->head_size
               ? vc_refuse(file->table,
                           " is truncated or damaged: its header promises %zu bytes at byte %zu; "
                           "copy or download it again",
                           size, position)
               : vc_refuse(file->table, " has a header that is too long to keep: %s",
                           "give it as a file that is not compressed");
}

vicino_status vc_row_file_copy(const vc_row_file *file, uint64_t first, uint64_t end,
                               vc_write_buffer *buffer) {
    while (first < end) {
        VC_TRY(vc_buffer_reserve(buffer, 1));
        const size_t size = vc_min(end - first, (size_t)(buffer->end - buffer->at));
        VC_TRY(vc_row_file_read(file, first, buffer->at, size));
        VC_TRY(vc_check(file->table->ctx));
        buffer->at += size;
        first += size;
    }
    return VICINO_OK;
}

/* ---- Cursors ---- */

static size_t window_size(const vc_row_store *store) {
    return vc_max(WINDOW_SIZE, store->longest_row);
}

static size_t text_size(const vc_row_store *store) {
    return VC_LEGACY_GROWTH * store->longest_row + VC_NUMBER_TEXT_SIZE;
}

size_t vc_row_cursor_memory(const vc_row_store *store) {
    return window_size(store) + (WINDOW_LINES + 1) * sizeof(uint64_t) +
           store->most_columns * sizeof(vc_cell) + text_size(store) + 32 * VC_KIB;
}

vicino_status vc_row_cursor_init(const vc_row_store *store, vc_row_cursor *cursor) {
    vicino_context *ctx = store->source->ctx;
    VC_TRY(VC_NEW(ctx, cursor->bytes, window_size(store) + sizeof(vc_byte_vector), PURPOSE));
    VC_TRY(VC_NEW(ctx, cursor->starts, WINDOW_LINES + 1, PURPOSE));
    VC_TRY(VC_NEW(ctx, cursor->cells, store->most_columns, PURPOSE));
    return VC_NEW(ctx, cursor->text, text_size(store), PURPOSE);
}

void vc_row_cursor_free(vicino_context *ctx, vc_row_cursor *cursor) {
    vc_free(ctx, cursor->bytes);
    vc_free(ctx, cursor->starts);
    vc_free(ctx, cursor->cells);
    vc_free(ctx, cursor->text);
    *cursor = (vc_row_cursor){0};
}

vicino_status vc_row_cursor_load(vc_row_cursor *cursor, uint64_t id, uint64_t last) {
    const vc_row_store *store = cursor->file->store;
    const vc_stored_file *stored = cursor->file->stored;
    const uint64_t number = id - stored->first_id;
    const size_t record_size = stored->form.record_size;
    const size_t capacity = window_size(store);
    size_t count = vc_min(last - id + 1, record_size ? capacity / record_size : WINDOW_LINES);
    uint64_t position = stored->begin + number * record_size;
    size_t size = count * record_size;
    if (!record_size) {
        uint64_t *starts = cursor->starts;
        starts[count] = stored->end;
        VC_TRY(vc_temp_file_read(&store->starts, (stored->first_start + number) * sizeof *starts,
                                 starts,
                                 vc_min(count + 1, stored->rows - number) * sizeof *starts));
        position = *starts & VC_ROW_POSITION;
        size_t fitting = 1;
        while (fitting < count && (starts[fitting + 1] & VC_ROW_POSITION) - position <= capacity) {
            fitting++;
        }
        count = fitting;
        size = vc_min((starts[count] & VC_ROW_POSITION) - position, capacity);
    }
    cursor->first = id;
    cursor->end = id + count;
    return read_at(cursor->file, stored->origin + position, cursor->bytes, size);
}
