#include "io/rows/columns.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/memory.h"
#include "io/read/columns/list.h"
#include "io/read/formats/records.h"
#include "io/result_table.h"
#include "io/rows/las_points.h"

static const char PURPOSE[] = "the columns of whole rows";

int32_t vc_column_named(const vc_table *table, const char *name) {
    for (uint32_t i = 0; i < table->column_count; i++) {
        if (strcmp(vc_column_name(table, i), name) == 0) {
            return (int32_t)i;
        }
    }
    return VC_UNUSED;
}

/* ---- Describing ---- */

static vicino_status copy_column(const vc_table *table, const vicino_source *source,
                                 uint32_t number, vc_table *copy) {
    vc_column column = table->columns[number];
    const char *name = vc_column_name(table, number);
    char made_up[VC_AXIS_NAME_SIZE];
    if (!table->names && column.coordinate != VC_UNUSED) {
        const vicino_source unnamed = {.dimensions = source->dimensions};
        name = vc_axis_label(&unnamed, (size_t)column.coordinate, made_up);
    } else if (!*name && !(table->names && table->form.has_header)) {
        (void)snprintf(made_up, sizeof made_up, "column_%" PRIu32, number + 1);
        name = made_up;
    }
    column.name = 0;
    return vc_table_add(copy, column, vc_bytes_of(name));
}

static vicino_status copy_field(const vc_table *table, uint32_t number, vc_table *copy) {
    const char *field = table->names ? table->names + table->columns[number].field : "";
    return vc_column_named(copy, field) == VC_UNUSED
               ? vc_table_add(copy, (vc_column){.type = VC_OPAQUE}, vc_bytes_of(field))
               : VICINO_OK;
}

vicino_status vc_columns_of_table(const vc_table *table, const vicino_source *source, bool by_field,
                                  vc_table **copy) {
    VC_TRY(vc_table_of_coordinates(table->ctx, table->name, NULL, 0, copy));
    vc_table *made = *copy;
    made->format = table->format ? table->format : "";
    made->form = table->form;
    made->form.details = NULL;
    made->form.has_header &= table->names != NULL;
    for (uint32_t i = 0; i < table->column_count + (by_field ? table->hidden_count : 0); i++) {
        VC_TRY(by_field ? copy_field(table, i, made) : copy_column(table, source, i, made));
    }
    VC_TRY(vc_is_las(made) ? vc_las_add_minor_fields(made) : VICINO_OK);
    if (table->form.details) {
        const size_t size = sizeof *table->form.details;
        VC_TRY(vc_allocate(table->ctx, &made->state, made->column_count, size, PURPOSE));
        made->form.details = memcpy(made->state, table->form.details, table->column_count * size);
    }
    return VICINO_OK;
}

static vicino_status add_texts(vc_table *table, const vicino_source *source, vc_field field) {
    const vc_column_range range = vc_result_range(source, field);
    for (size_t i = range.first; i < range.end; i++) {
        VC_TRY(vc_table_add(table, (vc_column){.type = VC_CHARS},
                            vc_bytes_of(source->text_column_names[i])));
    }
    return VICINO_OK;
}

vicino_status vc_columns_of_points(const vicino_source *source, vc_table **copy) {
    VC_TRY(vc_table_of_coordinates(source->ctx, source->name, NULL, 0, copy));
    (*copy)->format = "";
    (*copy)->form = vc_form_of_lines(VC_TYPED_NUMBERS);
    VC_TRY(add_texts(*copy, source, VC_FIELD_ID_TEXT));
    const vc_column axis = {.type = source->dtype == VICINO_FLOAT32 ? VC_F32 : VC_F64};
    for (size_t i = 0; i < source->dimensions; i++) {
        char made_up[VC_AXIS_NAME_SIZE];
        VC_TRY(vc_table_add(*copy, axis, vc_bytes_of(vc_axis_label(source, i, made_up))));
    }
    return add_texts(*copy, source, VC_FIELD_KEPT_TEXT);
}

/* ---- Selecting ---- */

vicino_status vc_select_listed(const vc_table *table, const char *list, vc_selection *selection) {
    VC_FREE(table->ctx, selection->columns);
    VC_TRY(VC_NEW(table->ctx, selection->columns, table->column_count + 1, PURPOSE));
    vc_column_list listed = {"--keep", selection->columns, .capacity = table->column_count + 1};
    /* The first column of OBJ is only the keyword of its lines. */
    const bool is_obj = table->format && strcmp(table->format, "obj") == 0;
    for (uint32_t i = is_obj; !list && i < table->column_count; i++) {
        listed.columns[listed.count++] = i;
    }
    VC_TRY(list && *list ? vc_column_list_parse(table, list, &listed) : VICINO_OK);
    selection->count = listed.count;
    return VICINO_OK;
}

static bool lacks_header(const vc_table *table) {
    return !table->form.record_size && !table->form.has_header &&
           (table->form.typing == VC_UNTYPED || table->form.is_assembled);
}

vicino_status vc_select_like(const vc_table *table, const vc_table *leader, vc_selection chosen,
                             vc_selection *selection) {
    VC_FREE(table->ctx, selection->columns);
    VC_TRY(VC_NEW(table->ctx, selection->columns, chosen.count, PURPOSE));
    const bool by_position = lacks_header(table) && table->column_count == leader->column_count;
    for (selection->count = 0; selection->count < chosen.count; selection->count++) {
        const uint32_t place = chosen.columns[selection->count];
        const char *name = vc_column_name(leader, place);
        const bool stays = place < table->column_count &&
                           (by_position || strcmp(vc_column_name(table, place), name) == 0);
        const int32_t found = stays ? (int32_t)place : vc_column_named(table, name);
        if (found == VC_UNUSED) {
            return vc_refuse(table,
                             " has no column %s, as %s has: give files with the same columns",
                             vc_column_label(leader, place).text, leader->name);
        }
        selection->columns[selection->count] = (uint32_t)found;
    }
    return VICINO_OK;
}
