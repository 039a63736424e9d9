#include "io/read/variables.h"

#include "base/memory.h"
#include "io/read/column_list.h"

static vicino_status check_unused(const vc_table *table, const vc_variables *variables,
                                  size_t variable, uint32_t column) {
    const uint32_t *taken = variables->columns;
    for (size_t earlier = 0; earlier < variable; earlier++) {
        for (uint32_t i = 0; i < variables->widths[earlier]; i++) {
            if (*taken++ == column) {
                return vc_fail(table->ctx, VICINO_ERROR_ARGUMENT,
                               "%s and %s both list column %s: give it to only one of them",
                               variables->options[earlier], variables->options[variable],
                               vc_column_label(table, column).text);
            }
        }
    }
    return VICINO_OK;
}

vicino_status vc_variables_parse(const vc_table *table, vc_variables *variables) {
    variables->count = 0;
    for (size_t variable = 0; variable < VC_MAX_VARIABLES; variable++) {
        vc_column_list list = {.option = variables->options[variable],
                               .columns = variables->columns + variables->count,
                               .capacity = VICINO_MAX_DIMENSIONS - variables->count};
        if (variables->lists[variable]) {
            VC_TRY(vc_column_list_parse(table, variables->lists[variable], &list));
        }
        for (uint32_t i = 0; i < list.count; i++) {
            VC_TRY(check_unused(table, variables, variable, list.columns[i]));
        }
        variables->widths[variable] = list.count;
        variables->count += list.count;
    }
    return VICINO_OK;
}

static vicino_status parse_as_table(const vicino_source *source, vc_table *table,
                                    vc_variables *variables) {
    table->ctx = source->ctx;
    table->name = source->name;
    for (size_t axis = 0; axis < source->dimensions; axis++) {
        const char *name = source->column_names ? source->column_names[axis] : "";
        VC_TRY(vc_table_add(table, (vc_column){.type = VC_F64}, vc_bytes_of(name)));
    }
    return vc_variables_parse(table, variables);
}

vicino_status vc_variables_find(vicino_source *source, vc_variables *variables) {
    bool is_files = false;
    VC_TRY(vc_source_take_variables(source, variables, &is_files));
    if (!is_files) {
        vc_table *table = NULL;
        VC_TRY(VC_NEW(source->ctx, table, 1, "the list of columns"));
        const vicino_status status = parse_as_table(source, table, variables);
        vc_table_close(table);
        VC_TRY(status);
    }
    for (uint32_t i = 0; i < variables->count; i++) {
        variables->axes[i] = is_files ? i : variables->columns[i];
    }
    return VICINO_OK;
}
