/* Whole rows as the vertices of PLY.
 *
 * One PLY file keeps its encoding, its header and its other elements, and only its vertex element
 * changes. Any other input becomes binary PLY with that element alone.
 */
#include <inttypes.h>
#include <stdio.h>

#include "base/memory.h"
#include "base/number.h"
#include "io/read/columns/names.h"
#include "io/read/formats/record_values.h"
#include "io/read/formats/words.h"
#include "io/rows/output.h"

static const char PURPOSE[] = "writing PLY";

typedef struct ply_state {
    bool is_copied; /* from one PLY file */
    bool is_text;
    bool big_endian;
    const char *line_end;
    char *header;       /* of that file */
    vc_column *numbers; /* otherwise: what the input's columns become */
    size_t size;        /* of those */
} ply_state;

static vicino_status put(const vc_row_output *out, const char *text) {
    return vc_buffer_put(out->buffer, text, strlen(text));
}

/* ---- The header ---- */

/* A name is one word of ASCII. */
static vicino_status put_property(const vc_row_output *out, vc_type type, const char *name) {
    static const char *const TYPES[] = {
        [VC_I8] = "char",   [VC_U8] = "uchar", [VC_I16] = "short", [VC_U16] = "ushort",
        [VC_F32] = "float", [VC_I32] = "int",  [VC_U32] = "uint",  [VC_F64] = "double"};
    VC_TRY(put(out, "property "));
    VC_TRY(put(out, TYPES[type]));
    VC_TRY(put(out, *name ? " " : " _"));
    for (; *name; name++) {
        VC_TRY(vc_buffer_put(out->buffer, (uint8_t)(*name - '!') <= '~' - '!' ? name : "_", 1));
    }
    return put(out, ((const ply_state *)out->state)->line_end);
}

static vicino_status put_added_properties(const vc_row_output *out) {
    const vc_table *added = out->plan->added;
    for (size_t i = 0; i < added->column_count; i++) {
        VC_TRY(put_property(out, added->columns[i].type, vc_column_name(added, i)));
    }
    return VICINO_OK;
}

static vicino_status put_count(const vc_row_output *out) {
    char line[64];
    (void)snprintf(line, sizeof line, "element vertex %" PRIu64 "%s", out->rows,
                   ((const ply_state *)out->state)->line_end);
    return put(out, line);
}

static vicino_status make_header(vc_row_output *out) {
    ply_state *ply = out->state;
    VC_TRY(VC_NEW(out->plan->ctx, ply->numbers, out->shown.count, PURPOSE));
    VC_TRY(put(out, "ply\nformat binary_little_endian 1.0\n"));
    VC_TRY(put_count(out));
    for (size_t i = 0; i < out->shown.count; i++) {
        const uint32_t column = out->shown.columns[i];
        ply->numbers[i] = vc_as_number(out->leader, column, VC_FORMAT_PLY, false, &ply->size);
        VC_TRY(put_property(out, ply->numbers[i].type, vc_column_name(out->leader, column)));
    }
    VC_TRY(put_added_properties(out));
    return put(out, "end_header\n");
}

/* Copies the lines up to the end of the vertex element, changing that, and gives their size. */
static vicino_status change_vertex_element(const vc_row_output *out, vc_bytes header,
                                           size_t *size) {
    vc_bytes rest = header;
    bool is_within = false;
    uint32_t property = 0;
    size_t shown = 0;
    for (vc_bytes line; property < out->leader->column_count && vc_next_line(&rest, &line);) {
        const char *begin = line.data;
        const vc_bytes keyword = vc_next_word(&line);
        if (vc_is_one_of(keyword, "element") && vc_is_one_of(vc_next_word(&line), "vertex")) {
            is_within = true;
            VC_TRY(put_count(out));
            continue;
        }
        if (is_within && vc_is_one_of(keyword, "property")) {
            const bool stays = shown < out->shown.count && out->shown.columns[shown] == property;
            property++;
            shown += stays;
            begin = stays ? begin : rest.data;
        }
        VC_TRY(vc_buffer_put(out->buffer, begin, (size_t)(rest.data - begin)));
    }
    *size = header.size - rest.size;
    return put_added_properties(out);
}

static vicino_status copy_header(vc_row_output *out) {
    ply_state *ply = out->state;
    const uint64_t head_size = out->first.stored->head_size;
    const size_t size = vc_clamp(head_size, 1, VC_MAX_HEADER);
    VC_TRY(VC_NEW(out->plan->ctx, ply->header, size + 1, PURPOSE));
    VC_TRY(vc_row_file_read(&out->first, 0, ply->header, size));
    const char *first_end = ply->header + strcspn(ply->header, "\r\n");
    ply->line_end = *first_end != '\r' ? "\n" : first_end[1] == '\n' ? "\r\n" : "\r";
    ply->is_text = !out->leader->form.record_size;
    ply->big_endian = out->leader->columns->big_endian;
    size_t changed = 0;
    VC_TRY(change_vertex_element(out, (vc_bytes){ply->header, size}, &changed));
    return vc_row_file_copy(&out->first, changed, head_size, out->buffer);
}

