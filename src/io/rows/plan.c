#include "io/rows/plan.h"

#include <stdio.h>

#include "base/memory.h"
#include "io/convert/converter.h"
#include "io/read/columns/names.h"
#include "io/read/files.h"
#include "io/read/formats/format.h"
#include "io/read/formats/records.h"
#include "io/rows/las_extras.h"
#include "io/rows/names.h"

#define refuse(plan, ...) vc_fail((plan)->ctx, VICINO_ERROR_ARGUMENT, __VA_ARGS__)

/* ---- Formats ---- */

bool vc_keeps_zstd(const char *name) {
    const char *extension = strrchr(name, '.');
    const char *format = vc_format_of_name(name);
    const vc_format *own = format ? vc_format_named(format) : NULL;
    return extension && vc_is_one_of(vc_bytes_of(extension), ".zst .zstd") &&
           !(own && own->converted);
}

static vicino_status own_target(const vc_rows_plan *plan, const char *name, const char *format,
                                const vc_row_form *form, vc_rows_target *target) {
    target->format = vc_format_named(format);
    if (!target->format || target->format->kind == VC_FORMAT_IVECS ||
        target->format->kind == VC_FORMAT_FVECS) {
        return refuse(plan,
                      "%s is not in a format that vicino writes: give the outputs one, such as "
                      "--output-format csv",
                      name);
    }
    target->compressed = !target->format->converted && vc_keeps_zstd(name);
    target->style.delimiter = target->format->delimiter;
    target->has_header = form->has_header;
    const vc_dialect own = form->dialect;
    if (form->typing == VC_UNTYPED) {
        target->style.delimiter = own.delimiter;
        target->decimal = own.decimal == own.delimiter ? '.' : own.decimal;
    }
    return VICINO_OK;
}

vicino_status vc_rows_target_of(const vc_rows_plan *plan, const char *name, const char *format,
                                const vc_row_form *form, vc_rows_target *target) {
    *target = (vc_rows_target){plan->format, plan->compressed, .decimal = '.'};
    if (plan->format) {
        target->style.delimiter = plan->format->delimiter;
        target->has_header = target->style.delimiter != VC_BLANKS || form->has_header;
    } else {
        VC_TRY(own_target(plan, name, format, form, target));
    }
    target->style.raw = plan->options->flags & VICINO_RAW_TEXT || target->format->converted;
    return VICINO_OK;
}

static bool is_point_cloud(const vc_format *format) {
    return format->kind == VC_FORMAT_LAS || format->kind == VC_FORMAT_PLY;
}

/* ---- Columns ---- */

vicino_status vc_rows_select_shown(const vc_rows_plan *plan, const vc_table *leader,
                                   vc_selection *shown) {
    VC_TRY(vc_select_listed(leader, NULL, shown));
    const uint32_t count = shown->count;
    shown->count = 0;
    for (uint32_t i = 0; i < count; i++) {
        if (vc_column_named(plan->added, vc_column_name(leader, shown->columns[i])) == VC_UNUSED) {
            shown->columns[shown->count++] = shown->columns[i];
        }
    }
    return VICINO_OK;
}

static vc_type own_type(const vc_column *column) {
    return column->scale != 0 ? VC_F64 : column->type == VC_F16 ? VC_F32 : column->type;
}

/* An integer that may be missing needs a sign, for -1. */
vc_column vc_as_number(const vc_table *table, uint32_t column, vc_format_kind kind,
                       bool may_be_missing, size_t *size) {
    static const vc_type SIGNED[VC_F64 + 1] = {
        [VC_U8] = VC_I16, [VC_U16] = VC_I32, [VC_U32] = VC_I64, [VC_U64] = VC_F64};
    const vc_row_form *form = &table->form;
    vc_type type = (vc_type)vc_min(own_type(&table->columns[column]), VC_F64);
    may_be_missing |= (form->is_assembled && !form->record_size) ||
                      (form->details && form->details[column].has_no_data);
    type = may_be_missing && SIGNED[type] ? SIGNED[type] : type;
    type = kind == VC_FORMAT_NPY || (kind == VC_FORMAT_PLY && type >= VC_I64) ? VC_F64 : type;
    const vc_column number = {.type = type, .offset = (uint32_t)*size, .size = vc_type_size(type)};
    *size += number.size;
    return number;
}

