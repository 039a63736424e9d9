/* Finds what the files of a source hold together: their coordinates, dtype and rows. */
#include <inttypes.h>
#include <stdio.h>

#include "base/memory.h"
#include "io/read/columns/columns.h"
#include "io/read/columns/point_column.h"
#include "io/read/files.h"
#include "io/read/formats/format.h"

static vicino_status copy_names(const vc_table *table, const uint32_t *columns, size_t count,
                                vc_strings *copy) {
    enum { NUMBER_SIZE = 8 };
    const char **names = NULL;
    VC_TRY(vc_allocate(table->ctx, &names, count, sizeof *names + NUMBER_SIZE, VC_FILES_PURPOSE));
    for (size_t i = 0; i < count; i++) {
        names[i] = vc_column_name(table, columns[i]);
        if (!*names[i]) {
            char *number = (char *)(names + count) + i * NUMBER_SIZE;
            names[i] = memcpy(number, vc_column_label(table, columns[i]).text, NUMBER_SIZE);
        }
    }
    const vicino_status status = vc_strings_copy(table->ctx, names, count, copy);
    vc_free(table->ctx, names);
    return status;
}

vicino_status vc_files_prepare(vc_file_source *files, size_t index) {
    vc_input *file = &files->inputs[index];
    if (!file->table) {
        VC_TRY(
            vc_table_open(files->base.ctx, file->path, file->name, &files->options, &file->table));
    }
    vc_table *table = file->table;
    table->wanted_target = files->target.column ? &files->target : NULL;
    table->part = files->base.is_queries      ? VC_QUERIES
                  : files->partner.dimensions ? VC_APPENDED
                                              : VC_DATA;
    /* An empty part must neither decide the coordinates of the others nor clash with them. */
    const bool is_last_to_lead = index + 1 == files->input_count && index <= files->leader;
    if (table->is_vague && !is_last_to_lead) {
        table->hidden_count += table->column_count;
        table->column_count = 0;
    }
    if (table->column_count == 0 || vc_files_await_columns(files)) {
        return VICINO_OK;
    }
    if (index <= files->leader) {
        return vc_choose_columns(table, files->partner.dimensions ? &files->partner : NULL, NULL);
    }
    /* Of a table that was split into files, only the first may have the header. */
    const bool same_width = table->column_count == files->leader_column_count;
    return vc_choose_columns(table, &files->leader_points,
                             same_width ? files->leader_columns : NULL);
}

static vicino_status follow_leader(vc_file_source *files, const vc_table *table) {
    vicino_source *base = &files->base;
    VC_TRY(copy_names(table, table->coordinates, table->dimensions, &files->column_names));
    VC_TRY(copy_names(table, table->texts, table->text_count, &files->text_column_names));
    VC_TRY(VC_GROW(base->ctx, files->leader_columns, table->dimensions, VC_FILES_PURPOSE));
    for (uint32_t i = 0; i < table->dimensions; i++) {
        files->leader_columns[i] = vc_cell_of(table, table->coordinates[i]);
    }
    files->leader_has_points = vc_chosen_point_column(table) != NULL;
    files->leader_column_count = table->column_count;
    base->dimensions = table->dimensions;
    base->geographic = table->geographic;
    base->celestial = table->celestial;
    base->reordering = table->reordering;
    base->column_names = table->names ? files->column_names : NULL;
    base->text_column_count = table->text_count;
    base->text_column_names = files->text_column_names;
    base->has_id_column = files->options.id_column != NULL;
    base->has_target = table->has_target;
    base->target_column = base->has_target ? (uint32_t)table->columns[table->target].text : 0;
    base->decimal = table->decimal_comma ? "," : ".";
    files->leader_points = *base;
    files->leader_points.name = table->name;
    return VICINO_OK;
}

/* A geometry's reference system says nothing of the table's other columns. */
static bool takes_declared_axes(const vc_table *table) {
    for (uint32_t i = 0; i < table->dimensions; i++) {
        if (table->coordinates[i] >= table->declared_axes) {
            return false;
        }
    }
    return table->dimensions > 0;
}

/* A geometry or the SRID of EWKT names the reference system, unless the options do. */
static vicino_status take_crs(vc_file_source *files, const vc_table *table) {
    const vc_column *points = vc_chosen_point_column(table);
    char crs[sizeof files->crs] = "";
    if (points && points->srid) {
        snprintf(crs, sizeof crs, "EPSG:%" PRIu32, points->srid);
    } else if (table->crs && takes_declared_axes(table)) {
        snprintf(crs, sizeof crs, "%s", table->crs);
    }
    if (!*crs || (files->options.crs && *files->options.crs)) {
        return VICINO_OK;
    }
    if (files->base.crs && strcmp(crs, files->crs) != 0) {
        return vc_refuse(table,
                         " is in the reference system %s, but an earlier file is in %s: project "
                         "one of them to the other's",
                         crs, files->crs);
    }
    files->base.crs = memcpy(files->crs, crs, sizeof crs);
    return VICINO_OK;
}

static vicino_status describe_input(vc_file_source *files, size_t index) {
    vicino_source *base = &files->base;
    const size_t charged = base->ctx->memory.charged;
    VC_TRY(vc_files_prepare(files, index));
    const vc_table *table = files->inputs[index].table;
    /* While a file is opened, a buffer that grows is briefly there twice. */
    const size_t held = base->ctx->memory.charged - charged;
    const size_t reopening = files->inputs[index].reopens ? held : 0;
    base->read_memory =
        vc_max(base->read_memory, reopening + vc_max(table->read_memory, reopening / 2));
    if (table->column_count == 0) {
        return VICINO_OK;
    }
    VC_TRY(take_crs(files, table));
    if (index < files->leader) {
        files->leader = index;
        VC_TRY(follow_leader(files, table));
    }
    if (*base->decimal != (table->decimal_comma ? ',' : '.')) {
        base->decimal = "";
    }
    if (!files->options.dtype && table->dtype == VICINO_FLOAT64) {
        base->dtype = VICINO_FLOAT64;
    }
    base->rows_exact &= table->rows != VC_UNKNOWN && !vc_skips_invalid(table);
    return VICINO_OK;
}

vicino_status vc_files_describe(vc_file_source *files) {
    vicino_source *base = &files->base;
    files->leader = SIZE_MAX;
    base->crs = base->crs == files->crs ? NULL : base->crs;
    base->dtype = files->options.dtype ? (vicino_dtype)files->options.dtype : VICINO_FLOAT32;
    base->rows_exact = true;
    base->read_memory = 0;
    base->read_memory_scales = true;
    uint64_t rows = 0;
    bool estimable = true;
    for (size_t i = 0; i < files->input_count; i++) {
        vc_input *file = &files->inputs[i];
        VC_TRY(describe_input(files, i));
        const vc_table *table = file->table;
        estimable &= table->rows != VC_UNKNOWN || table->likely_rows || !table->column_count;
        rows = vc_min(rows + (table->rows != VC_UNKNOWN ? table->rows : table->likely_rows),
                      INT64_MAX);
        if (file->reopens) {
            vc_input_close(file);
        }
    }
    base->expected_rows = estimable ? rows : 0;
    if (base->dimensions == 0 && !files->options.dtype) {
        base->dtype = VICINO_FLOAT64;
    }
    return VICINO_OK;
}
