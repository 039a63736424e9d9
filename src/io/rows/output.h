/* One output of whole rows, and the interface of the encoders that fill it. */
#ifndef VC_IO_ROWS_OUTPUT_H
#define VC_IO_ROWS_OUTPUT_H

#include "io/rows/cells.h"
#include "io/rows/fetch.h"
#include "io/write/output.h"

/* A row of the output, in its parts. */
typedef struct vc_joined_row {
    vc_stored_row stored; /* only its id, unless the output reads the input's rows */
    int64_t match;        /* the id of the data's row, or -1 */
    vc_bytes cells;       /* of that row, encoded; `data` is NULL for none */
    uint64_t rank;
    const uint64_t *values; /* as in an answer */
} vc_joined_row;

typedef struct vc_row_worker {
    vc_row_cursor cursor;
    uint64_t *answers;
    vc_write_buffer *buffer;
    size_t number;
} vc_row_worker;

/* What all the outputs of a job are made from. */
typedef struct vc_row_sources {
    const vc_rows_plan *plan;
    const vc_row_store *input;
    const vc_row_store *data;
    const vc_answers *answers;
    vc_fetched *fetched;
    vc_row_worker *workers;
    size_t worker_count;
} vc_row_sources;

typedef struct vc_row_output {
    vc_output output; /* planned by its owner, who also publishes and closes it */
    vc_rows_target target;
    size_t first_file; /* the input's files that it holds */
    size_t end_file;
    /* ------------------------------------------------------------------------------------------ */
    const vc_row_sources *from;
    const vc_rows_plan *plan;
    const struct vc_row_encoder *encoder;
    uint64_t rows;
    vc_row_file first; /* open from beginning to end */
    const vc_table *leader;
    vc_selection shown; /* of the leader */
    vc_row_file file;   /* the one whose rows are being written */
    vc_row_cells cells;
    bool reads_rows;         /* cleared by an encoder that needs only their ids */
    vc_write_buffer *buffer; /* for what comes before and after the rows */
    void *state;             /* the encoder's; see `release` */
} vc_row_output;

typedef struct vc_row_encoder {
    /* Begins the output, and writes what comes before the rows. */
    vicino_status (*begin)(vc_row_output *out);
    /* Optional: before the rows of each file. */
    vicino_status (*enter)(vc_row_output *out);
    vicino_status (*encode)(const vc_row_output *out, vc_row_worker *worker,
                            const vc_joined_row *row);
    /* Optional: writes what comes after the rows, and finishes the output. */
    vicino_status (*finish)(vc_row_output *out);
    /* Optional: frees what the state points to. The state itself is for vc_free(). */
    void (*release)(vc_row_output *out);
} vc_row_encoder;

extern const vc_row_encoder vc_text_rows, vc_npy_rows, vc_las_rows, vc_ply_rows;

/* Writes and finishes the output. */
vicino_status vc_row_output_write(vc_row_output *out, const vc_row_sources *from);

/* What a worker's buffer must hold. */
size_t vc_row_buffer_capacity(const vc_rows_plan *plan, const vc_row_store *input);

/* For the binary encoders: writes the `added_size` bytes of the new columns. */
void vc_put_added(const vc_rows_plan *plan, const vc_joined_row *row, char *record);

/* Flushes the buffer, and finishes the output as vc_output_finish() does. */
vicino_status vc_row_output_finish(vc_row_output *out, const void *head, size_t head_size);

static inline double vc_joined_value(const vc_joined_row *row, size_t number) {
    return vc_value_at(row->values, VICINO_FLOAT64, number);
}

#endif
