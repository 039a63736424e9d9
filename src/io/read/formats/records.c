/* Records that are the wanted points already are read straight into the batch. Others go through a
 * second buffer. Either way one vectorised pass decides whether a batch needs a closer look. */
#include "io/read/formats/records.h"

#include <inttypes.h>
#include <math.h>

#include "base/file.h"
#include "base/memory.h"
#include "base/number.h"
#include "io/read/batch.h"
#include "io/read/csv/encoding.h"
#include "io/read/formats/record_values.h"
#include "io/rows/store.h"

static const char PURPOSE[] = "reading points";

typedef struct record_reader {
    vc_record_layout layout;
    uint64_t next_row;
    uint64_t spooled_tail; /* bytes that followed the records before they were spooled */
    bool started;
    bool direct;
    vc_record_detail *details;
    char *records;
    char *column_values; /* one field's values, on their way into records */
    vc_batch batch;
} record_reader;

/* ---- Validation ----------------------------------------------------------------------------- */

/* Makes invalid the points that lack a coordinate. */
static void mark_no_data(const vc_table *table, vc_records records, char *points) {
    const record_reader *reader = table->state;
    for (size_t i = 0; reader->details && i < table->dimensions; i++) {
        const uint32_t column = table->coordinates[i];
        for (size_t row = 0; reader->details[column].has_no_data && row < records.count; row++) {
            if (vc_has_no_data(table, column, records.bytes + row * records.size)) {
                vc_set_value(points, table->dtype, row * table->dimensions + i, NAN);
            }
        }
    }
}

static void convert(const vc_table *table, const char *records, size_t count, char *points) {
    const vc_records from = {records, ((const record_reader *)table->state)->layout.size, count};
    vc_records_convert(table, from, points);
    mark_no_data(table, from, points);
}

static void reject(const vc_table *table, vc_batch *batch, const char *record, int32_t coordinate) {
    const record_reader *reader = table->state;
    vc_phrase *fault = vc_batch_reject(batch, reader->next_row + batch->rows);
    if (fault && coordinate == VC_UNUSED) {
        vc_phrase_add(fault, VC_NO_DIRECTION);
    } else if (fault && vc_has_no_data(table, table->coordinates[coordinate], record)) {
        vc_describe_column(fault, table, table->coordinates[coordinate]);
        vc_phrase_add(fault, "it holds the value that stands for no data");
    } else if (fault) {
        const uint32_t column = table->coordinates[coordinate];
        char text[VC_NUMBER_TEXT_SIZE];
        const size_t size =
            vc_record_text(&table->columns[column], record, text, &batch->guessed_encoding);
        vc_describe_number(fault, table, column, vc_record_number(&table->columns[column], record),
                           (vc_bytes){text, size});
    }
}

static void keep_text(const vc_table *table, vc_batch *batch, const char *record) {
    size_t end = vc_batch_text_size(table, batch);
    for (size_t i = 0; i < table->text_count; i++) {
        if (!vc_has_no_data(table, table->texts[i], record)) {
            end += vc_record_text(&table->columns[table->texts[i]], record, batch->text + end,
                                  &batch->guessed_encoding);
        }
        batch->text_ends[batch->count * table->text_count + i] = (uint32_t)end;
    }
}

static void accept_one_by_one(const vc_table *table, const char *records, size_t rows) {
    record_reader *reader = table->state;
    vc_batch *batch = &reader->batch;
    const size_t point_size = vc_point_size(table);
    for (size_t row = 0; row < rows; row++) {
        const char *record = records + row * reader->layout.size;
        const char *point = batch->coordinates + row * point_size;
        int32_t faulty = VC_UNUSED;
        if (vc_point_is_valid(table, point, &faulty)) {
            keep_text(table, batch, record);
            memmove(batch->coordinates + batch->count * point_size, point, point_size);
            vc_batch_accept(batch);
        } else {
            reject(table, batch, record, faulty);
            if (!vc_skips_invalid(table)) {
                return;
            }
        }
    }
}

/* ---- Reading -------------------------------------------------------------------------------- */

vicino_status vc_check_claim(const vc_table *table, uint64_t rows, uint64_t size) {
    const uint64_t left = vc_stream_left(table->stream);
    if (size && rows > vc_min(left, INT64_MAX) / size) {
        vc_phrase held = {0};
        vc_phrase_add(&held, left == VC_UNKNOWN ? "no file can" : "it has room for %" PRIu64,
                      left / size);
        return vc_refuse(table,
                         " is truncated, or its header is wrong: that promises %" PRIu64
                         " rows of %" PRIu64 " bytes, but %s; copy or download it again",
                         rows, size, held.text);
    }
    return VICINO_OK;
}