static vicino_status begin_ply(vc_row_output *out) {
    VC_TRY(vc_allocate(out->plan->ctx, &out->state, 1, sizeof(ply_state), PURPOSE));
    ply_state *ply = out->state;
    ply->line_end = "\n";
    ply->is_copied = out->end_file - out->first_file == 1 &&
                     strcmp(out->leader->format, "ply") == 0 && !out->leader->form.is_assembled;
    VC_TRY(vc_output_begin(&out->output, VC_SIZE_UNKNOWN, false));
    return ply->is_copied ? copy_header(out) : make_header(out);
}

/* ---- Vertices ---- */

/* Passes over a value, or over a list and its count. */
static vc_bytes next_property(const vc_column *column, vc_bytes *line) {
    vc_bytes value = vc_next_word(line);
    uint64_t count = 0;
    if (column->type == VC_LIST && vc_is_count(value, 1, &count)) {
        for (; count && vc_next_word(line).size; count--) {
        }
        value.size = (size_t)(line->data - value.data);
    }
    return value;
}

static vicino_status put_line(const vc_row_output *out, vc_row_worker *worker,
                              const vc_joined_row *row) {
    const vc_table *added = out->plan->added;
    vc_write_buffer *buffer = worker->buffer;
    vc_bytes line = {"", 0};
    vc_next_line(&(vc_bytes){row->stored.bytes, row->stored.size}, &line);
    VC_TRY(vc_buffer_reserve(
        buffer, vc_row_text_bound(line.size, out->leader->column_count + added->column_count)));
    for (uint32_t column = 0, shown = 0; shown < out->shown.count; column++) {
        const vc_bytes value = next_property(&out->leader->columns[column], &line);
        if (out->shown.columns[shown] == column) {
            buffer->at = value.size ? mempcpy(buffer->at, value.data, value.size)
                                    : stpcpy(buffer->at, "nan");
            *buffer->at++ = ' ';
            shown++;
        }
    }
    /* The end of the room that was reserved is beyond the reach of their text. */
    char *record = buffer->end - out->plan->added_size;
    vc_put_added(out->plan, row, record);
    for (size_t i = 0; i < added->column_count; i++) {
        char text[VC_NUMBER_TEXT_SIZE];
        const size_t size =
            vc_record_text(&added->columns[i], record, text, &worker->cursor.guessed_encoding);
        buffer->at = mempcpy(buffer->at, text, size);
        *buffer->at++ = ' ';
    }
    buffer->at--;
    return vc_buffer_put(buffer, ((const ply_state *)out->state)->line_end,
                         strlen(((const ply_state *)out->state)->line_end));
}

static char *copy_properties(const vc_row_output *out, vc_stored_row row, char *to) {
    if (out->cells.is_whole) {
        return mempcpy(to, row.bytes, row.size);
    }
    for (size_t i = 0; i < out->shown.count; i++) {
        const vc_column *column = &out->leader->columns[out->shown.columns[i]];
        to = mempcpy(to, row.bytes + column->offset, column->size);
    }
    return to;
}

static void swap_bytes(const vc_table *columns, char *record) {
    for (size_t i = 0; i < columns->column_count; i++) {
        const vc_column *column = &columns->columns[i];
        uint64_t bits = 0;
        memcpy(&bits, record + column->offset, column->size);
        bits = __builtin_bswap64(bits) >> (64 - 8 * column->size);
        memcpy(record + column->offset, &bits, column->size);
    }
}

static vicino_status encode_ply(const vc_row_output *out, vc_row_worker *worker,
                                const vc_joined_row *row) {
    const ply_state *ply = out->state;
    vc_write_buffer *buffer = worker->buffer;
    if (ply->is_text) {
        return put_line(out, worker, row);
    }
    VC_TRY(vc_buffer_reserve(buffer, (ply->is_copied ? row->stored.size : ply->size) +
                                         out->plan->added_size));
    char *added =
        ply->is_copied ? copy_properties(out, row->stored, buffer->at) : buffer->at + ply->size;
    VC_TRY(ply->is_copied ? VICINO_OK
                          : vc_row_as_numbers(&out->cells, &worker->cursor, row->stored,
                                              ply->numbers, buffer->at));
    vc_put_added(out->plan, row, added);
    if (ply->big_endian) {
        swap_bytes(out->plan->added, added);
    }
    buffer->at = added + out->plan->added_size;
    return VICINO_OK;
}

static vicino_status finish_ply(vc_row_output *out) {
    const vc_stored_file *stored = out->first.stored;
    VC_TRY(((const ply_state *)out->state)->is_copied
               ? vc_row_file_copy(&out->first, stored->tail, stored->size, out->buffer)
               : VICINO_OK);
    return vc_row_output_finish(out, NULL, 0);
}

static void release_ply(vc_row_output *out) {
    const ply_state *ply = out->state;
    vc_free(out->plan->ctx, ply->header);
    vc_free(out->plan->ctx, ply->numbers);
}

const vc_row_encoder vc_ply_rows = {
    .begin = begin_ply, .encode = encode_ply, .finish = finish_ply, .release = release_ply};
