#include "io/read/columns/columns.h"

#include <inttypes.h>

#include "io/read/columns/advice.h"
#include "io/read/columns/axis_name.h"
#include "io/read/columns/defaults.h"
#include "io/read/columns/list.h"
#include "io/read/columns/point_column.h"
#include "io/read/columns/report.h"
#include "io/read/columns/sphere.h"
#include "io/read/columns/target.h"

/* ---- Id and kept columns -------------------------------------------------------------------- */

static vicino_status choose_texts(vc_table *table) {
    const vicino_input_options *options = table->options;
    vc_column_list id = {.option = "--id", .columns = table->texts, .capacity = 1};
    if (options->id_column) {
        VC_TRY(vc_column_list_parse(table, options->id_column, &id));
    }
    vc_column_list kept = {.option = "--keep",
                           .columns = table->texts + id.count,
                           .capacity = VC_MAX_TEXT_COLUMNS - id.count};
    if (options->keep_columns) {
        VC_TRY(vc_column_list_parse(table, options->keep_columns, &kept));
    }
    uint32_t count = id.count + kept.count;
    VC_TRY(vc_choose_target(table, &count));
    for (uint32_t i = 0; i < count; i++) {
        vc_column *column = &table->columns[table->texts[i]];
        if (column->type >= VC_OPAQUE) {
            return vc_refuse(table,
                             ": column %s holds neither numbers nor text, so it cannot be kept",
                             vc_column_label(table, table->texts[i]).text);
        }
        if (column->text == VC_UNUSED) {
            column->text = (int32_t)table->text_count;
            table->texts[table->text_count++] = table->texts[i];
        }
    }
    return VICINO_OK;
}

/* ---- Matching other points ------------------------------------------------------------------ */

/* How a column may stand for a name, from the closest. */
typedef enum likeness { SAME_SPELLING, SAME_COORDINATE, SAME_MEANING } likeness;

/* Finds the one column like this name among `count` columns, or the first `count` if that is NULL.
 */
static bool find_namesake(const vc_table *table, const uint32_t *among, uint32_t count,
                          const char *name, likeness loosest, uint32_t *column) {
    size_t matches = 0;
    for (likeness by = SAME_SPELLING; by <= loosest && matches == 0; by++) {
        const vc_role meaning = by == SAME_MEANING ? vc_meaning_of(name) : VC_ROLE_NONE;
        for (uint32_t i = 0; i < count; i++) {
            const char *own = vc_column_name(table, among ? among[i] : i);
            if (by == SAME_SPELLING     ? strcmp(own, name) == 0
                : by == SAME_COORDINATE ? vc_same_coordinate(own, name)
                                        : meaning && meaning == vc_meaning_of(own)) {
                *column = among ? among[i] : i;
                matches++;
            }
        }
    }
    return matches == 1;
}

static bool is_among(uint32_t column, const uint32_t *columns, uint32_t count) {
    for (uint32_t i = 0; i < count; i++) {
        if (columns[i] == column) {
            return true;
        }
    }
    return false;
}

typedef struct pairing {
    uint32_t found; /* of the other points' names */
    bool reordered; /* the columns that were taken already */
} pairing;

/* Takes the columns that are named as those of `like` are, if all are there: out of those that
 * are taken already, if any are. */
static pairing take_namesakes(vc_table *table, const vicino_source *like, likeness loosest) {
    const uint32_t *among = table->dimensions ? table->coordinates : NULL;
    const uint32_t eligible = table->declared_axes ? table->declared_axes : table->column_count;
    const uint32_t count = among ? table->dimensions : eligible;
    uint32_t namesakes[VICINO_MAX_DIMENSIONS];
    uint32_t found = 0;
    for (uint32_t i = 0; i < like->dimensions; i++) {
        const bool is_there =
            find_namesake(table, among, count, like->column_names[i], loosest, &namesakes[found]);
        if (loosest == SAME_MEANING &&
            (!is_there || is_among(namesakes[found], namesakes, found))) {
            break;
        }
        found += is_there;
    }
    if (found != like->dimensions || (among && count != found)) {
        return (pairing){found, false};
    }
    const bool reordered = among && memcmp(among, namesakes, found * sizeof *namesakes) != 0;
    memcpy(table->coordinates, namesakes, found * sizeof *namesakes);
    table->dimensions = found;
    table->is_matched = true;
    return (pairing){found, reordered};
}

