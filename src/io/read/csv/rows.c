/* Text is read in rounds. In each, threads take turns to read the next part of one buffer and cut
 * it after its last whole row, and then parse their chunks side by side, so that reading and
 * decompression overlap parsing. The chunks' batches are then handed out in order, which is also
 * when lines get their numbers and faults are raised: the first fault of the file is always the one
 * reported.
 *
 * Half of the allowance is text and half is batches. A chunk that holds more points than its batch
 * is finished when its turn comes to be handed out.
 */
#include "io/read/csv/rows.h"

#include <inttypes.h>

#include "base/memory.h"
#include "base/parallel.h"
#include "io/read/columns/names.h"
#include "io/read/csv/encoding.h"
#include "io/rows/store.h"

static const char PURPOSE[] = "reading text";
static const size_t CHUNK_SIZE = 256 * VC_KIB;
static const size_t LONGEST_ROW = 4 * VC_MIB;

typedef struct row_reader {
    vc_row_layout layout;
    char *text;
    size_t text_size;
    size_t filled;     /* bytes of text read */
    size_t taken;      /* of those, the ones given to chunks */
    size_t chunk_size; /* the usual bytes in a chunk */
    bool text_ended;   /* the rest of the stream is in the buffer */
    bool round_full;   /* the next row does not fit in what is left of the buffer */
    uint64_t uncut;    /* rows that the table has yet to give to chunks, or VC_UNKNOWN */
    bool started;
    vc_chunk *chunks;
    size_t chunk_count;
    size_t current;  /* the chunk being handed out */
    bool handed_out; /* its batch, as it stands */
    uint64_t lines;  /* before the current chunk */
    uint64_t rows;
    vc_row_tally repeats;
    vc_row_tally strays;
    bool several_counts;
    bool ends_in_total;
} row_reader;

size_t vc_row_limit(const vicino_context *ctx) {
    return vc_min(LONGEST_ROW, vc_read_allowance(ctx) / 2);
}

vicino_status vc_refuse_long_row(const vc_table *table, uint64_t line) {
    const size_t limit = vc_row_limit(table->ctx);
    return vc_refuse(table,
                     ", line %" PRIu64 ": the row is longer than the limit of %zu bytes%s; look "
                     "for missing line ends, or for a quote that is never closed; if quotes are "
                     "just text, give --no-quotes",
                     line, limit, limit < LONGEST_ROW ? ", which a larger --memory raises" : "");
}

vc_row_shape vc_shape_of_rows(const vc_table *table, const vc_row_layout *layout) {
    vc_row_shape shape = {layout->least_fields, layout->usual_fields, table->column_count,
                          table->columns};
    for (size_t i = 0; i < table->dimensions; i++) {
        shape.least_fields =
            vc_max(shape.least_fields, vc_cell_of(table, table->coordinates[i]) + 1);
    }
    return shape;
}

static vc_text_cursor cursor_over(const vc_table *table, const char *begin, const char *end) {
    return (vc_text_cursor){
        .at = begin, .end = end, .no_quotes = table->options->flags & VICINO_NO_QUOTES};
}

static size_t worker_count(const vicino_context *ctx) {
    return vc_clamp(vc_read_allowance(ctx) / (4 * CHUNK_SIZE), 1, ctx->threads);
}

/* ---- Cutting the text into chunks ----------------------------------------------------------- */

static const uint64_t EACH_BYTE = 0x0101010101010101U;

/* Has a 1 in each byte of `bytes` that is `wanted`. */
static uint64_t match(uint64_t bytes, char wanted) {
    const uint64_t low_bits = 0x7f * EACH_BYTE;
    bytes ^= (uint8_t)wanted * EACH_BYTE;
    return ~(((bytes & low_bits) + low_bits) | bytes) >> 7 & EACH_BYTE;
}

/* Passes over text, from the start of a row, for as long as every line end in it surely ends a row:
 * quotes pair up within their line, and each pair begins a cell or doubles the quote before it.
 * This runs in turn, so it looks at eight bytes at a time. */
