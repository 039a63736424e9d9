/* Delimited text: CSV, TSV, and the blank-separated columns of .xyz and .pts files. */
#include "base/memory.h"
#include "io/read/columns/names.h"
#include "io/read/csv/preamble.h"
#include "io/read/csv/rows.h"
#include "io/read/formats/format.h"

/* Fewer rows could count up by chance. */
enum { FEWEST_NUMBERED_ROWS = 4 };

static bool may_delimit(char c) {
    const bool letter = (c | ' ') >= 'a' && (c | ' ') <= 'z';
    return c > 0 && !letter && !vc_is_digit(c) && !strchr("\"+-.\r\n\x1a", c);
}

/* 0 when none was given. */
static vicino_status given_delimiter(const vc_table *table, char *delimiter) {
    static const struct {
        const char *names;
        char delimiter;
    } NAMED[] = {{"tab \\t", '\t'},
                 {"space spaces whitespace", VC_BLANKS},
                 {"comma", ','},
                 {"semicolon", ';'},
                 {"pipe", '|'}};
    *delimiter = '\0';
    if (!table->options->delimiter) {
        return VICINO_OK;
    }
    const vc_bytes given = vc_bytes_of(table->options->delimiter);
    if (given.size == 1 && may_delimit(*given.data)) {
        *delimiter = *given.data;
    }
    for (size_t i = 0; i < VC_COUNT_OF(NAMED); i++) {
        if (vc_is_one_of(given, NAMED[i].names)) {
            *delimiter = NAMED[i].delimiter;
        }
    }
    return *delimiter ? VICINO_OK
                      : vc_fail(table->ctx, VICINO_ERROR_ARGUMENT,
                                "--delimiter must be tab, space, or one punctuation mark that is "
                                "no part of a number, not '%s'",
                                vc_excerpt_of(given.data, given.size).text);
}

static vicino_status check_decimal(const vc_table *table) {
    const char *given = table->options->decimal;
    if (given && strcmp(given, ".") != 0 && strcmp(given, ",") != 0) {
        return vc_fail(table->ctx, VICINO_ERROR_ARGUMENT, "--decimal must be '.' or ',', not '%s'",
                       vc_excerpt_of(given, strlen(given)).text);
    }
    return VICINO_OK;
}

/* Consumes the lines that the options pass over, and Excel's "sep=;" line. */
static vicino_status skip_lines(vc_table *table, uint64_t *lines, char *delimiter) {
    static const vc_bytes SEPARATOR = VC_BYTES("sep=");
    const size_t limit = vc_row_limit(table->ctx);
    vc_bytes line = {"", 0};
    for (*lines = 0; *lines < table->options->skip_rows && line.data; ++*lines) {
        VC_TRY(vc_take_line(table->stream, limit, &line));
    }
    VC_TRY(vc_stream_peek(table->stream, SEPARATOR.size + 2, &line));
    if (line.size >= SEPARATOR.size + 2 && vc_begins_with(line, SEPARATOR) &&
        may_delimit(line.data[SEPARATOR.size]) && vc_is_line_end(line.data[SEPARATOR.size + 1])) {
        *delimiter = *delimiter ? *delimiter : line.data[SEPARATOR.size];
        ++*lines;
        return vc_take_line(table->stream, limit, &line);
    }
    return VICINO_OK;
}

static vc_column describe_column(const vc_sample *sample, size_t index, bool named) {
    const vc_profile *profile = &sample->columns[index];
    const bool empty = !profile->numbers && !profile->words;
    /* With no row, or with one whose cell is missing, only the header speaks. */
    const bool numeric =
        vc_is_numeric(profile) ||
        (empty && (sample->rows == 0 || ((named || profile->missing) && sample->rows == 1)));
    return (vc_column){.type = numeric ? VC_F64 : VC_CHARS,
                       .empty = empty && !profile->missing,
                       .holds = vc_holdings_of(profile),
                       .point_dimensions = (uint32_t)vc_max(profile->point_dimensions, 2),
                       .srid = profile->srid,
                       .reach = {profile->reach[0], profile->reach[1]},
                       .fractional = numeric && profile->fractions,
                       .counts_rows = sample->rows >= FEWEST_NUMBERED_ROWS &&
                                      profile->in_sequence == sample->rows};
}

static vicino_status add_columns(vc_table *table, const vc_sample *sample,
                                 const vc_preamble *preamble) {
    enum { LONGEST_NAME = 1024 };
    vc_text_cursor header = preamble->header.start;
    for (size_t i = 0; i < sample->column_count; i++) {
        char name[LONGEST_NAME];
        size_t size = 0;
        if (preamble->has_header && i >= preamble->unnamed_lead && !header.row_ended) {
            vc_cell cell = vc_next_cell(sample->dialect.delimiter, &header);
            cell.text.size = vc_min(cell.text.size, sizeof name);
            size = vc_copy_cell(cell, name);
        }
        VC_TRY(
            vc_table_add(table, describe_column(sample, i, size), vc_trimmed(name, name + size)));
    }
    return VICINO_OK;
}

