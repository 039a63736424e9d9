/* Some cells of a stored row, as delimited text or as binary numbers. */
#ifndef VC_IO_ROWS_CELLS_H
#define VC_IO_ROWS_CELLS_H

#include "io/rows/cursor.h"
#include "io/write/cell.h"

/* How to take the cells of one file. Its owner frees the selection. */
typedef struct vc_row_cells {
    bool are_kept; /* of the data, which --keep chooses */
    /* Set by vc_row_cells_prepare(). */
    const vc_table *table;
    vc_selection selection;
    vc_cell_style style;
    bool is_whole;      /* all the columns, in order */
    uint8_t marks[256]; /* of the bytes that may keep a cell from being copied as it is */
} vc_row_cells;

/* Takes the cells of `table` that stand for the `chosen` ones of the leader. */
vicino_status vc_row_cells_prepare(vc_row_cells *cells, const vc_table *table, vc_cell_style style,
                                   const vc_table *leader, vc_selection chosen);

/* The most text that a row of so many bytes and columns becomes. */
static inline size_t vc_row_text_bound(size_t size, size_t columns) {
    return 6 * size + 32 * columns;
}

/* Writes each cell with a delimiter after it. The buffer's capacity is at least the bound. */
vicino_status vc_row_as_text(const vc_row_cells *cells, vc_row_cursor *cursor, vc_stored_row row,
                             vc_write_buffer *buffer);

/* Writes cell i at the offset of `targets[i]`, in its type. Fails rather than change a value. */
vicino_status vc_row_as_numbers(const vc_row_cells *cells, vc_row_cursor *cursor, vc_stored_row row,
                                const vc_column *targets, char *record);

/* Stores a value that the column's type holds. NaN is a missing one, which for integers is -1. */
void vc_store_number(const vc_column *target, double value, char *record);

/* An empty cell, which cannot be seen between blanks. */
static inline vicino_status vc_put_empty_cell(vc_write_buffer *buffer, char delimiter) {
    return delimiter == VC_BLANKS ? vc_buffer_put(buffer, "\"\" ", 3)
                                  : vc_buffer_put(buffer, &delimiter, 1);
}

static inline vicino_status vc_put_cell(vc_write_buffer *buffer, vc_cell_style style,
                                        const char *text, size_t size) {
    VC_TRY(vc_cell_write(buffer, style, text, size));
    return size ? vc_buffer_put(buffer, &style.delimiter, 1)
                : vc_put_empty_cell(buffer, style.delimiter);
}

#endif
