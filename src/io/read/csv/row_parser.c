/* Turns rows of text into points. Runs on many threads, each with a chunk of its own. */
#include <inttypes.h>

#include "base/byte_vector.h"
#include "io/read/columns/sphere.h"
#include "io/read/csv/cell_values.h"
#include "io/read/csv/decimal.h"
#include "io/read/csv/encoding.h"
#include "io/read/csv/notation.h"
#include "io/read/csv/rows.h"
#include "io/rows/store.h"

typedef struct parser {
    const vc_table *table;
    const vc_row_layout *layout;
    vc_chunk *chunk;
    vc_row_shape shape;
    bool is_wary;       /* a valid point may yet be a count line or a header */
    size_t bare_fields; /* those that may take the fast path */
    vc_role angles[2];  /* that the coordinates are, on a sphere */
} parser;

typedef struct parsed_row {
    size_t fields;
    size_t filled;
    int32_t bad_column; /* the first with no valid coordinate, or VC_UNUSED */
    vc_bytes bad_text;
} parsed_row;

/* ---- Numbers -------------------------------------------------------------------------------- */

VC_INLINE void store(const vc_table *table, char *point, int32_t coordinate, double value) {
    if (table->dtype == VICINO_FLOAT32) {
        ((float *)(void *)point)[coordinate] = (float)value;
    } else {
        ((double *)(void *)point)[coordinate] = value;
    }
}

/* The end of a cell that has text and no opening quote. NULL for any other, and near `end`. */
VC_INLINE const char *pass_bare_cell(char delimiter, const char *at, const char *end) {
    if (at == end || (unsigned char)*at <= '"' || *at == delimiter || delimiter == VC_BLANKS) {
        return NULL;
    }
    for (; (size_t)(end - at) >= sizeof(vc_byte_vector); at += sizeof(vc_byte_vector)) {
        const vc_byte_vector text = vc_load_bytes(at);
        const uint32_t ends =
            vc_byte_mask((text == (signed char)delimiter) | (text == '\n') | (text == '\r'));
        if (ends) {
            return at + __builtin_ctz(ends);
        }
    }
    return NULL;
}

/* The fast path: takes cells for as long as each is a valid coordinate with nothing around it, or
 * is bare and of no use. It stops before any other cell. */
VC_INLINE void take_bare_cells(const parser *p, vc_text_cursor *cursor, char *point,
                               parsed_row *row) {
    const vc_table *table = p->table;
    const vc_dialect dialect = p->layout->dialect;
    const bool narrow = table->dtype == VICINO_FLOAT32;
    const char *at = cursor->at;
    const char *end = cursor->end;
    size_t field = row->fields;
    for (; field < p->bare_fields && !cursor->row_ended; field++) {
        const vc_column *column = &table->columns[field];
        const bool is_coordinate = column->coordinate != VC_UNUSED;
        if (column->text != VC_UNUSED || column->first_part) {
            break;
        }
        const char *after = at;
        double value = 0;
        if (is_coordinate) {
            while (after < end && *after == ' ') {
                after++;
            }
            after = vc_read_decimal(after, end, dialect.decimal, &value);
            if (!after || after == end || (narrow && vc_is_float_midpoint(value)) ||
                !vc_is_valid(table, column->coordinate, narrow ? (float)value : value)) {
                break;
            }
        } else if (!(after = pass_bare_cell(dialect.delimiter, at, end))) {
            break;
        }
        if (*after == dialect.delimiter && dialect.delimiter != VC_BLANKS) {
            at = after + 1;
        } else if (*after == dialect.delimiter || vc_is_line_end(*after)) {
            vc_end_cell(dialect.delimiter, cursor, after);
            at = cursor->at;
        } else {
            break;
        }
        if (is_coordinate) {
            store(table, point, column->coordinate, value);
        }
    }
    cursor->at = at;
    if (field > row->fields) {
        row->filled = row->fields = field;
    }
}