static const char *pass_simple_rows(char delimiter, const char *at, const char *end) {
    if (!memchr(at, '"', (size_t)(end - at))) {
        return end;
    }
    uint64_t was_inside = 0;
    uint64_t could_open = 1;
    for (uint64_t bytes = 0; end - at >= 8; at += 8) {
        memcpy(&bytes, at, sizeof bytes);
        const uint64_t quotes = match(bytes, '"');
        const uint64_t line_ends = match(bytes, '\n') | match(bytes, '\r');
        const uint64_t openers = quotes | line_ends | match(bytes, delimiter);
        /* The product sums the quotes up to each byte. */
        const uint64_t inside = (quotes + was_inside) * EACH_BYTE & EACH_BYTE;
        if (inside & (line_ends | (quotes & ~(openers << 8 | could_open)))) {
            break;
        }
        was_inside = inside >> 56;
        could_open = openers >> 56;
    }
    return at;
}

/* Returns whether the row has any text. */
static bool pass_row(char delimiter, vc_text_cursor *cursor) {
    bool filled = false;
    for (vc_begin_row(cursor); !cursor->row_ended;) {
        filled |= vc_next_cell(delimiter, cursor).text.size != 0;
    }
    return filled;
}

/* The end of the last whole row from `begin`. A final CR may be half of a line end. */
static const char *cut(const vc_table *table, const char *begin, const char *end, bool final) {
    row_reader *reader = table->state;
    end -= !final && end > begin && end[-1] == '\r';
    const char delimiter = reader->layout.dialect.delimiter;
    const vc_row_shape shape = vc_shape_of_rows(table, &reader->layout);
    vc_text_cursor cursor = cursor_over(table, begin, end);
    const char *whole = reader->uncut != VC_UNKNOWN ? begin
                        : cursor.no_quotes          ? end
                                                    : pass_simple_rows(delimiter, begin, end);
    while (whole > begin && !vc_is_line_end(whole[-1])) {
        whole--;
    }
    for (cursor.at = whole; whole < end && reader->uncut;) {
        const bool filled = pass_row(delimiter, &cursor);
        if (cursor.open_quote && vc_has_stray_quote(delimiter, &shape, whole, &cursor, final)) {
            vc_confine_row(&cursor, whole, 0);
            pass_row(delimiter, &cursor);
        }
        if (cursor.cut_short && !final) {
            break;
        }
        whole = cursor.at;
        reader->uncut -= filled && reader->uncut != VC_UNKNOWN;
    }
    return whole;
}

static vicino_status fill(const vc_table *table, size_t until) {
    row_reader *reader = table->state;
    if (reader->filled < until && !reader->text_ended) {
        size_t got = 0;
        VC_TRY(vc_stream_read(table->stream, reader->text + reader->filled, until - reader->filled,
                              &got));
        reader->filled += got;
        reader->text_ended = reader->filled < until;
    }
    return VICINO_OK;
}

static vicino_status take_text(const vc_table *table, vc_text_cursor *cursor) {
    row_reader *reader = table->state;
    const char *begin = reader->text + reader->taken;
    const size_t most = vc_min(reader->text_size - reader->taken, vc_row_limit(table->ctx));
    *cursor = cursor_over(table, begin, begin);
    for (size_t size = vc_min(reader->chunk_size, most); reader->uncut && !reader->round_full;
         size = vc_min(2 * size, most)) {
        VC_TRY(fill(table, reader->taken + size));
        const size_t end = vc_min(reader->filled, reader->taken + size);
        const bool final = reader->text_ended && end == reader->filled;
        cursor->end = cut(table, begin, reader->text + end, final);
        if (cursor->end > begin || final) {
            break;
        }
        reader->round_full = size == most;
    }
    reader->taken += (size_t)(cursor->end - begin);
    return VICINO_OK;
}

static vicino_status read_chunk(void *job, vc_task *task) {
    const vc_table *table = job;
    const row_reader *reader = table->state;
    vc_chunk *chunk = &reader->chunks[task->number];
    VC_TRY(vc_turn_take(task));
    VC_TRY(take_text(table, &chunk->cursor));
    chunk->begin = chunk->cursor.at;
    chunk->position =
        table->stream->position - (uint64_t)(reader->text + reader->filled - chunk->begin);
    vc_turn_end(task);
    vc_parse_chunk(table, &reader->layout, chunk);
    return VICINO_OK;
}

