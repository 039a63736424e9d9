/* Notes where a source's rows are while a job reads its points, so that they can be read again.
 *
 * The rows of a plain file stay in it. Those of a pipe, or of a compressed or converted file, are
 * copied to a temporary file. Rows that no file holds, such as those of an index, are written there
 * as lines of CSV. Records are found by their number, and lines through a list of their starts.
 * That list and the files' columns are on disk too, so each file costs little memory.
 */
#ifndef VC_IO_ROWS_STORE_H
#define VC_IO_ROWS_STORE_H

#include <sys/stat.h>

#include "base/bits.h"
#include "io/read/files.h"
#include "io/rows/columns.h"
#include "io/write/buffer.h"
#include "storage/temp_file.h"

/* A start is a line's position in its stream, and how its stray quotes were read; see quotes.h. */
#define VC_ROW_UNQUOTED ((uint64_t)1 << 63)
#define VC_ROW_CONFINED ((uint64_t)1 << 62)
#define VC_ROW_POSITION (VC_ROW_CONFINED - 1)

/* Tells whether a file is still as it was. */
typedef struct vc_stamp {
    uint64_t device, inode, size;
    struct timespec modified;
} vc_stamp;

vc_stamp vc_stamp_of(const struct stat *about);

/* Positions count the bytes of the file's stream. */
typedef struct vc_stored_file {
    const char *name;
    const char *path; /* NULL unless it can be opened again */
    vc_stamp stamp;
    const char *format;
    vc_row_form form;
    uint64_t first_id;
    uint64_t rows;

    bool is_copied;
    uint64_t origin; /* plus a position, modulo 2^64, is an offset in the file or in the copy */
    uint64_t begin;  /* of the rows */
    uint64_t end;
    uint64_t first_start; /* among the starts */

    /* What stands round the rows: `head_size` bytes, and those from `tail` up to `size`. Only in
     * LAZ, whose stream has the records alone, do these have origins of their own. */
    uint64_t head_origin, head_size;
    uint64_t tail_origin, tail, size;

    uint64_t columns_offset; /* in the copy */
    uint32_t column_count;
    size_t names_size;
    bool has_details;
} vc_stored_file;

typedef struct vc_row_store {
    /* Set by its owner. */
    vicino_source *source;
    const char *directory;
    const char *keep;  /* the columns that are needed, listed as for vc_select_listed() */
    bool by_reference; /* the converter will fetch the rows of its own files */
    uint64_t *wanted;  /* if not NULL, a bit for each id whose row is needed; the store frees it */

    vc_stored_file *files;
    size_t file_count;
    size_t longest_row;
    uint32_t most_columns;
    uint64_t bytes; /* of all the rows */
    vc_temp_file copy;
    vc_temp_file starts;
    vc_write_buffer *lines;
    int piped_fd; /* holds the one piped file that is fetched by reference, unless it is 0 */
    char piped_path[64];
} vc_row_store;

/* Has the source report to the store from now on, which adds to its `read_memory`. Close the store
 * even after a failure. */
vicino_status vc_row_store_attach(vc_row_store *store);
void vc_row_store_close(vc_row_store *store);

static inline bool vc_row_is_wanted(const vc_row_store *store, uint64_t id) {
    return !store->wanted || vc_has_bit(store->wanted, id);
}

/* Reads an index, which a search does not. */
vicino_status vc_row_store_read_index(vc_row_store *store);

/* ---- For the readers ---- */

vicino_status vc_row_store_begin_file(vc_row_store *store, vc_table *table, const vc_input *input);
vicino_status vc_row_store_end_file(vc_row_store *store, const vc_table *table);

/* `end` is the position after the last of these lines. */
vicino_status vc_row_store_add_starts(vc_row_store *store, const uint64_t *starts, size_t count,
                                      uint64_t end);
vicino_status vc_row_store_add_records(vc_row_store *store, const char *records, size_t size);

/* The columns, in ascending order, to ask of a supplied table for vc_row_store_add_cells(). */
vicino_status vc_row_store_select(const vc_row_store *store, const vc_table *table,
                                  vc_selection *selection);
vicino_status vc_row_store_add_cells(vc_row_store *store, const vicino_table_request *cells,
                                     size_t rows);

/* For a source that is not of files: each block, and the empty one at the end. */
vicino_status vc_row_store_add_block(vc_row_store *store, const vc_point_block *block);

#endif
