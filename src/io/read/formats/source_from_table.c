/* The row reader for a table that the caller supplies. The callback writes straight into the batch,
 * and the invalid rows are then squeezed out in place. */
#include <inttypes.h>
#include <math.h>

#include "base/memory.h"
#include "base/number.h"
#include "io/read/batch.h"
#include "io/rows/store.h"

static const char PURPOSE[] = "reading points";
static const size_t ROWS_SIZE = VC_MIB;
static const size_t TEXT_SIZE = 256 * VC_KIB;

typedef struct supplied_reader {
    vicino_read_table_fn read;
    void *user;
    void (*release)(void *user);
    uint64_t next_row;
    vc_batch batch;
    /* For a row store, whose columns are asked for in place of the id and kept ones: */
    vc_selection stored;
    uint32_t *stored_ends;
} supplied_reader;

static void reject(const vc_table *table, const char *point, int32_t coordinate) {
    supplied_reader *reader = table->state;
    vc_phrase *fault = vc_batch_reject(&reader->batch, reader->next_row + reader->batch.rows);
    if (!fault) {
        return;
    }
    if (coordinate == VC_UNUSED) {
        vc_phrase_add(fault, VC_NO_DIRECTION);
        return;
    }
    const double value = vc_value_at(point, table->dtype, (size_t)coordinate);
    if (isnan(value)) {
        vc_describe_column(fault, table, table->coordinates[coordinate]);
        vc_phrase_add(fault, "the value is missing or NaN");
        return;
    }
    char text[VC_NUMBER_TEXT_SIZE];
    const size_t size = (size_t)(vc_print_double(text, value) - text);
    vc_describe_number(fault, table, table->coordinates[coordinate], value, (vc_bytes){text, size});
}

/* Moves the current row, whose text begins at `begin`, down to the end of the valid ones. */
static void accept(const vc_table *table, vc_batch *batch, uint32_t begin) {
    const size_t size = vc_point_size(table);
    const size_t cells = table->text_count;
    memmove(batch->coordinates + batch->count * size, batch->coordinates + batch->rows * size,
            size);
    if (cells) {
        const uint32_t *ends = batch->text_ends + batch->rows * cells;
        const uint32_t to = (uint32_t)vc_batch_text_size(table, batch);
        memmove(batch->text + to, batch->text + begin, ends[cells - 1] - begin);
        for (size_t i = 0; i < cells; i++) {
            batch->text_ends[batch->count * cells + i] = ends[i] - begin + to;
        }
    }
    vc_batch_accept(batch);
}

static void accept_one_by_one(const vc_table *table, vc_batch *batch, size_t rows) {
    uint32_t begin = 0;
    for (size_t row = 0; row < rows; row++) {
        const char *point = batch->coordinates + row * vc_point_size(table);
        const uint32_t end =
            table->text_count ? batch->text_ends[(row + 1) * table->text_count - 1] : 0;
        int32_t faulty = VC_UNUSED;
        if (vc_point_is_valid(table, point, &faulty)) {
            accept(table, batch, begin);
        } else {
            reject(table, point, faulty);
            if (!vc_skips_invalid(table)) {
                return;
            }
        }
        begin = end;
    }
}

static bool stays_in_bounds(const vicino_table_request *request, size_t rows) {
    if (rows > request->capacity) {
        return false;
    }
    uint32_t end = 0;
    for (size_t i = 0; i < rows * request->text_column_count; i++) {
        if (request->text_ends[i] < end) {
            return false;
        }
        end = request->text_ends[i];
    }
    return end <= request->text_capacity;
}

static vicino_status start(vc_table *table) {
    supplied_reader *reader = table->state;
    if (table->row_store) {
        VC_TRY(vc_row_store_select(table->row_store, table, &reader->stored));
    }
    const size_t cells = reader->stored.count;
    const size_t row_size = vc_batch_row_size(table) + cells * sizeof(uint32_t);
    const size_t capacity = vc_clamp(table->rows, 1, ROWS_SIZE / row_size);
    VC_TRY(vc_batch_allocate(table, &reader->batch, capacity));
    VC_TRY(VC_NEW(table->ctx, reader->stored_ends, capacity * cells, PURPOSE));
    return VC_NEW(table->ctx, reader->batch.text, table->text_count + cells ? TEXT_SIZE : 0,
                  PURPOSE);
}