/* ---- Rows ----------------------------------------------------------------------------------- */

/* Passes over the values of a list whose count was `length`. A wrong count leaves the row with the
 * wrong number of fields. */
static void skip_list(char delimiter, vc_text_cursor *cursor, vc_bytes length, parsed_row *row) {
    uint64_t count = 0;
    const bool counted = vc_is_count(length, 1, &count);
    for (; count && !cursor->row_ended; count--) {
        vc_next_cell(delimiter, cursor);
    }
    row->fields -= !counted || count;
}

/* Only a coordinate on a sphere may be sexagesimal: anywhere else, 12:30:00 is a time of day. */
static bool read_angle(const parser *p, int32_t coordinate, vc_bytes text, double *value,
                       const char **fault) {
    return p->angles[0] != VC_ROLE_NONE && vc_cell_angle(text, p->angles[coordinate], value, fault);
}

static bool take_coordinate(const parser *p, int32_t coordinate, vc_bytes text, char *point) {
    const vc_table *table = p->table;
    double value = 0;
    const char *fault = NULL;
    const bool valid = (vc_cell_number(p->layout->dialect, text, table->dtype, &value) ||
                        read_angle(p, coordinate, text, &value, &fault)) &&
                       vc_is_valid(table, coordinate, value);
    if (valid) {
        store(table, point, coordinate, value);
    }
    return valid;
}

/* The general path, for any cell. */
VC_INLINE void take_cell(parser *p, vc_text_cursor *cursor, char *point, parsed_row *row) {
    const vc_table *table = p->table;
    const vc_dialect dialect = p->layout->dialect;
    const vc_cell cell = vc_next_cell(dialect.delimiter, cursor);
    const size_t field = row->fields++;
    row->filled = cell.text.size ? row->fields : row->filled;
    if (field >= table->column_count) {
        return;
    }
    const vc_column *column = &table->columns[field];
    if (column->text != VC_UNUSED) {
        p->chunk->texts[column->text] = cell;
    }
    if (column->type == VC_LIST) {
        skip_list(dialect.delimiter, cursor, cell.text, row);
    }
    const bool valid = column->coordinate != VC_UNUSED
                           ? take_coordinate(p, column->coordinate, cell.text, point)
                           : !vc_gives_parts(table, column) ||
                                 vc_cell_point(table, (uint32_t)field, cell.text, point, NULL);
    if (!valid && row->bad_column == VC_UNUSED) {
        row->bad_column = (int32_t)field;
        row->bad_text = cell.text;
    }
}

VC_INLINE void take_row(parser *p, vc_text_cursor *cursor, char *point, parsed_row *row) {
    while (!cursor->row_ended) {
        take_bare_cells(p, cursor, point, row);
        if (!cursor->row_ended) {
            take_cell(p, cursor, point, row);
        }
    }
}

static bool has_shape(const parser *p, size_t fields, size_t filled) {
    return fields >= p->shape.least_fields && filled <= p->shape.most_fields;
}

/* Whether a row that has text is a comment or a count line, neither of which is numbered. */
static bool is_aside(const parser *p, vc_text_cursor start) {
    const char delimiter = p->layout->dialect.delimiter;
    const vc_row row = vc_summarize_row(delimiter, &start);
    uint64_t count = 0;
    if (p->layout->counted && vc_is_count(row.first.text, row.filled, &count)) {
        p->chunk->counted += count;
        return true;
    }
    return vc_is_comment(delimiter, &row, has_shape(p, row.fields, row.filled),
                         p->table->columns[0].type == VC_CHARS);
}