static vicino_status run_round(vc_table *table) {
    row_reader *reader = table->state;
    reader->filled -= reader->taken;
    memmove(reader->text, reader->text + reader->taken, reader->filled);
    reader->taken = reader->current = 0;
    reader->round_full = false;
    VC_TRY(vc_parallel_in_turns(table->ctx, worker_count(table->ctx), reader->chunk_count,
                                read_chunk, table));
    return reader->round_full && reader->taken == 0 ? vc_refuse_long_row(table, reader->lines + 1)
                                                    : VICINO_OK;
}

/* ---- Handing out batches -------------------------------------------------------------------- */

static vicino_status start(vc_table *table) {
    row_reader *reader = table->state;
    const size_t half = vc_read_allowance(table->ctx) / 2;
    const size_t batch_size = vc_min(half, CHUNK_SIZE);
    const size_t text_capacity = table->text_count ? batch_size / 2 : 0;
    const size_t text_size = text_capacity + table->text_count * sizeof(vc_cell);
    const size_t start_size = table->row_store ? sizeof(uint64_t) : 0;
    const size_t capacity =
        vc_max(1, (batch_size - text_size) / (vc_batch_row_size(table) + start_size));
    const size_t row_size =
        reader->layout.row_size ? reader->layout.row_size : table->column_count * 8;
    /* A tenth is spare, for rows that are shorter than usual. */
    reader->chunk_size = vc_clamp(capacity * row_size / 10 * 9, VC_KIB, batch_size);
    reader->text_size = vc_min(half - 1, vc_max(vc_stream_left(table->stream), VC_KIB)) + 1;
    const size_t count =
        vc_min(half / batch_size, vc_div_up(reader->text_size, reader->chunk_size));
    VC_TRY(VC_NEW(table->ctx, reader->text, reader->text_size, PURPOSE));
    VC_TRY(VC_NEW(table->ctx, reader->chunks, count, PURPOSE));
    reader->chunk_count = reader->current = count;
    reader->chunks[0].is_first = reader->started = true;
    for (size_t i = 0; i < count; i++) {
        vc_chunk *chunk = &reader->chunks[i];
        VC_TRY(vc_batch_allocate(table, &chunk->batch, capacity));
        VC_TRY(VC_NEW(table->ctx, chunk->batch.text, text_capacity, PURPOSE));
        VC_TRY(VC_NEW(table->ctx, chunk->texts, table->text_count, PURPOSE));
        VC_TRY(start_size ? VC_NEW(table->ctx, chunk->starts, capacity, PURPOSE) : VICINO_OK);
        chunk->text_capacity = text_capacity;
    }
    return VICINO_OK;
}

/* Parses on in a chunk whose batch was handed out. */
static vicino_status resume(const vc_table *table, vc_chunk *chunk) {
    const row_reader *reader = table->state;
    const uint64_t line = reader->lines + chunk->cursor.lines + 1;
    switch (chunk->obstacle) {
    case VC_BAD_QUOTE:
        return vc_refuse(table,
                         ", line %" PRIu64 ": a quote opens a field and is not closed at its end; "
                         "close it, and double any quote within the field, or if quotes are just "
                         "text, give --no-quotes",
                         line);
    case VC_STRAY_QUOTE:
        return vc_refuse(table,
                         ", line %" PRIu64 ": a quote opens a field and is not closed on its line, "
                         "which is a whole row, so it would swallow the rows below; remove it, or "
                         "if quotes are just text, give --no-quotes",
                         line);
    case VC_OTHER_ORDER:
        return vc_refuse(table,
                         ", line %" PRIu64 ": the header comes again with its columns in another "
                         "order; if files were joined, give each of them on its own",
                         line);
    case VC_TOO_MUCH_TEXT:
        return vc_refuse(table,
                         ", line %" PRIu64
                         ": the --id and --keep cells hold more than the limit of "
                         "%zu bytes a row; keep fewer columns",
                         line, chunk->text_capacity / VC_LEGACY_GROWTH);
    case VC_NO_OBSTACLE:
        break;
    }
    vc_parse_chunk(table, &reader->layout, chunk);
    return VICINO_OK;
}

