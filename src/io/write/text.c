/* Delimited text: a header, then a line for each neighbour, or for each row where there are none.
 *
 * Every cell is written with a delimiter after it, and the last of a line is then changed to a line
 * feed. Nothing flushes the buffer in between, so that byte is always still in the buffer.
 */
#include "base/number.h"
#include "io/write/cell.h"
#include "io/write/writer.h"

/* A line of numbers takes at most this while ids have up to 13 digits. */
enum { USUAL_LINE_SIZE = 64 };

typedef struct line {
    const vc_writer *writer;
    vc_write_buffer *buffer;
    const vicino_results *rows;
    vc_cell_style style;
    size_t row;
    size_t entry; /* of the row: its neighbour or its next value, from 0 */
} line;

static vc_cell_style style_of(const vc_writer *writer) {
    return (vc_cell_style){.delimiter = writer->format->delimiter,
                           .raw = writer->raw_text || writer->format->converted};
}

VC_INLINE void end_cell(const line *out, char *end) {
    *end = out->style.delimiter;
    out->buffer->at = end + 1;
}

VC_INLINE vicino_status put_integer(const line *out, uint64_t value) {
    VC_TRY(vc_buffer_reserve(out->buffer, VC_NUMBER_TEXT_SIZE + 1));
    char *text = out->buffer->at;
    /* Most ranks are one digit. */
    *text = (char)('0' + value % 10);
    end_cell(out, value < 10 ? text + 1 : vc_print_integer(text, value));
    return VICINO_OK;
}

VC_INLINE vicino_status put_real(const line *out, const void *values, size_t index,
                                 vicino_dtype dtype) {
    VC_TRY(vc_buffer_reserve(out->buffer, VC_NUMBER_TEXT_SIZE + 1));
    end_cell(out, dtype == VICINO_FLOAT32
                      ? vc_print_float(out->buffer->at, ((const float *)values)[index])
                      : vc_print_double(out->buffer->at, ((const double *)values)[index]));
    return VICINO_OK;
}

static vicino_status put_text(const line *out, const char *text, size_t length) {
    VC_TRY(vc_cell_write(out->buffer, out->style, text, length));
    return vc_buffer_put(out->buffer, &out->style.delimiter, 1);
}

VC_INLINE vicino_status put_id(const line *out, vc_side side, int64_t id) {
    const vc_labeller *labeller = &out->writer->labeller;
    if (!labeller->sources[side]) {
        return put_integer(out, (uint64_t)id);
    }
    VC_TRY(vc_labeller_put(labeller, out->buffer, out->style, side, (uint64_t)id));
    return vc_buffer_put(out->buffer, &out->style.delimiter, 1);
}

static vicino_status put_header(const line *out) {
    const vc_result_shape *shape = &out->writer->shape;
    char made_up[VC_AXIS_NAME_SIZE];
    vicino_result_column column;
    size_t names = 0;
    for (; vc_result_describe(shape->table, shape->data, names, made_up, &column); names++) {
        VC_TRY(put_text(out, column.name, strlen(column.name)));
    }
    if (names) {
        out->buffer->at[-1] = '\n';
    }
    return vc_buffer_flush(out->buffer);
}

static vicino_status put_data_columns(const line *out, vc_field field) {
    const vicino_results *rows = out->rows;
    const vc_column_range range = vc_result_range(out->writer->shape.data, field);
    for (size_t i = range.first; i < range.end; i++) {
        if (field == VC_FIELD_COORDINATES) {
            VC_TRY(put_real(out, rows->coordinates, out->row * rows->dimensions + i, rows->dtype));
        } else {
            const vc_text cell =
                vc_cell_at(rows->text, rows->text_ends, out->row * rows->text_columns + i);
            VC_TRY(put_text(out, cell.bytes, cell.length));
        }
    }
    return VICINO_OK;
}