/* Puts the columns that are taken in the order of `like`, if all their names say how. */
static bool pair_taken(vc_table *table, const vicino_source *like) {
    const bool reordered = take_namesakes(table, like, SAME_COORDINATE).reordered;
    return table->is_matched ? reordered : take_namesakes(table, like, SAME_MEANING).reordered;
}

static vicino_status refuse_mismatch(const vc_table *table, const vicino_source *like) {
    vc_phrase own = {0};
    vc_phrase other = {0};
    vc_list_columns(&own, table, table->coordinates, table->dimensions);
    vc_describe_coordinates(&other, like);
    vc_phrase remedy = {0};
    vc_advise_on_mismatch(&remedy, table, like);
    return vc_refuse(table, " has %" PRIu32 " dimension%s (column%s %s), but %s: %s",
                     table->dimensions, table->dimensions == 1 ? "" : "s",
                     table->dimensions == 1 ? "" : "s", own.text, other.text, remedy.text);
}

/* For columns that were taken by default, of which `namesakes` are named as in `like`. Wholly
 * different names, such as p and q for x and y, are paired in order. */
static vicino_status check_other_names(const vc_table *table, const vicino_source *like,
                                       uint32_t namesakes) {
    const bool on_sphere = like->geographic || like->celestial;
    if (table->is_matched || (on_sphere && vc_has_named_angles(table))) {
        return VICINO_OK;
    }
    return namesakes || on_sphere || vc_is_named_geographic(table) ? refuse_mismatch(table, like)
                                                                   : VICINO_OK;
}

/* ---- The whole choice ----------------------------------------------------------------------- */

static vicino_status mark_coordinates(vc_table *table) {
    table->dtype = VICINO_FLOAT32;
    for (uint32_t i = 0; i < table->dimensions; i++) {
        vc_column *column = &table->columns[table->coordinates[i]];
        /* Cells of text are judged one by one, which names the line. */
        const bool parsed = table->reader->counts_lines && column->type == VC_CHARS;
        if (!vc_type_is_number(column->type) && !parsed) {
            return vc_refuse(table, ": column %s does not hold numbers: choose with --columns",
                             vc_column_label(table, table->coordinates[i]).text);
        }
        if (column->coordinate != VC_UNUSED) {
            return vc_refuse(table, ": column %s matches two coordinates: give --columns by number",
                             vc_column_label(table, table->coordinates[i]).text);
        }
        column->coordinate = (int32_t)i;
        if (column->type > VC_F32 || column->scale != 0) {
            table->dtype = VICINO_FLOAT64;
        }
    }
    return VICINO_OK;
}

/* Puts the parts of each column of points in its place, if the coordinates include any. */
static vicino_status take_parts(vc_table *table, const vicino_source *like,
                                vicino_coordinates *use) {
    vc_column_list list = {.option = vc_columns_option(table),
                           .columns = table->coordinates,
                           .count = table->dimensions,
                           .capacity = VICINO_MAX_DIMENSIONS};
    *use = vc_use_of_points(table, *use);
    VC_TRY(vc_spread_points(table, &list, *use, like));
    table->dimensions = list.count;
    return VICINO_OK;
}

static vicino_status take_listed(vc_table *table, const vicino_source *like,
                                 vicino_coordinates use) {
    vc_column_list list = {
        .option = "--columns", .columns = table->coordinates, .capacity = VICINO_MAX_DIMENSIONS};
    VC_TRY(vc_column_list_parse(table, table->options->columns, &list));
    table->dimensions = list.count;
    VC_TRY(take_parts(table, like, &use));
    const uint32_t first = table->coordinates[0];
    VC_TRY(vc_orient(table, use, list.by_number));
    table->reordering = (vc_reordering){table->coordinates[0] != first, {1, 0}};
    if (like && like->column_names && table->names && pair_taken(table, like)) {
        vc_phrase_add(&table->choice, "taking the columns in the order ");
        vc_list_columns(&table->choice, table, table->coordinates, table->dimensions);
        vc_phrase_add(&table->choice, ", to match %s", like->name);
    }
    return VICINO_OK;
}