static size_t block_size(const vicino_context *ctx) {
    return vc_min(VC_MIB, vc_read_allowance(ctx) / 4);
}

static vc_record_detail field_of(const vc_table *table, size_t column) {
    const vc_record_detail *details = ((const record_reader *)table->state)->details;
    return details ? details[column]
                   : (vc_record_detail){.field_offset = table->columns[column].offset,
                                        .field_size = table->columns[column].size};
}

static vicino_status start(vc_table *table) {
    record_reader *reader = table->state;
    const vc_record_layout *layout = &reader->layout;
    reader->started = true;
    if (layout->by_column && table->stream->size == VC_UNKNOWN) {
        VC_TRY(vc_stream_spool(&table->stream, table->rows * layout->size, &reader->spooled_tail));
        VC_TRY(vc_check_claim(table, table->rows, layout->size));
    }
    reader->direct = vc_records_are_points(table, layout->size);
    size_t text_size = 0;
    for (size_t i = 0; i < table->text_count; i++) {
        text_size += vc_record_longest_text(&table->columns[table->texts[i]]);
    }
    size_t widest_field = 0;
    for (size_t i = 0; layout->by_column && i < table->column_count; i++) {
        widest_field = vc_max(widest_field, field_of(table, i).field_size);
    }
    const size_t row_size = vc_batch_row_size(table) + text_size + layout->size + widest_field;
    const size_t rows = vc_max(1, vc_min(2 * block_size(table->ctx) / row_size, table->rows));
    VC_TRY(vc_batch_allocate(table, &reader->batch, rows));
    VC_TRY(VC_NEW(table->ctx, reader->batch.text, rows * text_size, PURPOSE));
    VC_TRY(VC_NEW(table->ctx, reader->column_values, rows * widest_field, PURPOSE));
    return VC_NEW(table->ctx, reader->records, reader->direct ? 0 : rows * layout->size, PURPOSE);
}

static vicino_status gather_columns(const vc_table *table, size_t rows, char *records) {
    const record_reader *reader = table->state;
    const vc_stream *stream = table->stream;
    size_t gathered = 0; /* where the last field that was read ends in a record */
    for (size_t i = 0; i < table->column_count; i++) {
        const vc_column *column = &table->columns[i];
        if ((column->coordinate == VC_UNUSED && column->text == VC_UNUSED && !table->row_store) ||
            column->offset < gathered) {
            continue;
        }
        const size_t offset = field_of(table, i).field_offset;
        const size_t size = field_of(table, i).field_size;
        const uint64_t within = offset * table->rows + reader->next_row * size;
        VC_TRY(vc_read_at(table->ctx, stream->fd, reader->column_values, rows * size,
                          stream->origin + stream->position + within, table->name));
        for (size_t row = 0; row < rows; row++) {
            memcpy(records + row * reader->layout.size + offset, reader->column_values + row * size,
                   size);
        }
        gathered = offset + size;
    }
    return VICINO_OK;
}

static vicino_status fetch(vc_table *table, char *records, size_t *rows) {
    const record_reader *reader = table->state;
    const vc_record_layout *layout = &reader->layout;
    if (layout->by_column) {
        return gather_columns(table, *rows, records);
    }
    const size_t wanted = *rows * layout->size;
    size_t size = wanted;
    VC_TRY(layout->fetch ? layout->fetch(table, layout, reader->next_row, *rows, records, &size)
                         : vc_stream_read(table->stream, records, wanted, &size));
    *rows = size / layout->size;
    if (size % layout->size || (size < wanted && table->rows != VC_UNKNOWN)) {
        return vc_refuse(table,
                         " is truncated: it ends at row %" PRIu64 "; copy or download it again",
                         reader->next_row + *rows);
    }
    return VICINO_OK;
}

/* Reads to the end even what is not needed, since that is where compressed data is checked. */
static vicino_status finish(vc_table *table) {
    const record_reader *reader = table->state;
    const vc_record_layout *layout = &reader->layout;
    uint64_t tail = vc_stream_left(table->stream);
    if (layout->by_column) {
        tail += reader->spooled_tail - table->rows * layout->size;
    } else if (layout->tail == VC_TAIL_PADDED) {
        VC_TRY(vc_stream_skip_padded(table->stream, &tail));
        tail = vc_round_up(tail, layout->size); /* a point may end with zeros */
    } else if (tail == VC_UNKNOWN) {
        VC_TRY(vc_stream_skip(table->stream, VC_UNKNOWN, &tail));
    }
    if (tail && layout->tail == VC_TAIL_REFUSED) {
        return vc_refuse(table,
                         " has %" PRIu64 " bytes after the %" PRIu64 " rows that its header "
                         "promises: if files were joined, give each of them on its own",
                         tail, reader->next_row);
    }
    if (tail >= layout->size && layout->tail != VC_TAIL_EXPECTED) {
        vc_notice(table->ctx, VICINO_WARNING,
                  "%s has %" PRIu64 " bytes after the %" PRIu64 " points that its header counts: "
                  "they are not read, so if they are points, repair the header",
                  table->name, tail, reader->next_row);
    }
    return VICINO_OK;
}