static vicino_status put_integer_value(const line *out, size_t index) {
    const vicino_results *rows = out->rows;
    if (rows->text) {
        const vc_text label = vc_cell_at(rows->text, rows->text_ends, out->row);
        return put_text(out, label.bytes, label.length);
    }
    const int64_t value = rows->classes ? rows->classes[out->row] : (int64_t)rows->values[index];
    VC_TRY(value < 0 ? vc_buffer_put(out->buffer, "-", 1) : VICINO_OK);
    return put_integer(out, value < 0 ? -(uint64_t)value : (uint64_t)value);
}

VC_INLINE vicino_status put_field(line *out, vc_field field) {
    const vicino_results *rows = out->rows;
    const size_t index = out->row * rows->width + out->entry;
    switch (field) {
    case VC_FIELD_QUERY:
        return put_id(out, VC_SIDE_QUERIES, rows->ids[out->row]);
    case VC_FIELD_POINT:
        return put_id(out, VC_SIDE_DATA, rows->ids[out->row]);
    case VC_FIELD_COUNT:
        return put_integer(out, (uint64_t)rows->counts[out->row]);
    case VC_FIELD_RANK:
        return put_integer(out, out->entry + 1);
    case VC_FIELD_NEIGHBOR:
        vc_labels_prefetch(&out->writer->labeller.tables[VC_SIDE_DATA], rows->neighbors + index,
                           rows->rows * rows->width - index);
        return put_id(out, VC_SIDE_DATA, rows->neighbors[index]);
    case VC_FIELD_DISTANCE:
        return put_real(out, rows->distances, index, VICINO_FLOAT64);
    case VC_FIELD_REAL:
        out->entry++;
        return put_real(out, rows->values, index, VICINO_FLOAT64);
    case VC_FIELD_INTEGER:
        out->entry++;
        return put_integer_value(out, index);
    default:
        return put_data_columns(out, field);
    }
}

VC_INLINE vicino_status put_line(line *out) {
    for (const vc_result_column *column = out->writer->shape.table->columns; column->field;
         column++) {
        VC_TRY(put_field(out, column->field));
    }
    out->buffer->at[-1] = '\n';
    return VICINO_OK;
}

static vicino_status encode_text(const vc_writer *writer, vc_write_buffer *buffer,
                                 const vicino_results *rows, bool last) {
    (void)last;
    const bool per_neighbor = vc_result_columns(writer->shape.table, VC_FIELD_NEIGHBOR);
    const size_t entries = per_neighbor ? rows->width : 1;
    /* -1 marks an entry that only arrays keep. */
    const int64_t *marks = per_neighbor ? rows->neighbors : rows->counts;
    const int64_t least_mark = writer->shape.table->least_count;
    const bool has_marks = per_neighbor || writer->shape.table->has_counts;
    line out = {.writer = writer, .buffer = buffer, .rows = rows, .style = style_of(writer)};
    for (out.row = 0; out.row < rows->rows; out.row++) {
        for (size_t entry = 0; entry < entries; entry++) {
            out.entry = entry;
            if (!has_marks || marks[out.row * entries + entry] >= least_mark) {
                VC_TRY(put_line(&out));
            }
        }
    }
    return VICINO_OK;
}

static vicino_status plan_text(vc_writer *writer) {
    vc_result_shape shown = writer->shape;
    const bool names_data = vc_result_columns(writer->shape.table, VC_FIELD_NEIGHBOR) ||
                            vc_result_columns(writer->shape.table, VC_FIELD_POINT);
    shown.data = names_data ? shown.data : NULL;
    shown.queries = vc_result_columns(writer->shape.table, VC_FIELD_QUERY) ? shown.queries : NULL;
    return vc_labeller_plan(&writer->labeller, &shown,
                            vc_destination_temp_directory(&writer->output.destination));
}