void vc_rows_plan_numbers(vc_rows_plan *plan, bool has_unmatched) {
    vc_table *added = plan->added;
    const vc_format_kind kind = plan->has_mixed_targets ? VC_FORMAT_PLY : plan->first.format->kind;
    if (kind == VC_FORMAT_NPY && added->column_count == 1 &&
        !vc_type_is_real(added->columns->type)) {
        added->columns->type = VC_I64;
        plan->added_size = added->columns->size = sizeof(int64_t);
        return;
    }
    for (uint32_t i = 0; kind != VC_FORMAT_TEXT && i < added->column_count; i++) {
        const bool is_kept = i < plan->kept.count;
        const vc_column number = is_kept ? vc_as_number(plan->data.leader, plan->kept.columns[i],
                                                        kind, has_unmatched, &plan->added_size)
                                         : vc_as_number(added, i, kind, false, &plan->added_size);
        added->columns[i].type = number.type;
        added->columns[i].offset = number.offset;
        added->columns[i].size = number.size;
        plan->kept_size = is_kept ? plan->added_size : plan->kept_size;
    }
}

/* `remedy` is for a column that the format cannot hold. The text that an index keeps may well be
 * numbers, which only reading it tells. */
static vicino_status check_columns(const vc_rows_plan *plan, const vc_table *table,
                                   vc_selection selection, const vc_format *format,
                                   const char *remedy) {
    for (size_t i = 0; i < selection.count; i++) {
        const vc_column *column = &table->columns[selection.columns[i]];
        const bool may_be_numbers = table->form.typing == VC_TYPED_NUMBERS || column->empty ||
                                    vc_type_is_number(column->type);
        if (column->type >= VC_OPAQUE || (format->kind != VC_FORMAT_TEXT && !may_be_numbers)) {
            return refuse(plan, "column %s of %s holds %s, which cannot be written as %s: %s",
                          vc_column_label(table, selection.columns[i]).text, table->name,
                          column->type == VC_LIST     ? "lists"
                          : column->type == VC_OPAQUE ? "neither numbers nor text"
                                                      : "text",
                          format->name,
                          column->type >= VC_OPAQUE && !*remedy ? "save the file without it"
                          : *remedy                             ? remedy
                                                                : "write CSV or Parquet");
        }
    }
    return VICINO_OK;
}

/* Makes the leader's types hold the values of a later file too. */
static vicino_status widen(vc_table *leader, vc_selection chosen, const vc_table *table) {
    vc_selection like = {0};
    const vicino_status status = vc_select_like(table, leader, chosen, &like);
    for (size_t i = 0; status == VICINO_OK && i < like.count; i++) {
        vc_column *column = &leader->columns[chosen.columns[i]];
        const vc_column *other = &table->columns[like.columns[i]];
        if (own_type(other) != own_type(column) && !other->empty) {
            column->type = (vc_type)vc_max(vc_max(column->type, other->type), VC_F64);
            column->scale = 0;
            column->empty = false;
        }
    }
    leader->form.typing = (vc_typing)vc_max(leader->form.typing, table->form.typing);
    vc_free(leader->ctx, like.columns);
    return status;
}

/* ---- The input ---- */

/* Records that are copied as they are need no columns of theirs to be understood. */
static vicino_status check_point_cloud(const vc_rows_plan *plan, const vc_table *table,
                                       const vc_format *format, bool *is_copied) {
    const bool is_alone = plan->is_directory || vc_file_count(plan->request.input) == 1;
    if (format->kind == VC_FORMAT_LAS && !vc_is_las(table)) {
        return refuse(plan,
                      "%s output keeps the records of LAS or LAZ input, and %s is neither: write "
                      "PLY, CSV or Parquet",
                      format->name, table->name);
    }
    if (format->kind == VC_FORMAT_PLY && table->form.is_mesh &&
        (plan->request.reshaped_by || !is_alone)) {
        return refuse(plan, "%s is a mesh, whose faces would have the wrong vertices %s%s: %s",
                      table->name, is_alone ? "with " : "among those of other files",
                      is_alone ? plan->request.reshaped_by : "",
                      is_alone ? "leave that out, or write CSV" : "write to a directory");
    }
    const uint64_t *class = format->kind == VC_FORMAT_LAS ? plan->request.las_class : NULL;
    if (class && *class > vc_las_greatest_class(table)) {
        return refuse(plan, "the point format of %s has classes up to %u: choose one with --class",
                      table->name, vc_las_greatest_class(table));
    }
    *is_copied = format->kind == VC_FORMAT_LAS ||
                 (is_alone && strcmp(table->format, "ply") == 0 && !table->form.is_assembled);
    return VICINO_OK;
}

