/* PLY, as text or binary in either byte order. The points are the properties of the vertex element,
 * which need not be the first. */
#include <inttypes.h>

#include "base/memory.h"
#include "io/read/columns/names.h"
#include "io/read/csv/rows.h"
#include "io/read/formats/fields.h"
#include "io/read/formats/format.h"
#include "io/read/formats/record_values.h"
#include "io/read/formats/records.h"
#include "io/read/formats/words.h"

typedef struct property {
    vc_type type;   /* of the value, or of a list's count */
    uint32_t item;  /* the size of a list's values; 0 for a single value */
    bool begins;    /* it is the first of its element */
    uint64_t count; /* of that element */
} property;

typedef struct header {
    vc_table *table;
    uint64_t lines;
    bool ends_with_cr;
    bool has_format, text, big_endian;
    enum { BEFORE_VERTICES, IN_VERTICES, AFTER_VERTICES } section;
    bool in_element;
    property next; /* what the next property takes from its element */
    /* Of the elements before the vertices. */
    property *earlier;
    size_t earlier_count;
    uint32_t record_size; /* of a vertex, with only the counts of its lists */
    bool has_lists;
    bool more_follows;
} header;

/* ---- The header ----------------------------------------------------------------------------- */

static vicino_status refuse_line(const header *h, vc_bytes line) {
    return vc_refuse(h->table, ", line %" PRIu64 ": '%s' is not valid in a PLY header; correct it",
                     h->lines, vc_excerpt_of(line.data, line.size).text);
}

static vc_bytes next_word(vc_text_cursor *words) {
    return vc_next_cell(VC_BLANKS, words).text;
}

static bool parse_type(vc_bytes word, vc_type *type) {
    static const char *const NAMES[] = {
        [VC_I8] = "char int8",      [VC_U8] = "uchar uint8",    [VC_I16] = "short int16",
        [VC_U16] = "ushort uint16", [VC_F16] = "half float16",  [VC_F32] = "float float32",
        [VC_I32] = "int int32",     [VC_U32] = "uint uint32",   [VC_I64] = "int64",
        [VC_U64] = "uint64",        [VC_F64] = "double float64"};
    for (*type = VC_I8; *type < VC_COUNT_OF(NAMES); ++*type) {
        if (vc_is_one_of(word, NAMES[*type])) {
            return true;
        }
    }
    return false;
}

static bool parse_format(header *h, vc_text_cursor *words) {
    const vc_bytes format = next_word(words);
    h->has_format = true;
    h->text = vc_is_one_of(format, "ascii");
    h->big_endian = vc_is_one_of(format, "binary_big_endian");
    return (h->text || h->big_endian || vc_is_one_of(format, "binary_little_endian")) &&
           vc_is_one_of(next_word(words), "1.0 1");
}

static bool parse_element(header *h, vc_text_cursor *words) {
    const bool vertices = vc_is_one_of(next_word(words), "vertex");
    h->in_element = true;
    h->next = (property){.begins = true};
    if (!h->has_format || !vc_is_count(next_word(words), 1, &h->next.count)) {
        return false;
    }
    if (h->section != BEFORE_VERTICES) {
        h->section = AFTER_VERTICES;
        h->more_follows |= h->next.count > 0;
        return !vertices;
    }
    if (vertices) {
        h->section = IN_VERTICES;
        h->table->rows = h->next.count;
    }
    return true;
}

static vicino_status add_vertex_property(header *h, property added, vc_bytes name) {
    const vc_column column = {.type = added.item ? VC_LIST : added.type,
                              .count_type = added.type,
                              .item_size = added.item,
                              .big_endian = h->big_endian,
                              .offset = h->record_size,
                              .size = vc_type_size(added.type)};
    h->record_size += column.size;
    h->has_lists |= added.item > 0;
    return vc_table_add(h->table, column, name);
}

