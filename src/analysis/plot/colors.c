#include "analysis/plot/colors.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/memory.h"
#include "base/number.h"
#include "io/read/columns/list.h"
#include "io/read/files.h"
#include "io/text_store/source_text.h"

/* Each end of a scale leaves out one value in this many. */
enum { EXTREME_SHARE = 50 };

/* ---- The column ---- */

static vicino_status find_column(vc_colors *colors, const vc_table *table, const char *text,
                                 uint32_t *column) {
    VC_TRY(vc_column_list_parse(
        table, text, &(vc_column_list){.option = "--color", .columns = column, .capacity = 1}));
    (void)snprintf(colors->name, sizeof colors->name, "%s%s",
                   *vc_column_name(table, *column) ? "" : "Column ",
                   vc_column_label(table, *column).text);
    return VICINO_OK;
}

static vicino_status choose_in_files(vc_colors *colors, vc_file_source *files, const char *text) {
    const size_t number = vc_min(files->leader, files->input_count - 1); /* empty files have none */
    vc_input *first = &files->inputs[number];
    uint32_t column = 0;
    VC_TRY(vc_files_prepare(files, number));
    VC_TRY(find_column(colors, first->table, text, &column));
    const int32_t axis = first->table->columns[column].coordinate;
    if (first->reopens) {
        vc_input_close(first);
    }
    colors->is_text = axis == VC_UNUSED;
    VC_TRY(colors->is_text ? vc_source_keep_target(&files->base,
                                                   &(vc_target_request){"--color", .column = text})
                           : VICINO_OK);
    colors->column = colors->is_text ? files->base.target_column : (size_t)axis;
    return VICINO_OK;
}

static vicino_status choose_in_points(vc_colors *colors, const vicino_source *source,
                                      vc_table *table, const char *text) {
    for (size_t i = 0; i < source->text_column_count; i++) {
        VC_TRY(vc_table_add(table, (vc_column){0}, vc_bytes_of(source->text_column_names[i])));
    }
    uint32_t column = 0;
    VC_TRY(find_column(colors, table, text, &column));
    colors->is_text = column >= source->dimensions;
    colors->column = colors->is_text ? column - source->dimensions : column;
    return VICINO_OK;
}

vicino_status vc_colors_choose(vc_colors *colors, vicino_source *source, const char *column) {
    vc_memory_overdraw(source->ctx);
    if (vc_source_is_files(source)) {
        return source->consumed ? vc_source_claim(source)
                                : choose_in_files(colors, (vc_file_source *)source, column);
    }
    vc_table *table = NULL;
    vicino_status status = vc_table_of_coordinates(source->ctx, source->name, source->column_names,
                                                   source->dimensions, &table);
    status = status == VICINO_OK ? choose_in_points(colors, source, table, column) : status;
    vc_table_close(table);
    return status;
}

/* ---- Its values ---- */

/* The value of its dot is NaN unless the cell is a number. */
typedef struct cell {
    vc_dot *dot;
    uint64_t hash;             /* of all its text */
    char label[VC_LABEL_SIZE]; /* empty if it is missing */
} cell;

/* qsort() may take a few pointers for each. */
size_t vc_colors_memory(const vc_colors *colors, size_t dots) {
    return dots * (sizeof(cell) + 2 * sizeof(void *)) + VC_DISK_PAGE +
           colors->is_text * VC_TEXT_READER_MEMORY;
}

static int by_id(const void *a, const void *b) {
    const uint64_t first = ((const cell *)a)->dot->id;
    const uint64_t second = ((const cell *)b)->dot->id;
    return (first > second) - (first < second);
}

/* Numbers, then text, then what is missing. */
static int by_value(const void *a, const void *b) {
    const cell *first = a;
    const cell *second = b;
    const double x = first->dot->value;
    const double y = second->dot->value;
    if (!isnan(x) || !isnan(y)) {
        return (isnan(x) || x > y) - (isnan(y) || x < y);
    }
    const int order = *first->label && *second->label ? strcmp(first->label, second->label)
                                                      : !*first->label - !*second->label;
    return order ? order : (first->hash > second->hash) - (first->hash < second->hash);
}