static vicino_status check_target(vc_rows_plan *plan, const vc_table *table, vc_selection all) {
    vc_rows_target target;
    VC_TRY(vc_rows_target_of(plan, table->name, table->format, &table->form, &target));
    const vc_format *format = target.format;
    plan->first = plan->first.format ? plan->first : target;
    plan->has_mixed_targets |= format->kind != plan->first.format->kind ||
                               target.style.delimiter != plan->first.style.delimiter;
    plan->has_point_clouds |= is_point_cloud(format);
    const vc_format *first = plan->first.format;
    if (vc_is_typed_table(format) != vc_is_typed_table(first) ||
        (format->kind == VC_FORMAT_NPY) != (first->kind == VC_FORMAT_NPY)) {
        return refuse(plan,
                      "%s is %s, and cannot be written in one run with %s: give the files "
                      "separately",
                      table->name, format->name, first->name);
    }
    if (format->kind == VC_FORMAT_NPY && plan->request.reshaped_by) {
        return refuse(plan,
                      ".npy has one row for each row of the input, which %s changes: write "
                      "CSV or Parquet",
                      plan->request.reshaped_by);
    }
    VC_TRY(format->converted
               ? vc_converter_require(plan->ctx, format->converted, plan->options->path)
               : VICINO_OK);
    bool is_unread = format->kind == VC_FORMAT_NPY || plan->input.by_reference;
    VC_TRY(is_point_cloud(format) ? check_point_cloud(plan, table, format, &is_unread) : VICINO_OK);
    return is_unread ? VICINO_OK : check_columns(plan, table, all, format, "");
}

/* As far as the columns tell, which spares most such jobs their search. */
static bool has_same_records(const vc_table *a, const vc_table *b) {
    bool same = a->form.record_size == b->form.record_size && a->column_count == b->column_count;
    for (size_t i = 0; same && i < a->column_count; i++) {
        const vc_column *one = &a->columns[i];
        const vc_column *other = &b->columns[i];
        same = one->offset == other->offset && one->scale == other->scale &&
               one->shift == other->shift;
    }
    return same;
}

static vicino_status visit_input(vc_rows_plan *plan, const vc_table *table, vc_selection all) {
    vc_table *leader = plan->input.leader;
    VC_TRY(check_target(plan, table, all));
    if (!plan->is_directory && leader && leader->column_count && table->column_count) {
        if (plan->format->kind == VC_FORMAT_NPY) {
            return VICINO_OK;
        }
        if (plan->format->kind == VC_FORMAT_LAS && !has_same_records(table, leader)) {
            return vc_refuse_unlike_las(table, leader);
        }
        return table->column_count == leader->column_count
                   ? widen(leader, all, table)
                   : vc_refuse(table,
                               " has %u columns, but %s has %u: write to a directory, which gets "
                               "an output for each",
                               table->column_count, leader->name, leader->column_count);
    }
    const vc_format_kind kind = plan->first.format->kind;
    const bool shows_input =
        plan->has_mixed_targets ||
        (kind != VC_FORMAT_NPY && !(kind == VC_FORMAT_LAS && plan->request.las_class));
    for (uint32_t i = 0; shows_input && i < table->column_count; i++) {
        const char *name = vc_column_name(table, i);
        if (vc_column_named(plan->taken, name) == VC_UNUSED) {
            VC_TRY(VC_GROW(plan->ctx, plan->taken_in, plan->taken->column_count + 1,
                           "the names of columns"));
            plan->taken_in[plan->taken->column_count] = table->name;
            VC_TRY(vc_table_add(plan->taken, table->columns[i], vc_bytes_of(name)));
        }
    }
    return VICINO_OK;
}

/* ---- The data ---- */

static vicino_status visit_data(vc_rows_plan *plan, const vc_table *table, vc_selection all) {
    (void)all;
    vc_table *leader = plan->data.leader;
    if (table->column_count == 0) {
        return VICINO_OK;
    }
    return leader && leader->column_count
               ? widen(leader, plan->kept, table)
               : vc_select_listed(table, plan->request.keep, &plan->kept);
}

/* ---- Both ---- */

typedef vicino_status (*visit_fn)(vc_rows_plan *plan, const vc_table *table, vc_selection all);

