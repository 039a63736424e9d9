/* Reads stored rows a second time: one file at a time, on several threads. */
#ifndef VC_IO_ROWS_CURSOR_H
#define VC_IO_ROWS_CURSOR_H

#include "io/rows/store.h"

/* A stored file that is open. */
typedef struct vc_row_file {
    const vc_row_store *store;
    const vc_stored_file *stored;
    vc_table *table; /* its columns */
    int fd;
} vc_row_file;

/* Fails if the file has changed since its points were read. Close it even after a failure, which
 * leaves it zeroed. */
vicino_status vc_row_file_open(const vc_row_store *store, size_t number, vc_row_file *file);
void vc_row_file_close(vc_row_file *file);

/* That check alone, for when the rows have been read. */
vicino_status vc_stored_file_check(vicino_context *ctx, const vc_stored_file *stored);

/* Reads bytes that stand before or after the rows. */
vicino_status vc_row_file_read(const vc_row_file *file, uint64_t position, void *bytes,
                               size_t size);

/* Passes the bytes [first, end) of those through a buffer. */
vicino_status vc_row_file_copy(const vc_row_file *file, uint64_t first, uint64_t end,
                               vc_write_buffer *buffer);

typedef struct vc_stored_row {
    const char *bytes;
    size_t size;    /* a line may end sooner */
    uint64_t start; /* of a line, for its flags */
    uint64_t id;
} vc_stored_row;

/* One thread's window of consecutive rows, and its room for taking one apart. */
typedef struct vc_row_cursor {
    _Alignas(64) const vc_row_file *file;
    uint64_t first; /* the ids in the window */
    uint64_t end;
    char *bytes;
    uint64_t *starts;
    vc_cell *cells;
    char *text;
    bool guessed_encoding;
} vc_row_cursor;

size_t vc_row_cursor_memory(const vc_row_store *store);

/* Free it even after a failure. */
vicino_status vc_row_cursor_init(const vc_row_store *store, vc_row_cursor *cursor);
void vc_row_cursor_free(vicino_context *ctx, vc_row_cursor *cursor);

static inline void vc_row_cursor_enter(vc_row_cursor *cursor, const vc_row_file *file) {
    cursor->file = file;
    cursor->first = cursor->end = 0;
}

vicino_status vc_row_cursor_load(vc_row_cursor *cursor, uint64_t id, uint64_t last);

/* The row is valid until the next call. No id after `last` will be wanted soon. */
static inline vicino_status vc_row_cursor_get(vc_row_cursor *cursor, uint64_t id, uint64_t last,
                                              vc_stored_row *row) {
    if (id - cursor->first >= cursor->end - cursor->first) {
        VC_TRY(vc_row_cursor_load(cursor, id, last));
    }
    const size_t number = id - cursor->first;
    const size_t record_size = cursor->file->stored->form.record_size;
    if (record_size) {
        *row = (vc_stored_row){cursor->bytes + number * record_size, record_size, 0, id};
        return VICINO_OK;
    }
    const uint64_t *starts = cursor->starts;
    const size_t offset = (starts[number] - *starts) & VC_ROW_POSITION;
    const size_t size = (starts[number + 1] - starts[number]) & VC_ROW_POSITION;
    *row = (vc_stored_row){cursor->bytes + offset, vc_min(size, cursor->file->store->longest_row),
                           starts[number], id};
    return VICINO_OK;
}

#endif
