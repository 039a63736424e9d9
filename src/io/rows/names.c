#include "io/rows/names.h"

#include "base/memory.h"
#include "io/rows/las_points.h"

static bool is_in(const vc_table *table, const char *name) {
    return vc_column_named(table, name) != VC_UNUSED;
}

/* Appends to the name of the last added column. */
static vicino_status lengthen(vc_table *added, const char *suffix) {
    const char *name = vc_column_name(added, added->column_count - 1);
    char *longer = NULL;
    VC_TRY(VC_NEW(added->ctx, longer, strlen(name) + strlen(suffix) + 1, "the name of a column"));
    stpcpy(stpcpy(longer, name), suffix);
    const vicino_status status = vc_table_name(added, added->column_count - 1, vc_bytes_of(longer));
    vc_free(added->ctx, longer);
    return status;
}

static const char *last_name(const vc_table *added) {
    return vc_column_name(added, added->column_count - 1);
}

static vicino_status settle_last(const vc_rows_plan *plan, vc_table *added) {
    const vicino_output_options *options = plan->options;
    if (options->suffix && is_in(plan->taken, last_name(added))) {
        VC_TRY(lengthen(added, options->suffix));
    }
    const vc_excerpt name = vc_excerpt_of(last_name(added), strlen(last_name(added)));
    if (is_in(plan->taken, last_name(added)) && !(options->flags & VICINO_OVERWRITE)) {
        return vc_fail(
            plan->ctx, VICINO_ERROR_ARGUMENT,
            "there is already a column %s in %s: give the new one %s name with --suffix %s, "
            "or drop the old one with --overwrite",
            name.text, plan->taken_in[vc_column_named(plan->taken, last_name(added))],
            options->suffix ? "yet another" : "another", options->suffix ? "_2" : "_new");
    }
    return plan->has_point_clouds && plan->first.format->kind == VC_FORMAT_LAS &&
                   strlen(last_name(added)) > VC_EXTRA_NAME_SIZE
               ? vc_fail(plan->ctx, VICINO_ERROR_ARGUMENT,
                         "the name %s is longer than the %d bytes that LAS allows: rename the "
                         "column, or write another format",
                         name.text, VC_EXTRA_NAME_SIZE)
               : VICINO_OK;
}

static vicino_status add_values(const vc_rows_plan *plan, vc_table *values) {
    const vc_rows_request *request = &plan->request;
    for (size_t i = !request->has_rank; i <= request->value_count; i++) {
        const vc_new_column column = i ? request->values[i - 1] : (vc_new_column){"rank", VC_I32};
        VC_TRY(vc_table_add(values, (vc_column){.type = column.type}, vc_bytes_of(column.name)));
        VC_TRY(settle_last(plan, values));
    }
    return VICINO_OK;
}

static bool is_kept(const vc_rows_plan *plan, const char *name) {
    for (size_t i = 0; i < plan->kept.count; i++) {
        if (strcmp(vc_column_name(plan->data.leader, plan->kept.columns[i]), name) == 0) {
            return true;
        }
    }
    return false;
}

/* The data may itself be the result of a join, and have both `name` and `name_right`. */
static vicino_status add_kept(const vc_rows_plan *plan, const vc_table *values, uint32_t column) {
    const char *name = vc_column_name(plan->data.leader, column);
    VC_TRY(vc_table_add(plan->added, (vc_column){.type = VC_F64}, vc_bytes_of(name)));
    for (bool clashes = is_in(plan->taken, name) || is_in(values, name); clashes;) {
        VC_TRY(lengthen(plan->added, "_right"));
        clashes = is_kept(plan, last_name(plan->added)) || is_in(values, last_name(plan->added));
    }
    return settle_last(plan, plan->added);
}

static vicino_status add_all(vc_rows_plan *plan, vc_table *values) {
    VC_TRY(add_values(plan, values));
    for (size_t i = 0; i < plan->kept.count; i++) {
        VC_TRY(add_kept(plan, values, plan->kept.columns[i]));
    }
    for (size_t i = 0; i < values->column_count; i++) {
        VC_TRY(
            vc_table_add(plan->added, values->columns[i], vc_bytes_of(vc_column_name(values, i))));
    }
    return VICINO_OK;
}

vicino_status vc_name_new_columns(vc_rows_plan *plan) {
    if (plan->options->suffix && plan->options->flags & VICINO_OVERWRITE) {
        return vc_fail(plan->ctx, VICINO_ERROR_ARGUMENT, "give --suffix or --overwrite, not both");
    }
    vc_table *values = NULL;
    vicino_status status = vc_table_of_coordinates(plan->ctx, "", NULL, 0, &values);
    status = status == VICINO_OK ? add_all(plan, values) : status;
    vc_table_close(values);
    return status;
}
