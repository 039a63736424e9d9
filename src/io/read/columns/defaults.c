#include "io/read/columns/defaults.h"

#include <inttypes.h>

#include "io/read/columns/advice.h"
#include "io/read/columns/list.h"
#include "io/read/columns/names.h"
#include "io/read/columns/point_column.h"
#include "io/read/columns/sphere.h"

typedef vc_role (*role_fn)(vc_bytes name);

static vc_role role_of(const vc_table *table, uint32_t column, role_fn role) {
    return role(vc_bytes_of(vc_column_name(table, column)));
}

/* A first column that counts up could be a coordinate of points on a line or a grid. It is a row
 * number if its name is missing, or if the others are measurements and make a space without it. */
static bool is_row_number(const vc_table *table, uint32_t column) {
    if (column != 0 || table->column_count == 1) {
        return false;
    }
    if (table->names && !*vc_column_name(table, 0)) {
        return true;
    }
    size_t fractional = 0;
    for (uint32_t i = 1; i < table->column_count; i++) {
        fractional += table->columns[i].fractional;
    }
    return table->columns[0].counts_rows && fractional >= 2;
}

/* Counts the columns that have the role and are not kept as text, and finds the last. */
static size_t find_role(const vc_table *table, vc_role role, role_fn by, uint32_t *column) {
    size_t matches = 0;
    for (uint32_t i = 0; table->names && i < table->column_count; i++) {
        if (table->columns[i].text == VC_UNUSED && role_of(table, i, by) == role) {
            /* R calls a column of row numbers X. */
            matches += !(matches == 1 && *column == 0 && table->columns[0].counts_rows);
            *column = i;
        }
    }
    return matches;
}

/* Takes the columns with roles `first` to `last`, if those with the first two exist. */
static vicino_status take_roles(vc_table *table, vc_role first, vc_role last, role_fn by) {
    uint32_t found = 0;
    bool repeated = false;
    for (vc_role role = first; role <= last; role++) {
        const size_t matches = find_role(table, role, by, &table->coordinates[found]);
        if (matches == 0) {
            break;
        }
        repeated |= matches > 1;
        found++;
    }
    if (found >= 2 && repeated && by == vc_role_stated) {
        return vc_refuse(table, " has more than one column for %s: choose with --columns",
                         first == VC_ROLE_X ? "x, y or z" : "latitude or longitude");
    }
    table->dimensions = found >= 2 && !repeated ? found : 0;
    return VICINO_OK;
}

static vicino_status take_latitude_and_longitude(vc_table *table) {
    VC_TRY(take_roles(table, VC_ROLE_LATITUDE, VC_ROLE_LONGITUDE, vc_role_stated));
    if (!table->dimensions) {
        VC_TRY(take_roles(table, VC_ROLE_LATITUDE, VC_ROLE_LONGITUDE, vc_role_implied));
    }
    if (table->dimensions && table->coordinates[0] > table->coordinates[1]) {
        vc_swap_coordinate_pair(table);
    }
    return VICINO_OK;
}

static bool is_plain_number(const vc_table *table, uint32_t column) {
    return vc_type_is_number(table->columns[column].type) &&
           table->columns[column].text == VC_UNUSED && !is_row_number(table, column) &&
           (!table->names || role_of(table, column, vc_role_implied) != VC_ROLE_ID);
}

/* Whether the table's numbers would be accepted as the coordinates. Columns with names are paired
 * with other named points on a sphere only by those names. */
static bool could_be_numbers(const vc_table *table, bool on_sphere, const vicino_source *like) {
    uint32_t count = 0;
    for (uint32_t i = 0; i < table->column_count; i++) {
        count += is_plain_number(table, i);
    }
    if (like) {
        return count == like->dimensions && !(on_sphere && like->column_names && table->names);
    }
    return on_sphere ? count == 2 : count > 0;
}

static void take_sexagesimal_pair(vc_table *table) {
    uint32_t count = 0;
    for (uint32_t i = 0; i < table->column_count && count <= 2; i++) {
        if (table->columns[i].holds == VC_HOLDS_ANGLES && table->columns[i].text == VC_UNUSED) {
            table->coordinates[count++] = i;
        }
    }
    table->dimensions = count == 2 ? count : 0;
}

static vicino_status take_numbers(vc_table *table) {
    table->all_numbers = true;
    uint32_t count = 0;
    for (uint32_t i = 0; i < table->column_count; i++) {
        if (is_plain_number(table, i) && count++ < VICINO_MAX_DIMENSIONS) {
            table->coordinates[table->dimensions++] = i;
        }
    }
    if (count > VICINO_MAX_DIMENSIONS) {
        return vc_refuse(table,
                         " has %" PRIu32 " numeric columns, and a point may have %d coordinates: "
                         "choose with --columns, or transpose it if its points are columns",
                         count, VICINO_MAX_DIMENSIONS);
    }
    if (count == 0) {
        vc_phrase advice = {0};
        vc_advise_on_choice(&advice, table);
        if (advice.length) {
            return vc_refuse(table, " has no column of plain numbers, but %s", advice.text);
        }
        vc_phrase known = {0};
        vc_list_columns(&known, table, NULL, table->column_count);
        return vc_refuse(table, " has no numeric column to take as a coordinate, among %s: %s",
                         known.text,
                         table->reader->counts_lines
                             ? "check --delimiter, --decimal and --skip-rows, or give --columns"
                             : "choose with --columns");
    }
    return VICINO_OK;
}

/* A geometry's are named longitude and latitude where its reference system is geographic. With no
 * such system, it is for the metric to say that x and y are angles. */
static vicino_status take_declared_axes(vc_table *table, vicino_coordinates use, bool on_sphere) {
    for (uint32_t i = 0; i < table->declared_axes; i++) {
        table->coordinates[table->dimensions++] = i;
    }
    if (!on_sphere || vc_is_named_geographic(table)) {
        return VICINO_OK;
    }
    table->in_degrees = !table->crs;
    return vc_take_x_and_y_as_angles(table, use);
}

vicino_status vc_take_default_columns(vc_table *table, vicino_coordinates use,
                                      const vicino_source *like) {
    const bool is_sky = use == VICINO_COORDINATES_SKY;
    const bool on_sphere = is_sky || use == VICINO_COORDINATES_GEOGRAPHIC;
    if (table->declared_axes) {
        return take_declared_axes(table, use, on_sphere);
    }
    if (vc_has_namesake_point_column(table, like)) {
        return vc_take_point_column(table, like);
    }
    if (use == VICINO_COORDINATES_GEOGRAPHIC) {
        VC_TRY(take_latitude_and_longitude(table));
    }
    if (!table->dimensions && on_sphere) {
        VC_TRY(vc_take_angles(table, use));
    }
    if (!table->dimensions) {
        VC_TRY(take_roles(table, VC_ROLE_X, VC_ROLE_Z, vc_role_stated));
        if (table->dimensions && on_sphere) {
            return vc_take_x_and_y_as_angles(table, use);
        }
    }
    if (!table->dimensions) {
        VC_TRY(take_latitude_and_longitude(table));
    }
    if (!table->dimensions && !could_be_numbers(table, on_sphere, like)) {
        VC_TRY(vc_take_point_column(table, like));
        if (!table->dimensions && on_sphere) {
            take_sexagesimal_pair(table);
        }
    }
    if (table->dimensions) {
        return VICINO_OK;
    }
    VC_TRY(take_numbers(table));
    return is_sky ? vc_check_unnamed_angles(table) : VICINO_OK;
}