/* Names the first three numeric columns, after any row number, if there are so many. */
static vicino_status name_axes(vc_table *table) {
    uint32_t axes[3];
    size_t found = 0;
    const bool numbered =
        table->column_count > 3 && table->columns[0].counts_rows && table->columns[3].fractional;
    for (uint32_t i = numbered; i < table->column_count && found < 3; i++) {
        if (vc_type_is_number(table->columns[i].type)) {
            axes[found++] = i;
        }
    }
    for (size_t i = 0; found == 3 && i < 3; i++) {
        VC_TRY(vc_table_name(table, axes[i], (vc_bytes){&"xyz"[i], 1}));
    }
    return VICINO_OK;
}

/* A row may end early only where the columns that it leaves off hold no numbers. Between blanks an
 * empty cell cannot be seen, so there a short row could lack any column. */
static size_t least_fields(const vc_table *table, char delimiter) {
    size_t fields = table->column_count;
    while (delimiter != VC_BLANKS && fields > 1 && table->columns[fields - 1].type == VC_CHARS) {
        fields--;
    }
    return fields;
}

static vicino_status describe(vc_table *table, vc_sample *sample, bool xyz) {
    const vicino_input_options *options = table->options;
    vc_preamble preamble;
    VC_TRY(vc_sample_profile(table->ctx, sample, sample->text, sample->fields, true));
    VC_TRY(vc_find_preamble(table, sample, &preamble));
    const size_t named = preamble.unnamed_lead + preamble.header.filled;
    const size_t count = preamble.has_header ? vc_max(named, sample->filled) : sample->fields;
    VC_TRY(vc_sample_profile(table->ctx, sample, preamble.points, vc_min(count, VC_MAX_COLUMNS + 1),
                             false));
    VC_TRY(add_columns(table, sample, &preamble));
    /* A .pts scan shows itself by its count line; intensity and colour are optional. */
    const bool scan = preamble.counted && (count == 3 || count == 4 || count == 6 || count == 7);
    if (!preamble.has_header && (xyz || scan)) {
        VC_TRY(name_axes(table));
    }
    sample->dialect.decimal = options->decimal ? *options->decimal : vc_sample_decimal(sample);
    table->decimal_comma = sample->dialect.decimal == ',';
    sample->dialect.groups = options->decimal != NULL;
    vc_stream_consume(table->stream, (size_t)(preamble.points.at - sample->text.at));

    const uint64_t left = sample->whole ? (uint64_t)(sample->text.end - preamble.points.at)
                                        : vc_stream_left(table->stream);
    if (left != VC_UNKNOWN && sample->row_size) {
        table->likely_rows = vc_div_up(left, sample->row_size);
    }
    table->form.has_header = preamble.has_header;
    table->form.has_count = preamble.counted;
    table->form.typing = VC_UNTYPED;
    const bool told = options->flags & (VICINO_HEADER | VICINO_NO_HEADER);
    return vc_read_as_rows(
        table, (vc_row_layout){.dialect = sample->dialect,
                               .lines_before = preamble.points.lines,
                               .row_size = sample->row_size,
                               .least_fields = least_fields(table, sample->dialect.delimiter),
                               .usual_fields = vc_min(sample->fields, table->column_count),
                               .header_doubtful = !preamble.has_header && !told,
                               .headings = sample->headings,
                               .counted = preamble.counted,
                               .count = preamble.count,
                               .count_line = preamble.count_line});
}

typedef enum variety { ANY_TEXT, TSV, XYZ } variety;

static vicino_status open_text(vc_table *table, variety kind) {
    char delimiter = '\0';
    uint64_t lines = 0;
    vc_sample sample;
    VC_TRY(given_delimiter(table, &delimiter));
    VC_TRY(check_decimal(table));

    const uint64_t start = table->stream->position;
    VC_TRY(skip_lines(table, &lines, &delimiter));
    const bool skipped = table->options->skip_rows && table->stream->position > start;
    VC_TRY(vc_sample_take(table, lines, delimiter, kind == TSV, &sample));
    if (sample.fields == 0) {
        if (table->stream->position > start || sample.text.at < sample.text.end) {
            vc_phrase_add(&table->remark, skipped ? "--skip-rows passes over all its rows"
                                                  : "it has only comments and empty lines");
        }
        return VICINO_OK;
    }
    const vicino_status status = describe(table, &sample, kind == XYZ);
    vc_free(table->ctx, sample.columns);
    return status;
}

vicino_status vc_open_delimited(vc_table *table) {
    return open_text(table, ANY_TEXT);
}

vicino_status vc_open_tsv(vc_table *table) {
    return open_text(table, TSV);
}

vicino_status vc_open_xyz(vc_table *table) {
    return open_text(table, XYZ);
}
