#include "io/read/columns/report.h"

#include <inttypes.h>

#include "io/read/columns/advice.h"
#include "io/read/columns/axes.h"
#include "io/read/columns/list.h"
#include "io/read/columns/point_column.h"

static void list_names(vc_phrase *phrase, const vicino_source *source) {
    for (uint32_t i = 0; i < source->dimensions; i++) {
        vc_phrase_list(phrase, i, source->dimensions, source->column_names[i]);
    }
}

void vc_describe_coordinates(vc_phrase *phrase, const vicino_source *source) {
    vc_phrase_add(phrase, "%s has %" PRIu32 " dimension%s", source->name, source->dimensions,
                  source->dimensions == 1 ? "" : "s");
    if (source->column_names) {
        vc_phrase_add(phrase, " (");
        list_names(phrase, source);
        vc_phrase_add(phrase, ")");
    }
}

void vc_describe_reordering(vc_phrase *phrase, const vicino_source *data) {
    vc_phrase_add(phrase, "its columns have no names, and are taken in the order ");
    list_names(phrase, data);
    vc_phrase_add(phrase, ", which is not their order in %.300s", data->name);
}

static void warn_of_reordering(vc_table *table, const vicino_source *like) {
    table->choice_kind = VICINO_WARNING;
    vc_describe_reordering(&table->choice, like);
    /* A list for later files of the data would apply to the first one too. */
    if (table->part == VC_QUERIES) {
        uint32_t columns[VC_COUNT_OF(like->reordering.places)];
        for (uint32_t i = 0; i < table->dimensions; i++) {
            columns[i] = table->coordinates[like->reordering.places[i]];
        }
        vc_phrase_add(&table->choice, "; if they are in that order, give ");
        vc_add_columns_option(&table->choice, table, columns, table->dimensions);
    }
}

static bool is_in_file_order(const vc_table *table) {
    for (uint32_t i = 1; i < table->dimensions; i++) {
        if (table->coordinates[i] < table->coordinates[i - 1]) {
            return false;
        }
    }
    return true;
}

static bool is_left_out(const vc_table *table, uint32_t column) {
    const vc_column *about = &table->columns[column];
    return about->coordinate == VC_UNUSED && about->text == VC_UNUSED &&
           (about->name || !about->empty) && !table->evident_columns && !table->options->columns;
}

static size_t count_left_out(const vc_table *table) {
    size_t count = 0;
    for (uint32_t i = 0; i < table->column_count; i++) {
        count += is_left_out(table, i);
    }
    return count;
}

static bool may_be_row_number(const vc_table *table) {
    return table->columns[0].counts_rows && table->columns[0].coordinate == 0 && !table->names &&
           table->dimensions > 1;
}

static void describe_choice(vc_phrase *choice, const vc_table *table) {
    if (table->geographic || table->celestial) {
        vc_phrase_add(choice, "taking column %s as %s and column %s as %s",
                      vc_column_label(table, table->coordinates[0]).text,
                      table->celestial ? "right ascension" : "latitude",
                      vc_column_label(table, table->coordinates[1]).text,
                      table->celestial ? "declination" : "longitude");
        return;
    }
    vc_phrase_add(choice, "taking column%s ", table->dimensions == 1 ? "" : "s");
    vc_list_columns(choice, table, table->coordinates, table->dimensions);
    vc_phrase_add(choice, " as coordinates");
    const size_t left_out = count_left_out(table);
    for (uint32_t i = 0, listed = 0; listed < left_out; i++) {
        if (is_left_out(table, i)) {
            vc_phrase_add(choice, "%s", listed ? "" : ", and not ");
            vc_phrase_list(choice, listed++, left_out, vc_column_label(table, i).text);
        }
    }
    if (may_be_row_number(table)) {
        vc_phrase_add(choice, ", though column 1 may be a row number");
    }
}

/* Long names give way, so that the options at the end stay whole. */
static void warn(vc_table *table, const vc_phrase *advice) {
    static const char BUT[] = "; but ";
    vc_phrase *choice = &table->choice;
    *choice = (vc_phrase){0};
    describe_choice(choice, table);
    vc_phrase_add(choice, BUT);
    if (choice->length + advice->length >= sizeof choice->text) {
        *choice = (vc_phrase){0};
    }
    vc_phrase_add(choice, "%s", advice->text);
    table->choice_kind = VICINO_WARNING;
}

/* An array is points by its nature, and has nothing to choose from. Nor has a single column, nor
 * has a table that must give as many coordinates as other points have. */
static bool chose_all_numbers(const vc_table *table, const vicino_source *like) {
    return table->all_numbers && !like && table->column_count > 1 &&
           (table->names || table->reader->counts_lines);
}

static void note(vc_table *table, const vicino_source *like) {
    vc_phrase *choice = &table->choice;
    if (table->geographic || table->celestial) {
        describe_choice(choice, table);
        return;
    }
    const bool by_order = like && like->column_names && table->names && !table->is_matched;
    if (!by_order && !count_left_out(table) && !may_be_row_number(table) &&
        is_in_file_order(table) && !chose_all_numbers(table, like)) {
        return;
    }
    describe_choice(choice, table);
    if (by_order) {
        table->choice_kind = VICINO_WARNING;
        vc_phrase_add(choice, ", in that order, although ");
        vc_describe_coordinates(choice, like);
    }
    vc_phrase_add(choice, "; %s chooses others", vc_columns_option(table));
}

/* The file says which columns are its points, so the others are no rivals. */
static void note_declared(vc_table *table, const vicino_source *like) {
    const bool is_open = !like && table->options->coordinates == VICINO_COORDINATES_AUTO;
    if (is_open && !table->crs && !table->geographic) {
        vc_phrase_add(&table->choice,
                      "its reference system is not known, so x and y are taken as planar; if they "
                      "are longitude and latitude, give --metric haversine");
    } else {
        note(table, like);
    }
}

void vc_report_choice(vc_table *table, const vicino_source *like) {
    if (table->declared_axes && !table->options->columns) {
        note_declared(table, like);
        return;
    }
    if (vc_chosen_point_column(table)) {
        vc_report_point_column(table, like);
        return;
    }
    vc_phrase advice = {0};
    if (table->geographic || table->celestial) {
        vc_advise_on_angles(&advice, table, like);
    } else if (!like) {
        vc_advise_on_choice(&advice, table);
    }
    if (table->all_numbers && !advice.length) {
        vc_advise_on_point_columns(&advice, table);
    }
    if (advice.length) {
        warn(table, &advice);
    } else if (table->options->columns) {
        return;
    } else if (like && like->reordering.happened && like->column_names && !table->names) {
        warn_of_reordering(table, like);
    } else {
        note(table, like);
    }
}
