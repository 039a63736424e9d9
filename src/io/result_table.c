/* A table's columns one by one, as text output and vicino_sink_column() show them. */
#include "io/result_table.h"

#include <stdio.h>

static const vicino_result_column KINDS[] = {
    [VC_FIELD_QUERY] = {.member = VICINO_MEMBER_IDS},
    [VC_FIELD_POINT] = {.member = VICINO_MEMBER_IDS},
    [VC_FIELD_COUNT] = {.member = VICINO_MEMBER_COUNTS},
    [VC_FIELD_RANK] = {.member = VICINO_MEMBER_RANK},
    [VC_FIELD_NEIGHBOR] = {.member = VICINO_MEMBER_NEIGHBORS},
    [VC_FIELD_DISTANCE] = {.member = VICINO_MEMBER_DISTANCES, .type = VICINO_RESULT_FLOAT64},
    [VC_FIELD_REAL] = {.member = VICINO_MEMBER_VALUES, .type = VICINO_RESULT_FLOAT64},
    [VC_FIELD_INTEGER] = {.member = VICINO_MEMBER_VALUES},
    [VC_FIELD_COORDINATES] = {.member = VICINO_MEMBER_COORDINATES, .type = VICINO_RESULT_FLOAT64},
    [VC_FIELD_ID_TEXT] = {.member = VICINO_MEMBER_TEXT, .type = VICINO_RESULT_TEXT},
    [VC_FIELD_KEPT_TEXT] = {.member = VICINO_MEMBER_TEXT, .type = VICINO_RESULT_TEXT}};

const char *vc_axis_label(const vicino_source *data, size_t axis, char *made_up) {
    static const char *const FEW[] = {"x", "y", "z"};
    (void)snprintf(made_up, VC_AXIS_NAME_SIZE, "x%zu", axis + 1);
    return data->column_names ? data->column_names[axis]
                              : (data->dimensions <= 3 && axis < 3 ? FEW[axis] : made_up);
}

bool vc_result_describe(const vc_result_table *table, const vicino_source *data, size_t number,
                        char made_up[VC_AXIS_NAME_SIZE], vicino_result_column *out) {
    size_t values = 0;
    for (const vc_result_column *column = table->columns; column->field; column++) {
        const vc_column_range range = vc_result_range(data, column->field);
        if (number >= range.end - range.first) {
            number -= range.end - range.first;
            values += KINDS[column->field].member == VICINO_MEMBER_VALUES;
            continue;
        }
        *out = KINDS[column->field];
        out->name = column->name;
        out->index = out->member == VICINO_MEMBER_VALUES ? values : range.first + number;
        out->least_count = table->has_counts ? table->least_count : -1;
        if (column->field == VC_FIELD_COORDINATES) {
            out->name = vc_axis_label(data, out->index, made_up);
            out->type = data->dtype == VICINO_FLOAT32 ? VICINO_RESULT_FLOAT32 : out->type;
        } else if (out->member == VICINO_MEMBER_TEXT) {
            out->name = data->text_column_names[out->index];
        } else if (column->field == VC_FIELD_INTEGER && table->array == VC_FIELD_INTEGER) {
            out->member = VICINO_MEMBER_CLASSES;
        }
        return true;
    }
    return false;
}