static vicino_status parse_property(header *h, vc_text_cursor *words, vc_bytes line) {
    property added = h->next;
    h->next.begins = false;
    const vc_bytes type = next_word(words);
    const bool list = vc_is_one_of(type, "list");
    vc_type item = VC_U8;
    if (!h->in_element || !parse_type(list ? next_word(words) : type, &added.type) ||
        (list && !parse_type(next_word(words), &item)) || words->row_ended) {
        return refuse_line(h, line);
    }
    added.item = list ? vc_type_size(item) : 0;
    if (h->section == IN_VERTICES) {
        return add_vertex_property(h, added, vc_trimmed(words->at, words->end));
    }
    const vc_bytes name = vc_trimmed(words->at, words->end);
    h->table->form.is_mesh |= added.count && (list || vc_contains(name, "vertex"));
    if (h->section == BEFORE_VERTICES) {
        VC_TRY(VC_GROW(h->table->ctx, h->earlier, h->earlier_count + 1, "a PLY header"));
        h->earlier[h->earlier_count++] = added;
    }
    return VICINO_OK;
}

/* Binary data may begin with the byte LF, so the last line ends just as the first did. */
static vicino_status take_header_line(header *h, vc_bytes *line) {
    static const vc_bytes LAST_WITH_CR = VC_BYTES("end_header\r");
    vc_stream *stream = h->table->stream;
    VC_TRY(vc_stream_peek(stream, LAST_WITH_CR.size, line));
    h->lines++;
    if (!h->text && vc_begins_with(*line, LAST_WITH_CR) && h->ends_with_cr) {
        vc_stream_consume(stream, LAST_WITH_CR.size);
        line->size = LAST_WITH_CR.size - 1;
        return VICINO_OK;
    }
    VC_TRY(vc_take_line(stream, VC_MAX_HEADER, line));
    if (!line->data) {
        return vc_stream_take(stream, NULL, 1, "its PLY header");
    }
    if (stream->position > VC_MAX_HEADER) {
        return vc_refuse(h->table, " has no end_header within the limit of %zu bytes",
                         VC_MAX_HEADER);
    }
    return VICINO_OK;
}

static vicino_status parse_header(header *h) {
    vc_bytes line;
    VC_TRY(vc_stream_peek(h->table->stream, sizeof "ply\r\n", &line));
    h->ends_with_cr = vc_begins_with(line, (vc_bytes)VC_BYTES("ply\r")) &&
                      !vc_begins_with(line, (vc_bytes)VC_BYTES("ply\r\n"));
    VC_TRY(take_header_line(h, &line));
    if (!vc_is_one_of(vc_trimmed(line.data, line.data + line.size), "ply")) {
        return vc_refuse(h->table, " is not a PLY file: %s", "give its --format");
    }
    for (;;) {
        VC_TRY(take_header_line(h, &line));
        vc_text_cursor words = {.at = line.data, .end = line.data + line.size};
        const vc_bytes keyword = next_word(&words);
        bool valid = keyword.size == 0 || vc_is_one_of(keyword, "obj_info") ||
                     vc_is_one_of((vc_bytes){keyword.data, vc_min(keyword.size, strlen("comment"))},
                                  "comment");
        if (vc_is_one_of(keyword, "end_header")) {
            return VICINO_OK;
        }
        if (vc_is_one_of(keyword, "property")) {
            VC_TRY(parse_property(h, &words, line));
            continue;
        }
        if (vc_is_one_of(keyword, "format")) {
            valid = !h->has_format && parse_format(h, &words);
        } else if (vc_is_one_of(keyword, "element")) {
            valid = parse_element(h, &words);
        }
        if (!valid) {
            return refuse_line(h, line);
        }
    }
}

/* ---- The data ------------------------------------------------------------------------------- */

/* Passes over the values of a list whose count is at `stored`. */
static vicino_status skip_list(const vc_table *table, vc_type type, bool big_endian,
                               uint32_t item_size, const char *stored) {
    const double count =
        vc_record_number(&(vc_column){.type = type, .big_endian = big_endian}, stored);
    if (!(count >= 0 && count <= UINT32_MAX)) {
        return vc_refuse(table, " is damaged: a list at byte %" PRIu64 " has %g values",
                         table->stream->position, count);
    }
    return vc_stream_take(table->stream, NULL, (uint64_t)count * item_size, "a list");
}