static void describe_point(const parser *p, const parsed_row *row, vc_phrase *fault) {
    if (row->bad_column == VC_UNUSED) {
        vc_phrase_add(fault, VC_NO_DIRECTION);
        return;
    }
    const vc_bytes text = row->bad_text;
    double value = 0;
    const int32_t coordinate = p->table->columns[row->bad_column].coordinate;
    const char *angle_fault = NULL;
    vc_angle_text angle;
    if (coordinate != VC_UNUSED &&
        (vc_cell_number(p->layout->dialect, text, VICINO_FLOAT64, &value) ||
         read_angle(p, coordinate, text, &value, &angle_fault))) {
        vc_describe_number(fault, p->table, (size_t)row->bad_column, value, text);
        return;
    }
    vc_describe_column(fault, p->table, (size_t)row->bad_column);
    if (text.size == 0) {
        vc_phrase_add(fault, "the cell is empty");
    } else if (coordinate == VC_UNUSED) {
        vc_cell_point(p->table, (uint32_t)row->bad_column, text, NULL, fault);
    } else if (angle_fault) {
        vc_phrase_add(fault, "'%s' %s", vc_excerpt_of(text.data, text.size).text, angle_fault);
    } else if (vc_could_be_number(text)) {
        vc_phrase_add(fault,
                      "'%s' is not a plain number with a decimal %s; say which mark is the "
                      "decimal one with --decimal , or --decimal .",
                      vc_excerpt_of(text.data, text.size).text,
                      p->layout->dialect.decimal == '.' ? "point" : "comma");
    } else {
        vc_phrase_add(fault, "'%s' is not a number", vc_excerpt_of(text.data, text.size).text);
        if (p->table->dimensions == 2 && p->table->part == VC_DATA &&
            vc_parse_angle(text, &angle) &&
            p->table->columns[p->table->coordinates[1 - coordinate]].holds == VC_HOLDS_ANGLES) {
            vc_phrase_add(fault, "; if these are angles, give --metric sky or --metric haversine");
        }
    }
}

/* Whether a row of one line has too few fields only because quotes enclose its delimiters. */
static bool fits_without_quotes(const parser *p, const parsed_row *row, vc_text_cursor start) {
    if (row->fields >= p->shape.usual_fields) {
        return false;
    }
    start.no_quotes = true;
    const vc_row plain = vc_summarize_row(p->layout->dialect.delimiter, &start);
    return plain.fields >= p->shape.usual_fields && has_shape(p, plain.fields, plain.filled);
}

static bool has_text_column(const vc_table *table) {
    for (size_t i = 0; i < table->column_count; i++) {
        if (table->columns[i].type == VC_CHARS) {
            return true;
        }
    }
    return false;
}

static void describe_shape(const parser *p, const parsed_row *row, const vc_text_cursor *start,
                           vc_phrase *fault) {
    const char delimiter = p->layout->dialect.delimiter;
    size_t size = 0;
    while (start->at + size < start->end && !vc_is_line_end(start->at[size])) {
        size++;
    }
    vc_phrase_add(fault, ": '%s' has %zu field%s, but the table has %" PRIu32 " columns",
                  vc_excerpt_of(start->at, size).text, row->fields, row->fields == 1 ? "" : "s",
                  p->table->column_count);
    if (fits_without_quotes(p, row, *start)) {
        vc_phrase_add(fault, "; if quotes are just text, give --no-quotes");
    } else if (delimiter == ',' && row->fields + p->table->column_count == 3) {
        vc_phrase_add(fault, "; if the commas are decimal ones, give --decimal ,");
    } else if (has_text_column(p->table) && !start->no_quotes &&
               (delimiter == VC_BLANKS || row->fields > p->table->column_count)) {
        vc_phrase_add(fault, "; put any name that holds %s in double quotes",
                      delimiter == VC_BLANKS ? "a blank" : "the delimiter");
    }
}