/* A number has a digit and a delimiter at the least, but a name may be empty. */
static double least_text_bytes(const vc_writer *writer, vc_result_size size) {
    size_t line_size = 0;
    for (const vc_result_column *column = writer->shape.table->columns; column->field; column++) {
        const vc_field field = column->field;
        if (field == VC_FIELD_COORDINATES) {
            line_size += 2 * (size_t)writer->shape.data->dimensions;
        } else if (field == VC_FIELD_RANK || field == VC_FIELD_COUNT ||
                   field == VC_FIELD_DISTANCE || field == VC_FIELD_REAL ||
                   field == VC_FIELD_INTEGER) {
            line_size += 2;
        } else if (field == VC_FIELD_QUERY || field == VC_FIELD_NEIGHBOR) {
            const vicino_source *queries = writer->shape.queries;
            const bool is_named = field == VC_FIELD_QUERY ? queries && queries->has_id_column
                                                          : writer->shape.data->has_id_column;
            line_size += is_named ? 1 : 2;
        }
    }
    const vc_result_table *table = writer->shape.table;
    const uint64_t lines_per_row = vc_result_columns(table, VC_FIELD_NEIGHBOR)
                                       ? size.neighbors
                                       : size.neighbors >= (uint64_t)table->least_count;
    return (double)size.rows * (double)lines_per_row * (double)line_size;
}

static void direct_buffers(vc_writer *writer, vc_bytes_fn emit, void *receiver) {
    for (vc_write_buffer *buffer = writer->buffers; buffer < writer->buffers + writer->workers;
         buffer++) {
        buffer->task = NULL;
        buffer->emit = emit;
        buffer->receiver = receiver;
    }
}

/* Id columns are text, and so is a class unless every one is a number. */
static vicino_status describe_columns(vc_writer *writer) {
    static const vc_type TYPES[] = {[VICINO_RESULT_INT64] = VC_I64,
                                    [VICINO_RESULT_FLOAT32] = VC_F32,
                                    [VICINO_RESULT_FLOAT64] = VC_F64,
                                    [VICINO_RESULT_TEXT] = VC_CHARS};
    const vc_result_shape *shape = &writer->shape;
    const vicino_source *const *labelled = writer->labeller.sources;
    const bool ids_are_queries = vc_result_columns(shape->table, VC_FIELD_QUERY);
    char made_up[VC_AXIS_NAME_SIZE];
    vicino_result_column column;
    for (size_t i = 0; vc_result_describe(shape->table, shape->data, i, made_up, &column); i++) {
        const bool is_label =
            (column.member == VICINO_MEMBER_NEIGHBORS && labelled[VC_SIDE_DATA]) ||
            (column.member == VICINO_MEMBER_IDS &&
             labelled[ids_are_queries ? VC_SIDE_QUERIES : VC_SIDE_DATA]);
        VC_TRY(vc_words_add_cell(writer->ctx, &writer->output.columns, column.name,
                                 is_label ? VC_CHARS : TYPES[column.type],
                                 column.member == VICINO_MEMBER_CLASSES ? '.' : '\0'));
    }
    return VICINO_OK;
}

static vicino_status begin_text(vc_writer *writer) {
    VC_TRY(writer->format->converted ? describe_columns(writer) : VICINO_OK);
    VC_TRY(vc_output_begin(&writer->output, VC_SIZE_UNKNOWN, false));
    uint64_t lines = 0;
    if (__builtin_mul_overflow(writer->promised_rows, vc_max(writer->shape.k, 1), &lines)) {
        lines = UINT64_MAX;
    }
    VC_TRY(vc_labeller_begin(&writer->labeller, lines));
    if (writer->labeller.drafts) {
        direct_buffers(writer, vc_temp_file_append, &writer->labeller.draft);
    }
    return put_header(
        &(line){.writer = writer, .buffer = writer->buffers, .style = style_of(writer)});
}

static vicino_status finish_text(vc_writer *writer, uint64_t rows) {
    (void)rows;
    if (writer->labeller.drafts) {
        direct_buffers(writer, vc_output_write, &writer->output);
        VC_TRY(vc_labeller_complete(&writer->labeller, style_of(writer), writer->buffers));
    }
    return vc_output_finish(&writer->output, NULL, 0);
}

const vc_encoder vc_text_encoder = {.buffer_capacity = VC_SINK_TASK_VALUES * USUAL_LINE_SIZE,
                                    .plan = plan_text,
                                    .least_bytes = least_text_bytes,
                                    .begin = begin_text,
                                    .encode = encode_text,
                                    .finish = finish_text};