static void take_text(cell *to, vc_text text, const char *decimal) {
    (void)snprintf(to->label, sizeof to->label, "%.*s", (int)text.length, text.bytes);
    char digits[VC_LABEL_SIZE];
    memcpy(digits, to->label, sizeof digits);
    char *comma = decimal && *decimal == ',' ? strchr(digits, ',') : NULL;
    if (comma) {
        *comma = '.';
    }
    const char *start = digits + strspn(digits, " ");
    double value = NAN;
    const char *end = vc_parse_double(start, start + strlen(start), &value);
    const bool is_number = text.length < sizeof digits && end[strspn(end, " ")] == '\0';
    to->dot->value = is_number && fabs(value) <= VC_MAX_MAGNITUDE ? value : NAN;
    if (is_number && isnan(to->dot->value)) {
        to->label[0] = '\0';
    }
    for (size_t i = 0; *to->label && i < text.length; i++) {
        to->hash = vc_scramble(to->hash + (unsigned char)text.bytes[i]);
    }
}

static vicino_status read_cells(const vc_colors *colors, const vicino_source *source, cell *cells,
                                size_t count) {
    qsort(cells, count, sizeof *cells, by_id);
    vc_text_reader *reader = NULL;
    vicino_status status = vc_text_reader_create(source->ctx, vc_source_kept_text(source), &reader);
    for (size_t i = 0; i < count && status == VICINO_OK; i++) {
        const vc_text *row = NULL;
        status = vc_text_reader_row(reader, cells[i].dot->id, &row);
        if (status == VICINO_OK) {
            take_text(&cells[i], row[colors->column], source->decimal);
        }
    }
    vc_text_reader_destroy(reader);
    return status;
}

/* ---- Their shades, for cells in the order of their values ---- */

static size_t run_length(const cell *cells, size_t count) {
    size_t length = 1;
    while (length < count && by_value(cells, &cells[length]) == 0) {
        length++;
    }
    return length;
}

static bool needs_scale(const cell *cells, size_t count) {
    size_t distinct = 0;
    bool has_fractions = false;
    for (size_t i = 0; i < count; i += run_length(&cells[i], count - i)) {
        distinct++;
        has_fractions |= cells[i].dot->value != floor(cells[i].dot->value);
    }
    return count > 0 && !isnan(cells[count - 1].dot->value) &&
           (has_fractions || distinct > VC_MOST_CATEGORIES);
}

static void shade_by_scale(vc_colors *colors, const cell *cells, size_t count) {
    const size_t extreme = count / EXTREME_SHARE;
    colors->range = (vc_interval){cells[0].dot->value, cells[count - 1].dot->value};
    colors->scale = (vc_interval){cells[extreme].dot->value, cells[count - 1 - extreme].dot->value};
    colors->scale = vc_range_width(colors->scale) > 0 ? colors->scale : colors->range;
    const double width = vc_range_width(colors->scale);
    for (size_t i = 0; i < count; i++) {
        const double share = width > 0 ? (cells[i].dot->value - colors->scale.low) / width : 0.5;
        cells[i].dot->shade =
            (size_t)vc_lesser(vc_greater(share * VC_SCALE_STEPS, 0), VC_SCALE_STEPS - 1);
    }
}

