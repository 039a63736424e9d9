/* Writes one row for each query, in the order of the ids, although the search finds them in tree
 * order. A row has the columns of a vc_result_table: k neighbours, or any number of values. An id
 * that has no point, being skipped or deleted, gets a row of missing ones.
 */
#ifndef VC_QUERY_ORDER_ROW_WRITER_H
#define VC_QUERY_ORDER_ROW_WRITER_H

#include "io/sink.h"
#include "query/search/neighborhoods.h"
#include "storage/reorder.h"

/* The most rows that are written at once. */
enum { VC_WRITTEN_ROWS = 4096 };

/* Of a VC_FIELD_REAL or a VC_FIELD_INTEGER column. A missing integer is -1. */
typedef union vc_value {
    double real;
    int64_t integer;
} vc_value;

/* A waiting row is its count if the table has those, its values or distances, and its neighbours.
 */
typedef struct vc_row_format {
    const vc_result_table *table;
    size_t width; /* values or neighbours in a row */
    size_t values_size;
    bool has_rounded_distances; /* as float32; then the ids have 32 bits too */
    size_t id_size;             /* 0 without neighbours */
    size_t size;
} vc_row_format;

/* `id_count` bounds the ids of the neighbours. */
vc_row_format vc_row_format_for(const vc_result_table *table, size_t k, uint64_t id_count,
                                bool with_distances, bool may_round);

/* Ends a task of vc_parallel_in_turns() by writing consecutive rows. */
typedef vicino_status (*vc_rows_fn)(void *user, vc_task *task, const vicino_results *rows);

typedef struct vc_row_writer {
    vicino_context *ctx;
    vc_row_format format;
    vc_reorder *reorder;
    vc_rows_fn write;
    void *user;
    bool is_sparse; /* an id that was given no row is left out */
    char *buffers;  /* for each worker, from the first vc_row_writer_drain() on */
} vc_row_writer;

/* Gives the query a row, and sets `*values` to its values. They are missing until the worker sets
 * them, which it may until its next call. */
vicino_status vc_row_writer_add(const vc_row_writer *writer, size_t worker,
                                const vc_neighborhood *of, vc_value **values);

/* Gives each query a row of its k nearest. */
vicino_status vc_row_writer_add_neighbors(const vc_row_writer *writer, size_t worker,
                                          const vc_neighborhoods *found);

/* Writes all that the sealed reorder holds, in so much memory. */
vicino_status vc_row_writer_drain(vc_row_writer *writer, size_t workers);
size_t vc_row_writer_memory(vc_row_format format, size_t workers);

/* Leaves it zeroed. */
void vc_row_writer_close(vc_row_writer *writer);

#endif
