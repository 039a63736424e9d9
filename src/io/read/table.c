#include "io/read/table.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "base/memory.h"
#include "io/read/encoding.h"

static const char COLUMNS[] = "the columns of a file";
static const char POINTS[] = "reading points";

void vc_table_close(vc_table *table) {
    if (!table) {
        return;
    }
    if (table->reader) {
        table->reader->release(table);
    }
    vc_stream_close(table->stream);
    vc_free(table->ctx, table->state);
    vc_free(table->ctx, table->columns);
    vc_free(table->ctx, table->names);
    vc_free(table->ctx, table);
}

vicino_status vc_table_name(vc_table *table, uint32_t column, vc_bytes name) {
    /* The first byte is the empty name. */
    const size_t at = vc_max(table->names_size, 1);
    VC_TRY(VC_GROW(table->ctx, table->names, at + VC_LEGACY_GROWTH * name.size + 1, COLUMNS));
    char *stored = memcpy(table->names + at, name.data, name.size);
    const size_t size = vc_utf8_ensure(stored, name.size, &table->guessed_encoding);
    stored[size] = '\0';
    table->names_size = at + size + 1;
    table->columns[column].name = (uint32_t)at;
    return VICINO_OK;
}

vicino_status vc_table_add(vc_table *table, vc_column column, vc_bytes name) {
    if (table->column_count == VC_MAX_COLUMNS) {
        return vc_refuse(table, " has more than %d columns, which is the limit", VC_MAX_COLUMNS);
    }

    VC_TRY(VC_GROW(table->ctx, table->columns, table->column_count + 1, COLUMNS));
    table->columns[table->column_count++] = column;
    return name.size ? vc_table_name(table, table->column_count - 1, name) : VICINO_OK;
}

vicino_status vc_table_add_matrix(vc_table *table, vc_column first, uint64_t count) {
    if (count == 0 || count > VC_MAX_COLUMNS) {
        return vc_refuse(table,
                         " has %" PRIu64 " columns, and a file may have 1 to %d: it should hold "
                         "one point a row, so transpose it if its points are columns",
                         count, VC_MAX_COLUMNS);
    }
    for (uint64_t i = 0; i < count; i++) {
        VC_TRY(vc_table_add(table, first, (vc_bytes){0}));
        first.offset += first.size;
    }
    return VICINO_OK;
}

vc_excerpt vc_column_label(const vc_table *table, size_t column) {
    const char *name = vc_column_name(table, column);
    vc_excerpt label = vc_excerpt_of(name, strlen(name));
    if (!*name) {
        snprintf(label.text, sizeof label.text, "%zu", column + 1);
    }
    return label;
}

uint32_t vc_type_size(vc_type type) {
    return type <= VC_U8 ? 1 : type <= VC_F16 ? 2 : type <= VC_U32 ? 4 : 8;
}

size_t vc_read_allowance(const vicino_context *ctx) {
    const size_t most = vc_clamp(ctx->threads * 2 * VC_MIB, 8 * VC_MIB, 64 * VC_MIB);
    return vc_clamp(ctx->memory.budget / 8, 256 * VC_KIB, most);
}

size_t vc_batch_row_size(const vc_table *table) {
    return vc_point_size(table) + (vc_skips_invalid(table) ? sizeof(uint64_t) : 0) +
           table->text_count * sizeof(uint32_t);
}

vicino_status vc_batch_allocate(const vc_table *table, vc_batch *batch, size_t capacity) {
    batch->capacity = capacity;
    VC_TRY(VC_NEW(table->ctx, batch->coordinates, capacity * vc_point_size(table), POINTS));
    if (vc_skips_invalid(table)) {
        VC_TRY(VC_NEW(table->ctx, batch->ids, capacity, POINTS));
    }
    if (table->text_count) {
        VC_TRY(VC_NEW(table->ctx, batch->text_ends, capacity * table->text_count, POINTS));
    }
    return VICINO_OK;
}

void vc_batch_free(const vc_table *table, vc_batch *batch) {
    vc_free(table->ctx, batch->coordinates);
    vc_free(table->ctx, batch->ids);
    vc_free(table->ctx, batch->text);
    vc_free(table->ctx, batch->text_ends);
}

vc_phrase *vc_batch_reject(vc_batch *batch, uint64_t place) {
    if (batch->rows++ > batch->count) {
        return NULL;
    }
    batch->fault_place = place;
    batch->fault.length = 0;
    return &batch->fault;
}

void vc_describe_column(vc_phrase *fault, const vc_table *table, size_t column) {
    vc_phrase_add(fault, ", column %zu", column + 1);
    if (*vc_column_name(table, column)) {
        vc_phrase_add(fault, " (%s)", vc_column_label(table, column).text);
    }
    vc_phrase_add(fault, ": ");
}

void vc_describe_number(vc_phrase *fault, const vc_table *table, size_t column, double value,
                        vc_bytes text) {
    vc_describe_column(fault, table, column);
    vc_phrase_add(fault, "'%s' ", vc_excerpt_of(text.data, text.size).text);
    if (!isfinite(value)) {
        vc_phrase_add(fault, "is not a finite number");
    } else if (table->geographic && table->columns[column].coordinate == 0) {
        vc_phrase_add(fault,
                      "is not a latitude, which lies between -90 and 90; if latitude and longitude "
                      "are swapped, give --columns %" PRIu32 ",%zu --metric haversine",
                      table->coordinates[1] + 1, column + 1);
    } else {
        vc_phrase_add(fault, "is too large for float32; --dtype f64 holds it");
    }
}