static vicino_status ask_callback(vc_table *table, size_t *rows) {
    supplied_reader *reader = table->state;
    vc_batch *batch = &reader->batch;
    VC_TRY(batch->capacity ? VICINO_OK : start(table));
    const bool stores = reader->stored.count;
    const size_t cells = stores ? reader->stored.count : table->text_count;
    const vicino_table_request request = {
        .capacity = batch->capacity,
        .coordinate_columns = table->coordinates,
        .dimensions = table->dimensions,
        .dtype = table->dtype,
        .coordinates = batch->coordinates,
        .text_columns = stores ? reader->stored.columns : table->texts,
        .text_column_count = cells,
        .text = batch->text,
        .text_capacity = cells ? TEXT_SIZE : 0,
        .text_ends = stores ? reader->stored_ends : batch->text_ends};
    if (reader->read(reader->user, &request, rows) != 0) {
        return vc_fail(table->ctx, VICINO_CANCELLED,
                       "cancelled by the callback that supplies points");
    }
    if (!stays_in_bounds(&request, *rows)) {
        return vc_fail(table->ctx, VICINO_ERROR_ARGUMENT,
                       "the callback of %s reported more rows or text than it had room for, or "
                       "cells out of order",
                       table->name);
    }
    return stores ? vc_row_store_add_cells(table->row_store, &request, *rows) : VICINO_OK;
}

static vicino_status read_supplied(vc_table *table, vc_batch **result) {
    supplied_reader *reader = table->state;
    vc_batch *batch = &reader->batch;
    size_t rows = 0;
    VC_TRY(ask_callback(table, &rows));
    batch->rows = batch->count = 0;
    if (!vc_batch_accept_all(table, batch, rows)) {
        accept_one_by_one(table, batch, rows);
    }
    reader->next_row += rows;
    *result = rows ? batch : NULL;
    return VICINO_OK;
}

static void release_supplied(vc_table *table) {
    supplied_reader *reader = table->state;
    vc_batch_free(table, &reader->batch);
    vc_free(table->ctx, reader->stored.columns);
    vc_free(table->ctx, reader->stored_ends);
    if (reader->release) {
        reader->release(reader->user);
    }
}

vicino_status vc_read_as_supplied(vc_table *table, vicino_read_table_fn read, void *user,
                                  void (*release)(void *user)) {
    static const vc_row_reader READER = {.read = read_supplied, .release = release_supplied};
    supplied_reader *reader = NULL;
    const vicino_status status = VC_NEW(table->ctx, reader, 1, PURPOSE);
    if (status != VICINO_OK) {
        if (release) {
            release(user);
        }
        return status;
    }
    *reader = (supplied_reader){.read = read, .user = user, .release = release};
    table->state = reader;
    table->reader = &READER;
    table->form = vc_form_of_lines(VC_TYPED);
    table->read_memory += ROWS_SIZE + TEXT_SIZE + 32 * VC_KIB;
    return VICINO_OK;
}

static vicino_status describe(vc_table *table, const vicino_table *given) {
    static const vc_type TYPES[] = {[VICINO_COLUMN_OPAQUE] = VC_OPAQUE,
                                    [VICINO_COLUMN_FLOAT32] = VC_F32,
                                    [VICINO_COLUMN_FLOAT64] = VC_F64,
                                    [VICINO_COLUMN_TEXT] = VC_CHARS};
    for (uint64_t i = 0; i < given->column_count; i++) {
        if (given->column_types[i] >= VC_COUNT_OF(TYPES)) {
            return vc_fail(table->ctx, VICINO_ERROR_ARGUMENT,
                           "column %" PRIu64 " of %s has an unknown type", i + 1, table->name);
        }
        VC_TRY(vc_table_add(table, (vc_column){.type = TYPES[given->column_types[i]]},
                            vc_bytes_of(given->column_names ? given->column_names[i] : "")));
    }
    table->rows = given->rows ? *given->rows : VC_UNKNOWN;
    return vc_read_as_supplied(table, given->read, given->user, NULL);
}

static vicino_status open_supplied(vicino_context *ctx, const vicino_table *sized,
                                   const vicino_input_options *options, vicino_source **source) {
    *source = NULL;
    vicino_table given;
    VC_TRY(vc_read_options(ctx, sized, &given, sizeof given));
    if (!given.read || (given.column_count && !given.column_types)) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT,
                       "a table needs a callback, and the types of its columns");
    }
    vc_memory_overdraw(ctx);
    vc_table *table = NULL;
    VC_TRY(VC_NEW(ctx, table, 1, PURPOSE));
    table->ctx = ctx;
    table->name = given.name ? given.name : "the table";
    const vicino_status status = describe(table, &given);
    if (status != VICINO_OK) {
        vc_table_close(table);
        return status;
    }
    return vc_source_adopt_table(table, options, source);
}

vicino_status vicino_source_from_table(vicino_context *context, const vicino_table *table,
                                       const vicino_input_options *options,
                                       vicino_source **source) {
    vc_enter(context);
    return vc_leave(context, open_supplied(context, table, options, source));
}