/* The commonest get a shade each, in the order of their values. */
static void shade_by_category(vc_colors *colors, const cell *cells, size_t count) {
    size_t commonest[VC_MOST_CATEGORIES + 1] = {0};
    for (size_t i = 0, length = 0; i < count; i += length) {
        length = run_length(&cells[i], count - i);
        size_t at = VC_MOST_CATEGORIES;
        for (; at > 0 && commonest[at - 1] < length; at--) {
            commonest[at] = commonest[at - 1];
        }
        commonest[at] = length;
    }
    const size_t least = commonest[VC_MOST_CATEGORIES - 1];
    size_t ties = 0;
    for (size_t i = 0; i < VC_MOST_CATEGORIES; i++) {
        ties += commonest[i] == least;
    }
    for (size_t i = 0; i < count;) {
        const size_t length = run_length(&cells[i], count - i);
        size_t shade = VC_SHADE_OTHER;
        if (length > least || (length == least && ties > 0)) {
            ties -= length == least;
            shade = colors->category_count++;
            memcpy(colors->labels[shade], cells[i].label, VC_LABEL_SIZE);
        }
        for (const size_t end = i + length; i < end; i++) {
            cells[i].dot->shade = shade;
        }
    }
}

static void shade_cells(vc_colors *colors, cell *cells, size_t count) {
    qsort(cells, count, sizeof *cells, by_value);
    size_t present = count;
    for (; present > 0 && !*cells[present - 1].label; present--) {
        cells[present - 1].dot->shade = VC_SHADE_MISSING;
    }
    colors->has_scale = needs_scale(cells, present);
    (colors->has_scale ? shade_by_scale : shade_by_category)(colors, cells, present);
    for (size_t i = 0; i < count; i++) {
        colors->counts[cells[i].dot->shade]++;
    }
}

vicino_status vc_colors_assign(vc_colors *colors, const vicino_source *source, vc_dots sample,
                               vc_dots close_up) {
    const size_t count = sample.count + close_up.count;
    if (count == 0) {
        return VICINO_OK;
    }
    cell *cells = NULL;
    VC_TRY(VC_NEW(source->ctx, cells, count, "plotting"));
    for (size_t i = 0; i < count; i++) {
        cells[i].dot = i < sample.count ? &sample.dots[i] : &close_up.dots[i - sample.count];
        /* Only whole numbers are ever shown by their labels. */
        (void)snprintf(cells[i].label, VC_LABEL_SIZE, "%.0f", cells[i].dot->value + 0.0);
    }
    const vicino_status status =
        colors->is_text ? read_cells(colors, source, cells, count) : VICINO_OK;
    if (status == VICINO_OK) {
        shade_cells(colors, cells, count);
    }
    vc_free(source->ctx, cells);
    return status;
}

/* ---- The palettes ---- */

/* The scale grows lighter all the way, so it reads without colour vision too. */
uint32_t vc_shade_color(const vc_colors *colors, size_t shade) {
    static const uint32_t CATEGORIES[VC_MOST_CATEGORIES] = {0x2f6fb3, 0xe8871e, 0xd1263f, 0x2a9d6f,
                                                            0x8a5cc2, 0x4fc0e0, 0x8c5a35, 0xe583c0,
                                                            0xb5b520, 0x1b222b};
    static const uint32_t STOPS[] = {0x3a1466, 0x2f5c9e, 0x1f9a94, 0x6cc552, 0xf2d21f};
    if (shade >= VC_SHADE_OTHER) {
        return shade == VC_SHADE_OTHER ? 0x7d8794 : 0xc9ced5;
    }
    if (!colors->has_scale) {
        return CATEGORIES[shade];
    }
    const uint32_t whole = VC_SCALE_STEPS - 1;
    const uint32_t place = (uint32_t)(shade * (VC_COUNT_OF(STOPS) - 1));
    const uint32_t below = STOPS[place / whole];
    const uint32_t above = STOPS[vc_div_up(place, whole)];
    uint32_t color = 0;
    for (unsigned shift = 0; shift < 24; shift += 8) {
        const uint32_t mixed = (below >> shift & 255) * (whole - place % whole) +
                               (above >> shift & 255) * (place % whole);
        color |= mixed / whole << shift;
    }
    return color;
}
