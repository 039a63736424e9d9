#include "index/index.h"

#include <stdlib.h>

#include "index/schema.h"
#include "index/trim.h"

void vc_segment_close(vc_segment *segment) {
    vc_page_file_close(segment->file);
    vc_page_file_close(segment->tombstones);
    vc_trim_destroy(segment->trim);
    segment->file = segment->tombstones = NULL;
    segment->trim = NULL;
}

void vicino_index_close(vicino_index *index) {
    if (!index) {
        return;
    }
    for (size_t i = 0; i < index->segment_count; i++) {
        vc_segment_close(&index->segments[i]);
    }
    vc_text_columns_close(&index->text);
    vc_space_free(&index->space);
    vc_catalog_free(&index->catalog);
    free((void *)index->column_names);
    free(index->path);
    free(index);
}

vicino_status vc_index_suit_source(vicino_context *ctx, vicino_source *points,
                                   const vicino_index_options *options) {
    vicino_index_options known;
    VC_TRY(vc_read_options(ctx, options, &known, sizeof known));
    return vc_source_suit_metric(points, known.metric);
}

vicino_status vc_index_create(vicino_context *ctx, vicino_source *points,
                              const vicino_index_options *options, vicino_index **index) {
    *index = NULL;
    VC_TRY(vc_index_suit_source(ctx, points, options));
    *index = calloc(1, sizeof **index);
    VC_TRY(vc_check_allocated(ctx, *index));
    const vicino_status status = vc_schema_choose(ctx, *index, points, options);
    if (status != VICINO_OK) {
        vicino_index_close(*index);
        *index = NULL;
    }
    return status;
}

vicino_status vc_index_create_like(vicino_context *ctx, const vicino_source *points,
                                   const vicino_index *data, const char *tree,
                                   vicino_index **index) {
    const vicino_index_options options = {
        VICINO_SIZED(vicino_index_options), .metric = data->space.name, .tree = tree,
        .periods = data->space.periods,
        .period_count = data->space.periods ? data->space.dimensions : 0};
    vicino_source like = {.name = points->name,
                          .dimensions = (uint32_t)data->space.dimensions,
                          .dtype = points->dtype};
    return vc_index_create(ctx, &like, &options, index);
}

vicino_source vc_index_as_source(vicino_context *ctx, const vicino_index *index) {
    return (vicino_source){.ctx = ctx,
                           .name = index->path,
                           .dimensions = (uint32_t)index->space.dimensions,
                           .dtype = index->space.dtype,
                           .column_names = index->column_names,
                           .geographic = index->space.metric.is_geographic,
                           .celestial = index->space.metric.is_celestial,
                           .crs = index->catalog.crs,
                           .expected_rows = vc_index_points(index),
                           .id_count = index->catalog.state.next_id,
                           .text_column_count = (uint32_t)index->text.count,
                           .text_column_names = index->text.names,
                           .has_id_column = index->text.has_id,
                           .text_store = index->text.count ? &index->text.store : NULL};
}

size_t vc_index_files(vicino_index *index, vc_index_file files[VC_MAX_INDEX_FILES]) {
    size_t count = 0;
    for (size_t i = 0; i < index->segment_count; i++) {
        vc_segment *segment = &index->segments[i];
        files[count++] = (vc_index_file){segment->file, &segment->record.tree_file};
        if (segment->tombstones) {
            files[count++] = (vc_index_file){segment->tombstones, &segment->record.tombstone_file};
        }
    }
    for (size_t i = 0; i < index->text.store.file_count; i++) {
        files[count++] = (vc_index_file){index->text.store.files[i], &index->text.records[i]};
    }
    return count;
}

/* ---- Totals ---- */

/* The sums of the segments' counts, and the greatest of their heights and magnitudes. */
VC_INLINE vc_segment_record totals(const vicino_index *index) {
    vc_segment_record all = {0};
    for (size_t i = 0; i < index->segment_count; i++) {
        const vc_segment_record *record = &index->segments[i].record;
        all.points += record->points;
        all.deleted += record->deleted;
        all.leaves += record->leaves;
        all.height = vc_max(all.height, record->height);
        all.magnitude = vc_greater(all.magnitude, record->magnitude);
    }
    return all;
}

uint64_t vc_index_points(const vicino_index *index) {
    return totals(index).points - totals(index).deleted;
}

uint64_t vc_index_deleted(const vicino_index *index) {
    return totals(index).deleted;
}

uint64_t vc_index_leaves(const vicino_index *index) {
    return totals(index).leaves;
}

double vc_index_magnitude(const vicino_index *index) {
    return totals(index).magnitude;
}

size_t vc_index_height(const vicino_index *index) {
    return totals(index).height;
}

uint64_t vc_index_bytes(const vicino_index *index) {
    uint64_t bytes = index->catalog.identity.bytes;
    for (size_t i = 0; i < index->segment_count; i++) {
        const vc_segment *segment = &index->segments[i];
        bytes += vc_page_file_identify(segment->file).bytes;
        bytes += segment->tombstones ? vc_page_file_identify(segment->tombstones).bytes : 0;
    }
    for (size_t i = 0; i < index->text.store.file_count; i++) {
        bytes += vc_page_file_identify(index->text.store.files[i]).bytes;
    }
    return bytes;
}

/* Narrow ids leave the most room. */
size_t vc_index_leaf_size(const vicino_index *index) {
    return vc_layout_of(&index->space, index->shape, 0, 1).leaf_size;
}

void vicino_index_info(const vicino_index *index, vicino_info *info) {
    const vicino_info known = {
        .format_version = vc_schema_format_version(index),
        .points = vc_index_points(index),
        .deleted = vc_index_deleted(index),
        .next_id = index->catalog.state.next_id,
        .dimensions = index->space.dimensions,
        .dtype = index->space.dtype,
        .metric = index->space.name,
        .tree = vc_tree_name(index->shape.tree),
        .segments = index->segment_count,
        .bytes = vc_index_bytes(index),
        .page_size = index->shape.page_size,
        .leaf_size = vc_index_leaf_size(index),
        .column_names = index->column_names,
        .arity = index->shape.arity,
        .periods = index->space.periods,
        .id_column = index->text.has_id ? index->text.names[0] : NULL,
        .kept_columns = index->text.count ? index->text.names + index->text.has_id : NULL,
        .kept_column_count = index->text.count - index->text.has_id,
        .split = vc_split_name(index->shape),
        .crs = index->catalog.crs,
    };
    vc_write_sized(info, &known, sizeof known);
}