static void reject(const parser *p, const parsed_row *row, const vc_text_cursor *start) {
    vc_phrase *fault = vc_batch_reject(&p->chunk->batch, start->lines);
    if (!fault) {
        return;
    }
    if (has_shape(p, row->fields, row->filled)) {
        describe_point(p, row, fault);
    } else {
        describe_shape(p, row, start, fault);
    }
    if (!p->chunk->is_first || start->lines != 0) {
        return;
    }
    vc_text_cursor cursor = *start;
    const vc_row summary = vc_summarize_row(p->layout->dialect.delimiter, &cursor);
    if (p->layout->headings.count && !summary.numbers && !summary.position_bytes &&
        row->bad_column != VC_UNUSED &&
        vc_type_is_number(p->table->columns[row->bad_column].type)) {
        vc_phrase_add(
            fault,
            "; if this line has units or more of the header, remove it, or it will use up an id");
    } else if (p->layout->header_doubtful) {
        /* A header has a name for each column, and anything else is a title. */
        vc_phrase_add(fault, "; if this line is not a point, give %s--skip-rows %" PRIu64,
                      row->fields == p->table->column_count ? "--header or " : "",
                      p->layout->lines_before + 1);
    }
}

/* Fails if the batch has no room for the row's text. */
static bool keep_text(parser *p) {
    const vc_table *table = p->table;
    vc_batch *batch = &p->chunk->batch;
    size_t end = vc_batch_text_size(table, batch);
    size_t most = 0;
    for (size_t i = 0; i < table->text_count; i++) {
        most += VC_LEGACY_GROWTH * p->chunk->texts[i].text.size;
    }
    if (end + most > p->chunk->text_capacity) {
        p->chunk->obstacle = end ? VC_NO_OBSTACLE : VC_TOO_MUCH_TEXT;
        return false;
    }
    for (size_t i = 0; i < table->text_count; i++) {
        char *text = batch->text + end;
        end +=
            vc_utf8_ensure(text, vc_copy_cell(p->chunk->texts[i], text), &batch->guessed_encoding);
        batch->text_ends[batch->count * table->text_count + i] = (uint32_t)end;
    }
    return true;
}

static bool has_bad_target(const parser *p) {
    const vc_table *table = p->table;
    const vc_bytes text = p->chunk->texts[table->columns[table->target].text].text;
    double value = 0;
    return text.size == 0 || (table->wanted_target->is_number &&
                              !(vc_cell_number(p->layout->dialect, text, VICINO_FLOAT64, &value) &&
                                fabs(value) <= VC_MAX_MAGNITUDE));
}

/* Parses a row into the batch's next place, and returns whether it is a valid point. */
VC_INLINE bool take_point(parser *p, vc_text_cursor *cursor, parsed_row *row) {
    const vc_table *table = p->table;
    const vc_batch *batch = &p->chunk->batch;
    vc_begin_row(cursor);
    for (size_t i = 0; i < table->text_count; i++) {
        p->chunk->texts[i].text.size = 0;
    }
    *row = (parsed_row){.bad_column = VC_UNUSED};
    char *point = batch->coordinates + batch->count * vc_point_size(table);
    take_row(p, cursor, point, row);
    return row->bad_column == VC_UNUSED && has_shape(p, row->fields, row->filled) &&
           !vc_lacks_direction(table, point);
}

/* Fails if the batch has no room for the point's text. */
VC_INLINE bool accept(parser *p, uint64_t lines) {
    const vc_table *table = p->table;
    vc_batch *batch = &p->chunk->batch;
    if (table->text_count && !keep_text(p)) {
        return false;
    }
    if (table->has_target && !batch->bad_target_line && has_bad_target(p)) {
        batch->bad_target_line = lines + 1;
        batch->bad_target_row = batch->rows;
    }
    vc_batch_accept(batch);
    return true;
}

static void tally(vc_row_tally *rows, uint64_t lines) {
    rows->first_line = rows->count++ ? rows->first_line : lines;
}

/* Decides on the row at `start`, which may be anything but a plain point, and returns whether to go
 * on. Text between tabs is seldom quoted, so there a quote that spoils rows is taken as text. With
 * other delimiters the user has to say. */