static void add_tally(vc_row_tally *sum, vc_row_tally part, uint64_t lines_before) {
    sum->first_line = sum->count ? sum->first_line : lines_before + part.first_line;
    sum->count += part.count;
}

/* Notes whether the last row with any text, in a chunk that ends at `end`, is labelled as a sum. */
static void note_last_row(const vc_table *table, const char *end) {
    row_reader *reader = table->state;
    const char delimiter = reader->layout.dialect.delimiter;
    const char *begin =
        reader->current ? reader->chunks[reader->current - 1].cursor.end : reader->text;
    while (end > begin && (vc_is_line_end(end[-1]) || end[-1] == ' ' || end[-1] == delimiter)) {
        end--;
    }
    vc_text_cursor cursor = {.at = end, .end = end};
    while (cursor.at > begin && !vc_is_line_end(cursor.at[-1])) {
        cursor.at--;
    }
    if (end > begin) {
        reader->ends_in_total = table->columns[0].coordinate == VC_UNUSED &&
                                vc_is_one_of(vc_next_cell(delimiter, &cursor).text,
                                             "total totals total: sum mean average");
    }
}

static bool has_digit(vc_bytes text) {
    for (size_t i = 0; i < text.size; i++) {
        if (vc_is_digit(text.data[i])) {
            return true;
        }
    }
    return false;
}

/* Checks what follows the rows that a header counts. Compressed data is checked at its end. */
static vicino_status pass_rest(const vc_table *table) {
    const row_reader *reader = table->state;
    vc_bytes ahead;
    VC_TRY(vc_stream_peek(table->stream, VC_KIB, &ahead));
    const vc_bytes unused = {reader->text + reader->taken, reader->filled - reader->taken};
    if (reader->layout.nothing_follows && (has_digit(unused) || has_digit(ahead))) {
        vc_notice(table->ctx, VICINO_WARNING,
                  "%s has more lines after the %" PRIu64 " points that its header counts: they are "
                  "not read, so if they are points, repair the header",
                  table->name, table->rows);
    }
    uint64_t rest = 0;
    return table->stream->size == VC_UNKNOWN ? vc_stream_skip(table->stream, VC_UNKNOWN, &rest)
                                             : VICINO_OK;
}

/* A scan's count line is what makes its first three columns the axes, so they have to be listed
 * once that line is passed over. */
static vicino_status refuse_count(const vc_table *table) {
    const row_reader *reader = table->state;
    vc_phrase remedy = {0};
    if (!reader->several_counts) {
        vc_phrase_add(&remedy, ", or pass over it with --skip-rows %" PRIu64,
                      reader->layout.count_line);
    }
    if (!reader->several_counts && !table->options->columns && table->dimensions == 3 &&
        !table->part_count && table->column_count > 3) {
        vc_phrase_add(&remedy, " --columns %" PRIu32 ",%" PRIu32 ",%" PRIu32,
                      table->coordinates[0] + 1, table->coordinates[1] + 1,
                      table->coordinates[2] + 1);
    }
    return vc_refuse(table, " has %" PRIu64 " points, but its count %s %" PRIu64 ": %s%s",
                     reader->rows, reader->several_counts ? "lines add up to" : "line says",
                     reader->layout.count,
                     reader->rows < reader->layout.count
                         ? "it may be truncated; if it is whole, correct the count"
                         : "remove any rows that are not points, or correct the count",
                     remedy.text);
}

static void mention(const vc_table *table, vc_row_tally rows, const char *what) {
    if (rows.count > 1) {
        vc_notice(table->ctx, VICINO_WARNING, "%s, line %" PRIu64 " and %" PRIu64 " more: %s",
                  table->name, rows.first_line + 1, rows.count - 1, what);
    } else if (rows.count) {
        vc_notice(table->ctx, VICINO_WARNING, "%s, line %" PRIu64 ": %s", table->name,
                  rows.first_line + 1, what);
    }
}

