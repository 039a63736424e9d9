#include "io/rows/cells.h"

#include <inttypes.h>
#include <math.h>

#include "base/byte_vector.h"
#include "io/read/csv/encoding.h"
#include "io/read/csv/quotes.h"
#include "io/read/formats/record_values.h"
#include "io/read/formats/records.h"

enum { WITHIN = 1, AT_START = 2 };

vicino_status vc_row_cells_prepare(vc_row_cells *cells, const vc_table *table, vc_cell_style style,
                                   const vc_table *leader, vc_selection chosen) {
    cells->table = table;
    cells->style = style;
    VC_TRY(vc_select_like(table, leader, chosen, &cells->selection));
    cells->is_whole = cells->selection.count == cells->table->column_count;
    for (uint32_t i = 0; i < cells->selection.count; i++) {
        cells->is_whole &= cells->selection.columns[i] == i;
    }
    for (int byte = 0; byte < 256; byte++) {
        const bool is_delimiter =
            byte == cells->style.delimiter || byte == cells->table->form.dialect.delimiter;
        cells->marks[byte] = byte < ' ' || byte >= 0x80 || is_delimiter || strchr("\",;", byte)
                                 ? WITHIN
                             : strchr(" #=@+-", byte) ? AT_START
                                                      : 0;
    }
    return VICINO_OK;
}

/* ---- Taking a line apart ---- */

/* The row's quotes are read just as they were the first time. */
static vc_text_cursor begin_line(const vc_table *table, vc_stored_row row) {
    vc_text_cursor line = {.at = row.bytes,
                           .end = row.bytes + row.size,
                           .no_quotes = table->form.no_quotes || row.start & VC_ROW_UNQUOTED};
    if (row.start & (VC_ROW_UNQUOTED | VC_ROW_CONFINED)) {
        vc_confine_row(&line, row.bytes, 0);
    }
    if (!table->form.is_assembled) {
        vc_begin_row(&line);
    }
    return line;
}

/* A row that was skipped may have too many fields. The last column then takes all the rest, so that
 * nothing is lost and the new columns stay in line. */
static vc_cell take_cell(const vc_table *table, vc_text_cursor *line, bool is_last) {
    if (line->row_ended) {
        return (vc_cell){{"", 0}, false};
    }
    const char *begin = line->at;
    vc_cell cell = vc_next_cell(table->form.dialect.delimiter, line);
    while (is_last && !line->row_ended) {
        const vc_cell more = vc_next_cell(table->form.dialect.delimiter, line);
        if (more.text.size) {
            cell =
                (vc_cell){vc_trimmed(begin, more.text.data + more.text.size + more.quoted), false};
        }
    }
    return cell;
}

static void split(const vc_table *table, vc_stored_row row, vc_cell *cells) {
    vc_text_cursor line = begin_line(table, row);
    for (size_t i = 0; i < table->column_count; i++) {
        cells[i] = take_cell(table, &line, i + 1 == table->column_count);
    }
}

/* ---- As text ---- */

static vicino_status put_cell(const vc_row_cells *cells, vc_row_cursor *cursor, vc_cell cell,
                              vc_write_buffer *buffer) {
    const size_t size =
        vc_utf8_ensure(cursor->text, vc_copy_cell(cell, cursor->text), &cursor->guessed_encoding);
    return vc_put_cell(buffer, cells->style, cursor->text, size);
}

static const char *after_digits(const char *at, const char *end) {
    while (at < end && (vc_is_digit(*at) || *at == '.')) {
        at++;
    }
    return at;
}

static bool is_negative_number(const char *text, const char *end) {
    return *text == '-' && end > text + 1 && after_digits(text + 1, end) == end;
}

/* Most cells read and write as themselves. Copies the next one if it does, with its delimiter. */
VC_INLINE bool copy_plain_cell(const vc_row_cells *cells, vc_text_cursor *line, bool is_last,
                               vc_write_buffer *buffer) {
    const char delimiter = cells->table->form.dialect.delimiter;
    const uint8_t *marks = cells->marks;
    const char *begin = line->at;
    const char *end = line->end;
    const char *at = begin;
    char *restrict to = buffer->at;
    while (at < end && marks[(uint8_t)*at] != WITHIN) {
        *to++ = *at++;
    }
    const bool ends_well = at < end && (is_last ? vc_is_line_end(*at) : *at == delimiter);
    if (!ends_well || at == begin || at[-1] == ' ' ||
        (marks[(uint8_t)*begin] && !is_negative_number(begin, at))) {
        return false;
    }
    *to++ = cells->style.delimiter;
    buffer->at = to;
    line->at = at + 1;
    return true;
}

