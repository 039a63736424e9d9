/* The row reader for lines of text, which parses on all threads. */
#ifndef VC_IO_READ_CSV_ROWS_H
#define VC_IO_READ_CSV_ROWS_H

#include "io/read/batch.h"
#include "io/read/csv/headings.h"
#include "io/read/csv/quotes.h"

typedef struct vc_row_layout {
    vc_dialect dialect;
    uint64_t lines_before; /* the first row */
    size_t row_size;       /* typical, in bytes; 0 when unknown */
    size_t least_fields;   /* a row may leave off the columns after these */
    size_t usual_fields;   /* by which stray quotes are told; 0 doubts no quote */
    vc_headings headings;
    bool header_doubtful; /* the first row was taken for a point on the evidence of its text */
    bool nothing_follows; /* the rows that the table states are all that the file should hold */
    /* Whether lines of one number count the points that follow, and what the first one said. */
    bool counted;
    uint64_t count;
    uint64_t count_line; /* of the first, from 1 */
} vc_row_layout;

/* The stream is at the first row, and the columns are set. If the table's rows are set too, it
 * ends after that many. */
vicino_status vc_read_as_rows(vc_table *table, vc_row_layout layout);

/* The most bytes in a row of text. */
size_t vc_row_limit(const vicino_context *ctx);

/* `line` counts from 1. */
vicino_status vc_refuse_long_row(const vc_table *table, uint64_t line);

/* The shape of its rows, once the table's columns are chosen. */
vc_row_shape vc_shape_of_rows(const vc_table *table, const vc_row_layout *layout);

/* Rows of one kind that the user is told of at the end. */
typedef struct vc_row_tally {
    uint64_t count;
    uint64_t first_line; /* the line ends before the first */
} vc_row_tally;

/* Why the row at a chunk's cursor stops the run, even if invalid points are skipped. */
typedef enum vc_obstacle {
    VC_NO_OBSTACLE,
    VC_BAD_QUOTE,   /* it cannot be told from the rows after it */
    VC_STRAY_QUOTE, /* it may be one row, or several */
    VC_OTHER_ORDER, /* it is a header that puts the columns in another order */
    VC_TOO_MUCH_TEXT
} vc_obstacle;

/* Whole rows of text, and the points parsed from them so far. */
typedef struct vc_chunk {
    vc_text_cursor cursor; /* counts lines from the start of the chunk, as the batch's fault does */
    const char *begin;
    uint64_t position; /* of `begin`, in the stream */
    vc_batch batch;
    uint64_t *starts; /* for a row store: of each row of the batch, as in io/rows/store.h */
    size_t text_capacity;
    vc_cell *texts;       /* [text_count], of the current row */
    uint64_t counted;     /* the sum of the count lines in the batch */
    vc_row_tally repeats; /* of headings, in the batch */
    vc_row_tally strays;  /* rows there whose quotes were taken as text */
    vc_obstacle obstacle;
    bool is_first;  /* of the table */
    char apart[64]; /* keeps the threads of neighbouring chunks off one cache line */
} vc_chunk;

static inline uint64_t vc_chunk_position(const vc_chunk *chunk, const char *at) {
    return chunk->position + (uint64_t)(at - chunk->begin);
}

/* Empties the batch, and parses into it until it is full, the text ends or a row stops the run. */
void vc_parse_chunk(const vc_table *table, const vc_row_layout *layout, vc_chunk *chunk);

#endif