/* Only named axes are taken out of the order of the file, and there are at most three. */
static vc_reordering reordering_of_file(const vc_table *table) {
    vc_reordering found = {0};
    for (uint32_t i = 0; table->dimensions <= VC_COUNT_OF(found.places) && i < table->dimensions;
         i++) {
        for (uint32_t j = 0; j < table->dimensions; j++) {
            found.places[i] += table->coordinates[j] < table->coordinates[i];
        }
        found.happened |= found.places[i] != i;
    }
    return found;
}

static vicino_status take_unlisted(vc_table *table, const vicino_source *like,
                                   vicino_coordinates use) {
    const bool both_named = like && like->column_names && table->names;
    const uint32_t namesakes = both_named ? take_namesakes(table, like, SAME_COORDINATE).found : 0;
    if (table->is_matched) {
        return vc_orient(table, use, true);
    }
    VC_TRY(vc_take_default_columns(table, use, like));
    VC_TRY(take_parts(table, like, &use));
    if (like && like->dimensions != table->dimensions) {
        return refuse_mismatch(table, like);
    }
    VC_TRY(vc_orient(table, use, false));
    if (both_named) {
        pair_taken(table, like);
    }
    table->reordering = reordering_of_file(table);
    return both_named && !vc_chosen_point_column(table) ? check_other_names(table, like, namesakes)
                                                        : VICINO_OK;
}

/* A column of points is listed once for each of its parts. */
static vicino_status take_inherited(vc_table *table, const vicino_source *like,
                                    const uint32_t *columns, vicino_coordinates use) {
    for (uint32_t i = 0; i < like->dimensions; i++) {
        if (i == 0 || columns[i] != columns[i - 1]) {
            table->coordinates[table->dimensions++] = columns[i];
        }
    }
    table->geographic = like->geographic;
    table->celestial = like->celestial;
    return take_parts(table, like, &use);
}

static void clear_choice(vc_table *table) {
    for (uint32_t i = 0; i < table->column_count + table->part_count; i++) {
        table->columns[i].coordinate = VC_UNUSED;
        table->columns[i].text = VC_UNUSED;
    }
    table->dimensions = 0;
    table->text_count = 0;
    table->all_numbers = false;
    table->is_matched = false;
    table->reordering = (vc_reordering){0};
    table->choice = (vc_phrase){0};
    table->choice_kind = VICINO_NOTE;
}

static vicino_coordinates use_of(const vc_table *table, const vicino_source *like) {
    const vicino_coordinates asked = (vicino_coordinates)table->options->coordinates;
    return !like                              ? asked
           : like->geographic                 ? VICINO_COORDINATES_GEOGRAPHIC
           : like->celestial                  ? VICINO_COORDINATES_SKY
           : asked == VICINO_COORDINATES_AUTO ? VICINO_COORDINATES_PLAIN
                                              : asked;
}

vicino_status vc_choose_columns(vc_table *table, const vicino_source *like,
                                const uint32_t *if_unnamed) {
    const vicino_coordinates use = use_of(table, like);
    clear_choice(table);
    VC_TRY(choose_texts(table));
    const bool inherits = like && if_unnamed && !table->names;
    if (inherits) {
        VC_TRY(take_inherited(table, like, if_unnamed, use));
    } else {
        VC_TRY(table->options->columns ? take_listed(table, like, use)
                                       : take_unlisted(table, like, use));
    }
    if (like && like->dimensions != table->dimensions) {
        return refuse_mismatch(table, like);
    }
    VC_TRY(mark_coordinates(table));
    VC_TRY(vc_check_target(table));
    if (!inherits) {
        vc_report_choice(table, like);
    }
    return VICINO_OK;
}