/* Likewise for a whole line that keeps its delimiter, a vector at a time. The cursor's window and
 * the buffer both have room for a vector beyond it. */
VC_INLINE bool copy_plain_line(const vc_row_cells *cells, vc_stored_row row,
                               vc_write_buffer *buffer) {
    const signed char delimiter = (signed char)cells->style.delimiter;
    size_t size = row.size;
    while (size && vc_is_line_end(row.bytes[size - 1])) {
        size--;
    }
    uint32_t faults = size == 0 || row.bytes[size - 1] == ' ';
    uint32_t starts = 1; /* of cells */
    uint32_t after_blank = 0;
    size_t columns = 1;
    for (size_t at = 0; at < size; at += sizeof(vc_byte_vector)) {
        const vc_byte_vector text = vc_load_bytes(row.bytes + at);
        memcpy(buffer->at + at, &text, sizeof text);
        const uint32_t within = (1U << vc_min(size - at, sizeof text)) - 1;
        const uint32_t ends = vc_byte_mask(text == delimiter) & within;
        const uint32_t blanks = vc_byte_mask(text == ' ');
        const uint32_t special =
            vc_byte_mask((text < ' ') | (text == '"') | (text == ',') | (text == ';'));
        const uint32_t leading =
            blanks | vc_byte_mask((text == '#') | (text == '=') | (text == '@') | (text == '+'));
        starts |= ends << 1;
        after_blank |= blanks << 1;
        faults |= ((special & ~ends) | (leading & starts) | (after_blank & ends)) & within;
        for (uint32_t signs = vc_byte_mask(text == '-') & starts & within; signs;
             signs &= signs - 1) {
            const char *sign = row.bytes + at + __builtin_ctz(signs);
            const char *end = after_digits(sign + 1, row.bytes + size);
            faults |= end == sign + 1 || (end < row.bytes + size && *end != delimiter);
        }
        for (uint32_t left = ends; left; left &= left - 1) {
            columns++;
        }
        starts >>= sizeof text;
        after_blank >>= sizeof text;
    }
    if (faults || columns != cells->table->column_count) {
        return false;
    }
    buffer->at[size] = (char)delimiter;
    buffer->at += size + 1;
    return true;
}

static vicino_status put_whole_line(const vc_row_cells *cells, vc_row_cursor *cursor,
                                    vc_stored_row row, vc_write_buffer *buffer) {
    const vc_table *table = cells->table;
    const char delimiter = table->form.dialect.delimiter;
    if (delimiter == cells->style.delimiter && delimiter != VC_BLANKS &&
        copy_plain_line(cells, row, buffer)) {
        return VICINO_OK;
    }
    vc_text_cursor line = begin_line(table, row);
    for (size_t left = table->column_count; left > 0; left--) {
        if (line.row_ended || !copy_plain_cell(cells, &line, left == 1, buffer)) {
            VC_TRY(put_cell(cells, cursor, take_cell(table, &line, left == 1), buffer));
        }
    }
    return VICINO_OK;
}

static vicino_status put_field(const vc_row_cells *cells, vc_row_cursor *cursor, uint32_t number,
                               const char *record, vc_write_buffer *buffer) {
    const vc_column *column = &cells->table->columns[number];
    if (vc_has_no_data(cells->table, number, record)) {
        return vc_put_empty_cell(buffer, cells->style.delimiter);
    }
    if (vc_type_is_number(column->type)) {
        buffer->at += vc_record_text(column, record, buffer->at, &cursor->guessed_encoding);
        *buffer->at++ = cells->style.delimiter;
        return VICINO_OK;
    }
    return vc_put_cell(buffer, cells->style, cursor->text,
                       vc_record_text(column, record, cursor->text, &cursor->guessed_encoding));
}

vicino_status vc_row_as_text(const vc_row_cells *cells, vc_row_cursor *cursor, vc_stored_row row,
                             vc_write_buffer *buffer) {
    const vc_table *table = cells->table;
    VC_TRY(vc_buffer_reserve(buffer, vc_row_text_bound(row.size, table->column_count)));
    if (!table->form.record_size) {
        if (cells->is_whole) {
            return put_whole_line(cells, cursor, row, buffer);
        }
        split(table, row, cursor->cells);
    }
    for (size_t i = 0; i < cells->selection.count; i++) {
        const uint32_t number = cells->selection.columns[i];
        VC_TRY(table->form.record_size ? put_field(cells, cursor, number, row.bytes, buffer)
                                       : put_cell(cells, cursor, cursor->cells[number], buffer));
    }
    return VICINO_OK;
}