static vicino_status skip_binary_element(const header *h, const property *first, size_t count) {
    static const char PART[] = "the elements before its vertices";
    for (uint64_t row = 0; row < first->count; row++) {
        for (const property *next = first; next < first + count; next++) {
            char stored[sizeof(double)];
            VC_TRY(vc_stream_take(h->table->stream, stored, vc_type_size(next->type), PART));
            if (next->item) {
                VC_TRY(skip_list(h->table, next->type, h->big_endian, next->item, stored));
            }
        }
    }
    return VICINO_OK;
}

static vicino_status skip_text_element(header *h, uint64_t rows) {
    while (rows) {
        vc_bytes line;
        VC_TRY(vc_take_line(h->table->stream, VC_MAX_RECORD, &line));
        if (!line.data) {
            return vc_stream_take(h->table->stream, NULL, 1, "the elements before its vertices");
        }
        h->lines++;
        rows -=
            next_word(&(vc_text_cursor){.at = line.data, .end = line.data + line.size}).size > 0;
    }
    return VICINO_OK;
}

static vicino_status skip_earlier_elements(header *h) {
    for (size_t first = 0, count = 0; first < h->earlier_count; first += count) {
        for (count = 1; first + count < h->earlier_count && !h->earlier[first + count].begins;) {
            count++;
        }
        VC_TRY(h->text ? skip_text_element(h, h->earlier[first].count)
                       : skip_binary_element(h, &h->earlier[first], count));
    }
    return VICINO_OK;
}

/* Leaves out the values of lists, which gives all vertices one size. */
static vicino_status fetch_without_lists(vc_table *table, const vc_record_layout *layout,
                                         uint64_t first, size_t count, char *records,
                                         size_t *size) {
    (void)first;
    for (*size = 0; *size < count * layout->size; *size += layout->size) {
        for (size_t i = 0; i < table->column_count; i++) {
            const vc_column *column = &table->columns[i];
            char *stored = records + *size + column->offset;
            VC_TRY(vc_stream_take(table->stream, stored, column->size, "its vertices"));
            if (column->type == VC_LIST) {
                VC_TRY(skip_list(table, column->count_type, column->big_endian, column->item_size,
                                 stored));
            }
        }
    }
    return VICINO_OK;
}

static vicino_status open_vertices(header *h) {
    vc_table *table = h->table;
    VC_TRY(parse_header(h));

    if (table->column_count == 0) {
        return vc_refuse(table, " has no vertex element with properties: %s",
                         "export the points as vertices");
    }
    table->evident_columns = vc_has_axes(table);
    VC_TRY(skip_earlier_elements(h));
    if (!h->text) {
        return vc_read_as_records(
            table, (vc_record_layout){.size = h->record_size,
                                      .tail = h->more_follows ? VC_TAIL_EXPECTED : VC_TAIL_SUSPECT,
                                      .fetch = h->has_lists ? fetch_without_lists : NULL});
    }
    /* A row has at least a digit for each property, and blanks between them. */
    VC_TRY(vc_check_claim(table, table->rows, 2 * (uint64_t)table->column_count - 1));
    const char *decimal = table->options->decimal;
    return vc_read_as_rows(
        table, (vc_row_layout){.dialect = {.delimiter = VC_BLANKS,
                                           .decimal = decimal && *decimal == ',' ? ',' : '.'},
                               .lines_before = h->lines,
                               .least_fields = table->column_count,
                               .nothing_follows = !h->more_follows});
}

bool vc_shows_ply(vc_bytes head) {
    vc_text_cursor cursor = {.at = head.data, .end = head.data + head.size};
    return vc_bytes_are(next_word(&cursor), "ply") && cursor.row_ended;
}

vicino_status vc_open_ply(vc_table *table) {
    vc_stream_remember(table->stream);
    header h = {.table = table};
    const vicino_status status = open_vertices(&h);
    vc_free(table->ctx, h.earlier);
    return status;
}
