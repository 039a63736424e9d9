/* The columns that whole rows have. They are described by a vc_table that has no reader. */
#ifndef VC_IO_ROWS_COLUMNS_H
#define VC_IO_ROWS_COLUMNS_H

#include "io/read/table.h"

/* Of the types that numbers are written in. */
static inline bool vc_type_is_real(vc_type type) {
    return type == VC_F32 || type == VC_F64;
}

/* The form of the lines that vicino itself makes, of rows that no file holds. */
static inline vc_row_form vc_form_of_lines(vc_typing typing) {
    return (vc_row_form){
        .is_assembled = true, .dialect = {',', '.', false}, .has_header = true, .typing = typing};
}

/* Copies the description of an open table. Columns without names get them, and LAS gains the
 * fields that are no use as coordinates. With `by_field`, a converted table has one column for each
 * of its fields. Close the copy even after a failure. */
vicino_status vc_columns_of_table(const vc_table *table, const vicino_source *source, bool by_field,
                                  vc_table **copy);

/* Likewise for a source that is not of files: its id column, coordinates and kept columns. */
vicino_status vc_columns_of_points(const vicino_source *source, vc_table **copy);

/* The first column with just this name, or VC_UNUSED. */
int32_t vc_column_named(const vc_table *table, const char *name);

/* Some columns of a table, each at most once. Its owner frees `columns`. */
typedef struct vc_selection {
    uint32_t *columns;
    uint32_t count;
} vc_selection;

/* Those that `list` names, as --keep does. NULL is all, and "" none. */
vicino_status vc_select_listed(const vc_table *table, const char *list, vc_selection *selection);

/* Those that stand for the `chosen` ones of an earlier file. They are found by name, or by position
 * in a file that has no header. */
vicino_status vc_select_like(const vc_table *table, const vc_table *leader, vc_selection chosen,
                             vc_selection *selection);

#endif