/* ---- As numbers ---- */

void vc_store_number(const vc_column *target, double value, char *record) {
    if (vc_type_is_real(target->type)) {
        vc_set_value(record + target->offset,
                     target->type == VC_F32 ? VICINO_FLOAT32 : VICINO_FLOAT64, 0, value);
    } else {
        const int64_t whole = isnan(value) ? -1 : (int64_t)value;
        memcpy(record + target->offset, &whole, target->size);
    }
}

/* A whole number of up to 64 bits, of which a double would keep only 53. */
typedef struct whole_number {
    bool is_negative;
    uint64_t magnitude;
} whole_number;

static bool parse_whole(vc_bytes text, whole_number *whole) {
    *whole = (whole_number){.is_negative = text.size && *text.data == '-'};
    for (size_t i = whole->is_negative; i < text.size; i++) {
        if (!vc_is_digit(text.data[i]) ||
            __builtin_mul_overflow(whole->magnitude, 10U, &whole->magnitude) ||
            __builtin_add_overflow(whole->magnitude, (unsigned)(text.data[i] - '0'),
                                   &whole->magnitude)) {
            return false;
        }
    }
    return text.size > whole->is_negative;
}

static bool store_whole(const vc_column *target, whole_number whole, char *record) {
    if (vc_type_is_real(target->type)) {
        const double value = (double)whole.magnitude;
        vc_store_number(target, whole.is_negative ? -value : value, record);
        return value < 0x1p64 && (uint64_t)value == whole.magnitude;
    }
    const vc_type type = target->type;
    const bool is_signed = type == VC_I8 || type == VC_I16 || type == VC_I32 || type == VC_I64;
    const uint64_t greatest = UINT64_MAX >> (64 - 8 * target->size + is_signed);
    const uint64_t bits = whole.is_negative ? 0 - whole.magnitude : whole.magnitude;
    memcpy(record + target->offset, &bits, target->size);
    return whole.magnitude <= (!whole.is_negative ? greatest : is_signed ? greatest + 1 : 0);
}

/* A coordinate that is no number belongs to a row that was skipped. */
static bool store_text(const vc_table *table, uint32_t number, vc_bytes text,
                       const vc_column *target, char *record) {
    whole_number whole;
    if (parse_whole(text, &whole)) {
        return store_whole(target, whole, record);
    }
    const vicino_dtype dtype =
        table->columns[number].type <= VC_F32 ? VICINO_FLOAT32 : VICINO_FLOAT64;
    double value = NAN;
    if (!vc_cell_number(table->form.dialect, text, dtype, &value)) {
        vc_store_number(target, NAN, record);
        return text.size == 0 || vc_means_missing(text) ||
               table->columns[number].coordinate != VC_UNUSED;
    }
    if (vc_type_is_real(target->type) || isnan(value)) {
        vc_store_number(target, value, record);
        return true;
    }
    return fabs(value) <= 0x1p53 && value == floor(value) &&
           store_whole(target, (whole_number){value < 0, (uint64_t)fabs(value)}, record);
}

vicino_status vc_row_as_numbers(const vc_row_cells *cells, vc_row_cursor *cursor, vc_stored_row row,
                                const vc_column *targets, char *record) {
    const vc_table *table = cells->table;
    if (!table->form.record_size) {
        split(table, row, cursor->cells);
    }
    for (size_t i = 0; i < cells->selection.count; i++) {
        const uint32_t number = cells->selection.columns[i];
        const vc_column *column = &table->columns[number];
        vc_bytes text = {cursor->text, 0};
        if (!table->form.record_size) {
            text = cursor->cells[number].text;
        } else if (!vc_has_no_data(table, number, row.bytes)) {
            if (column->type < VC_I64 || column->type == VC_F64 || column->scale != 0) {
                vc_store_number(&targets[i], vc_record_number(column, row.bytes), record);
                continue;
            }
            text.size = vc_record_text(column, row.bytes, cursor->text, &cursor->guessed_encoding);
        }
        if (!store_text(table, number, text, &targets[i], record)) {
            return vc_refuse(
                table,
                ", row %" PRIu64 " (from 0), column %s: '%s' is no number that the "
                "output's format holds exactly; %swrite CSV or Parquet",
                row.id - cursor->file->stored->first_id, vc_column_label(table, number).text,
                vc_excerpt_of(text.data, text.size).text,
                cells->are_kept ? "choose other columns with --keep, or none with --keep-none, or "
                                : "");
        }
    }
    return VICINO_OK;
}