static vicino_status read_records(vc_table *table, vc_batch **result) {
    record_reader *reader = table->state;
    vc_batch *batch = &reader->batch;
    if (!reader->started) {
        VC_TRY(start(table));
    }
    batch->rows = batch->count = 0;
    char *records = reader->direct ? batch->coordinates : reader->records;
    size_t rows = vc_min(batch->capacity, table->rows - reader->next_row);
    if (rows) {
        VC_TRY(fetch(table, records, &rows));
    }
    if (rows == 0) {
        *result = NULL;
        return finish(table);
    }
    if (table->row_store && table->form.is_assembled) {
        VC_TRY(vc_row_store_add_records(table->row_store, records, rows * reader->layout.size));
    }
    if (!reader->direct) {
        convert(table, records, rows, batch->coordinates);
    }
    if (!vc_batch_accept_all(table, batch, rows)) {
        accept_one_by_one(table, records, rows);
    }
    reader->next_row += rows;
    *result = batch;
    return VICINO_OK;
}

/* ---- Reading in any order ------------------------------------------------------------------- */

static vc_row_access row_access(const vc_table *table) {
    const record_reader *reader = table->state;
    const vc_record_layout *layout = &reader->layout;
    const bool is_random = !layout->by_column && !layout->fetch &&
                           table->stream->size != VC_UNKNOWN && table->rows != VC_UNKNOWN;
    const bool direct = vc_records_are_points(table, layout->size);
    return (vc_row_access){is_random ? table->rows - reader->next_row : 0,
                           vc_point_size(table) + (direct ? 0 : layout->size)};
}

static vicino_status read_at(const vc_table *table, uint64_t first, size_t count, char *scratch) {
    const size_t size = ((const record_reader *)table->state)->layout.size;
    const vc_stream *stream = table->stream;
    const bool direct = vc_records_are_points(table, size);
    char *records = direct ? scratch : scratch + count * vc_point_size(table);
    VC_TRY(vc_read_at(table->ctx, stream->fd, records, count * size,
                      stream->origin + stream->position + first * size, table->name));
    if (!direct) {
        convert(table, records, count, scratch);
    }
    return vc_points_are_valid(table, scratch, count)
               ? VICINO_OK
               : vc_refuse(table, " has %s", "an invalid point");
}

static vicino_status pass_rows(vc_table *table) {
    record_reader *reader = table->state;
    const uint64_t size = (table->rows - reader->next_row) * reader->layout.size;
    reader->next_row = table->rows;
    return vc_stream_seek(table->stream, table->stream->position + size);
}

static void release_records(vc_table *table) {
    record_reader *reader = table->state;
    vc_batch_free(table, &reader->batch);
    vc_free(table->ctx, reader->details);
    vc_free(table->ctx, reader->records);
    vc_free(table->ctx, reader->column_values);
}

vicino_status vc_read_as_records(vc_table *table, vc_record_layout layout) {
    static const vc_row_reader READER = {.read = read_records,
                                         .release = release_records,
                                         .row_access = row_access,
                                         .read_at = read_at,
                                         .pass_rows = pass_rows};
    if (layout.size > VC_MAX_RECORD) {
        return vc_refuse(table, " has rows of more than %zu bytes, which is the limit: %s",
                         VC_MAX_RECORD, "save it with fewer columns");
    }
    if (table->rows != VC_UNKNOWN) {
        VC_TRY(vc_check_claim(table, table->rows, layout.size));
    }
    record_reader *reader = NULL;
    VC_TRY(VC_NEW(table->ctx, reader, 1, PURPOSE));
    reader->layout = layout;
    table->state = reader;
    table->reader = &READER;
    if (layout.details) {
        VC_TRY(VC_NEW(table->ctx, reader->details, table->column_count, PURPOSE));
        memcpy(reader->details, layout.details, table->column_count * sizeof *layout.details);
    }
    reader->layout.details = reader->details;
    table->form.is_assembled = layout.by_column || layout.fetch;
    table->form.record_size = (uint32_t)layout.size;
    table->form.details = reader->details;
    /* A batch holds one row however large it is: its record, its text and its coordinates. */
    const size_t largest_row = (1 + VC_LEGACY_GROWTH) * layout.size + 64 * VC_KIB;
    table->read_memory = vc_max(2 * block_size(table->ctx), largest_row) + 32 * VC_KIB;
    return VICINO_OK;
}