/* Takes over the table, which becomes the leader if the side has none with columns. */
static vicino_status visit_table(vc_rows_plan *plan, vc_rows_side *side, visit_fn visit,
                                 vc_table *table, vicino_status status) {
    vc_selection all = {0};
    status = status == VICINO_OK ? vc_select_listed(table, NULL, &all) : status;
    status = status == VICINO_OK ? visit(plan, table, all) : status;
    vc_free(plan->ctx, all.columns);
    const bool leads = status == VICINO_OK && !(side->leader && side->leader->column_count);
    vc_table_close(leads ? side->leader : table);
    side->leader = leads ? table : side->leader;
    return status;
}

static vicino_status visit_file(vc_rows_plan *plan, vc_rows_side *side, visit_fn visit,
                                vc_file_source *files, size_t number) {
    VC_TRY(vc_files_prepare(files, number));
    const vc_table *open = files->inputs[number].table;
    const vc_format *format = plan->first.format ? plan->first.format
                              : plan->format     ? plan->format
                                                 : vc_format_named(open->format);
    const bool by_reference = open->converted_path && format && vc_is_typed_table(format);
    if (number > 0 && by_reference != side->by_reference) {
        return refuse(plan,
                      "%s and %s are of different kinds, whose columns cannot be written "
                      "together with their types: give them separately",
                      files->inputs->name, open->name);
    }
    side->by_reference = by_reference;
    vc_table *table = NULL;
    const vicino_status status = vc_columns_of_table(open, &files->base, by_reference, &table);
    if (files->inputs[number].reopens) {
        vc_input_close(&files->inputs[number]);
    }
    return visit_table(plan, side, visit, table, status);
}

static vicino_status visit_side(vc_rows_plan *plan, vc_rows_side *side, visit_fn visit,
                                vicino_source *source) {
    if (!vc_source_is_files(source)) {
        vc_table *table = NULL;
        const vicino_status status = vc_columns_of_points(source, &table);
        return visit_table(plan, side, visit, table, status);
    }
    vc_file_source *files = (vc_file_source *)source;
    for (size_t i = 0; i < files->input_count; i++) {
        VC_TRY(visit_file(plan, side, visit, files, i));
        VC_TRY(vc_check(plan->ctx));
    }
    return VICINO_OK;
}

static vicino_status plan_data(vc_rows_plan *plan) {
    vc_rows_request *request = &plan->request;
    request->keep = !request->keep && plan->has_point_clouds ? "" : request->keep;
    if (!request->data || (request->keep && !*request->keep)) {
        return VICINO_OK;
    }
    VC_TRY(visit_side(plan, &plan->data, visit_data, request->data));
    if (plan->kept.count && plan->has_mixed_targets) {
        return refuse(plan,
                      "the columns of %s can be added to files of one format at a time: give "
                      "one --output-format, or the files separately",
                      request->data->name);
    }
    return plan->data.by_reference
               ? VICINO_OK
               : check_columns(plan, plan->data.leader, plan->kept, plan->first.format,
                               "choose other columns with --keep, or none with --keep-none");
}

static vicino_status check_files(const vc_rows_plan *plan) {
    const vicino_source *input = plan->request.input;
    const vc_file_source *files = (const vc_file_source *)input;
    const bool is_files = vc_source_is_files(input);
    const char *nameless = is_files ? NULL : input->name;
    for (size_t i = 0; is_files && i < files->input_count; i++) {
        nameless = files->inputs[i].reopens ? nameless : files->inputs[i].name;
    }
    return nameless ? refuse(plan,
                             "%s is a directory, for an output under the name of each input file, "
                             "but %s is no file: give the name of an output file",
                             plan->options->path, nameless)
                    : VICINO_OK;
}

vicino_status vc_rows_plan_make(vc_rows_plan *plan) {
    VC_TRY(plan->is_directory ? check_files(plan) : VICINO_OK);
    VC_TRY(vc_table_of_coordinates(plan->ctx, "the input", NULL, 0, &plan->taken));
    VC_TRY(vc_table_of_coordinates(plan->ctx, "the new columns", NULL, 0, &plan->added));
    VC_TRY(visit_side(plan, &plan->input, visit_input, plan->request.input));
    VC_TRY(plan_data(plan));
    return vc_name_new_columns(plan);
}

void vc_rows_plan_close(vc_rows_plan *plan) {
    vc_table_close(plan->input.leader);
    vc_table_close(plan->data.leader);
    vc_table_close(plan->taken);
    vc_table_close(plan->added);
    vc_free(plan->ctx, (void *)plan->taken_in);
    vc_free(plan->ctx, plan->kept.columns);
}