static bool settle_row(parser *p, vc_text_cursor *cursor, vc_text_cursor start, parsed_row row,
                       bool valid) {
    vc_chunk *chunk = p->chunk;
    const char delimiter = p->layout->dialect.delimiter;
    if (row.filled == 0 ||
        ((cursor->marked || (row.filled == 1 && p->layout->counted)) && is_aside(p, start))) {
        return true;
    }
    const bool stray = cursor->open_quote
                           ? vc_has_stray_quote(delimiter, &p->shape, start.at, cursor, true)
                           : !valid && delimiter == '\t' && fits_without_quotes(p, &row, start);
    if (stray ? delimiter != '\t' : cursor->bad_quote) {
        chunk->obstacle = cursor->bad_quote ? VC_BAD_QUOTE : VC_STRAY_QUOTE;
        *cursor = start;
        return false;
    }
    if (stray) {
        cursor->no_quotes = !cursor->open_quote;
        if (chunk->starts) {
            chunk->starts[chunk->batch.rows] |=
                cursor->no_quotes ? VC_ROW_UNQUOTED : VC_ROW_CONFINED;
        }
        vc_confine_row(cursor, start.at, start.lines);
        valid = take_point(p, cursor, &row);
        cursor->no_quotes = false;
    }
    const vc_heading heading = vc_headings_find(&p->layout->headings, delimiter, start);
    if (heading == VC_REPEATED_HEADING && (!valid || p->layout->headings.disguise)) {
        tally(&chunk->repeats, start.lines);
        return true;
    }
    chunk->obstacle = heading == VC_REORDERED_HEADER && !valid ? VC_OTHER_ORDER : VC_NO_OBSTACLE;
    if (chunk->obstacle || (valid && !accept(p, start.lines))) {
        *cursor = start;
        return false;
    }
    if (stray) {
        tally(&chunk->strays, start.lines);
    }
    if (!valid) {
        reject(p, &row, &start);
    }
    return valid || vc_skips_invalid(p->table);
}

/* Returns whether to go on. The cursor is left before a row that could not be handled. */
VC_INLINE bool parse_row(parser *p, vc_text_cursor *cursor) {
    /* Copying the whole cursor here would stall on the stores that have just been made to it. */
    const char *begin = cursor->at;
    const uint64_t lines = cursor->lines;
    if (p->chunk->starts) {
        p->chunk->starts[p->chunk->batch.rows] = vc_chunk_position(p->chunk, begin);
    }
    parsed_row row;
    const bool valid = take_point(p, cursor, &row);
    if (valid && !cursor->marked && !cursor->open_quote &&
        !(p->is_wary && (row.filled == 1 || *begin == p->layout->headings.disguise))) {
        if (accept(p, lines)) {
            return true;
        }
        cursor->at = begin;
        cursor->lines = lines;
        return false;
    }
    const vc_text_cursor start = {
        .at = begin, .end = cursor->end, .lines = lines, .no_quotes = cursor->no_quotes};
    return settle_row(p, cursor, start, row, valid);
}

void vc_parse_chunk(const vc_table *table, const vc_row_layout *layout, vc_chunk *chunk) {
    parser p = {.table = table,
                .layout = layout,
                .chunk = chunk,
                .shape = vc_shape_of_rows(table, layout),
                .is_wary = layout->counted || layout->headings.disguise};
    p.bare_fields = layout->dialect.decimal == layout->dialect.delimiter ? 0 : table->column_count;
    for (uint32_t i = 0; (table->geographic || table->celestial) && i < 2; i++) {
        p.angles[i] = vc_angle_of(table, i);
    }
    vc_batch *batch = &chunk->batch;
    batch->rows = batch->count = batch->bad_target_line = chunk->counted = 0;
    chunk->repeats = chunk->strays = (vc_row_tally){0};
    chunk->obstacle = VC_NO_OBSTACLE;
    vc_text_cursor cursor = chunk->cursor;
    while (cursor.at < cursor.end && batch->rows < batch->capacity && parse_row(&p, &cursor)) {
    }
    chunk->cursor = cursor;
}