static vicino_status finish(const vc_table *table) {
    const row_reader *reader = table->state;
    if (table->rows != VC_UNKNOWN && reader->rows != table->rows) {
        return vc_refuse(table,
                         " is truncated: its header promises %" PRIu64
                         " points, but it has %" PRIu64 "; copy or download it again",
                         table->rows, reader->rows);
    }
    if (reader->layout.counted && reader->rows != reader->layout.count) {
        return refuse_count(table);
    }
    mention(table, reader->repeats, "the header comes again, and is not counted as a point");
    mention(table, reader->strays,
            "a stray quote is taken as text; --no-quotes takes every quote so");
    if (reader->ends_in_total) {
        vc_notice(table->ctx, VICINO_WARNING,
                  "%s: the last row is labelled as a total; remove it unless it is a point",
                  table->name);
    }
    return pass_rest(table);
}

static vicino_status read_rows(vc_table *table, vc_batch **batch) {
    row_reader *reader = table->state;
    if (!reader->started) {
        VC_TRY(start(table));
    }
    for (;;) {
        if (reader->current == reader->chunk_count) {
            if (reader->uncut == 0 || (reader->text_ended && reader->taken == reader->filled)) {
                *batch = NULL;
                return finish(table);
            }
            VC_TRY(run_round(table));
        }
        vc_chunk *chunk = &reader->chunks[reader->current];
        if (!reader->handed_out) {
            reader->handed_out = true;
            reader->rows += chunk->batch.rows;
            reader->layout.count += chunk->counted;
            reader->several_counts |= chunk->counted != 0;
            add_tally(&reader->repeats, chunk->repeats, reader->lines);
            add_tally(&reader->strays, chunk->strays, reader->lines);
            chunk->batch.fault_place += reader->lines + 1;
            chunk->batch.bad_target_line += chunk->batch.bad_target_line ? reader->lines : 0;
            if (chunk->batch.rows) {
                *batch = &chunk->batch;
                return table->row_store
                           ? vc_row_store_add_starts(table->row_store, chunk->starts,
                                                     chunk->batch.rows,
                                                     vc_chunk_position(chunk, chunk->cursor.at))
                           : VICINO_OK;
            }
        }
        reader->handed_out = false;
        if (chunk->cursor.at < chunk->cursor.end) {
            VC_TRY(resume(table, chunk));
        } else {
            note_last_row(table, chunk->cursor.end);
            reader->lines += chunk->cursor.lines;
            reader->current++;
            chunk->is_first = false;
        }
    }
}

static void release_rows(vc_table *table) {
    row_reader *reader = table->state;
    for (size_t i = 0; i < reader->chunk_count; i++) {
        vc_batch_free(table, &reader->chunks[i].batch);
        vc_free(table->ctx, reader->chunks[i].texts);
        vc_free(table->ctx, reader->chunks[i].starts);
    }
    vc_free(table->ctx, reader->chunks);
    vc_free(table->ctx, reader->text);
}

vicino_status vc_read_as_rows(vc_table *table, vc_row_layout layout) {
    static const vc_row_reader READER = {
        .counts_lines = true, .read = read_rows, .release = release_rows};
    row_reader *reader = NULL;
    VC_TRY(VC_NEW(table->ctx, reader, 1, PURPOSE));
    *reader = (row_reader){.layout = layout, .uncut = table->rows, .lines = layout.lines_before};
    table->state = reader;
    table->reader = &READER;
    table->form.dialect = layout.dialect;
    table->form.no_quotes = table->options->flags & VICINO_NO_QUOTES;
    /* A chunk's blocks take up to four pages beyond their sizes. */
    const size_t allowance = vc_read_allowance(table->ctx);
    table->read_memory = allowance +
                         (allowance / 2 / CHUNK_SIZE + 2) * (16 * VC_KIB + sizeof(vc_chunk)) +
                         (worker_count(table->ctx) - 1) * VC_THREAD_MEMORY;
    return VICINO_OK;
}
