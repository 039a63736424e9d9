/* The points of an index as a source. Jobs use the index itself where they can; reading it gives
 * the points in the order of their ids, by way of a reordering pass. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "base/file.h"
#include "base/memory.h"
#include "index/cursor.h"
#include "storage/reorder.h"

static const size_t BLOCK_SIZE = 256 * VC_KIB;
static const char PURPOSE[] = "reading the index in order";

typedef struct index_source {
    vicino_source base;
    bool owns_index;
    bool ended;
    char directory[PATH_MAX];
    vc_reorder *reorder;
    vc_reorder_run run;
    size_t next_key; /* within the run */
    char *coordinates;
    uint64_t *ids;
} index_source;

static size_t payload_size(const vicino_source *source) {
    return vc_round_up(vc_source_row_size(source), 8);
}

static size_t block_rows(const vicino_source *source) {
    return vc_max(1, BLOCK_SIZE / (vc_source_row_size(source) + sizeof(uint64_t)));
}

static size_t least_map_memory(const vicino_index *index) {
    return vc_residency_least_memory(vc_index_bytes(index), index->shape.page_size, 1) +
           sizeof(vc_cursor);
}

static void free_buffers(index_source *source) {
    vc_reorder_destroy(source->reorder);
    vc_free(source->base.ctx, source->coordinates);
    vc_free(source->base.ctx, source->ids);
    source->reorder = NULL;
    source->coordinates = NULL;
    source->ids = NULL;
}

static void restart(vicino_source *base) {
    index_source *source = (index_source *)base;
    free_buffers(source);
    source->ended = false;
    source->run.key_count = source->next_key = 0;
    base->rows_numbered = 0;
}

static vicino_status deal_leaf(index_source *source, const vc_layout *layout, const vc_leaf *leaf) {
    const size_t value_size = vc_dtype_size(layout->space->dtype);
    for (size_t g = 0; g < leaf->boxes.count; g++) {
        const char *group = vc_leaf_group(layout, leaf, g);
        const char *values = group + vc_group_coordinates_offset(layout);
        for (uint32_t live = vc_leaf_live(leaf, g); live; live &= live - 1) {
            const size_t slot = (size_t)__builtin_ctz(live);
            char *row = vc_reorder_add(source->reorder, 0, vc_group_id(layout, group, slot));
            if (!row) {
                return vc_failure(vc_check(source->base.ctx));
            }
            for (size_t axis = 0; axis < layout->space->dimensions; axis++) {
                memcpy(row + axis * value_size, values + (axis * VC_GROUP + slot) * value_size,
                       value_size);
            }
        }
    }
    return VICINO_OK;
}

static vicino_status deal_points(index_source *source, vc_cursor *cursor) {
    const vicino_index *index = source->base.index;
    for (const vc_segment *segment = index->segments;
         segment < index->segments + index->segment_count; segment++) {
        for (uint64_t number = 0; number < segment->record.leaves; number++) {
            vc_leaf leaf;
            VC_TRY(vc_cursor_leaf(cursor, segment, number, &leaf));
            VC_TRY(deal_leaf(source, &segment->layout, &leaf));
        }
    }
    return vc_reorder_seal(source->reorder);
}

/* Takes what `read_memory` promised, and half of what is available beyond it. */
static vicino_status begin_reading(index_source *source) {
    vicino_source *base = &source->base;
    vicino_context *ctx = base->ctx;
    const vicino_index *index = base->index;
    VC_TRY(vc_memory_require(ctx, base->read_memory, PURPOSE));
    const size_t memory = vc_reorder_least_memory(payload_size(base), 1) +
                          (vc_memory_available(ctx) - base->read_memory) / 2;
    char beside[PATH_MAX];
    vc_path_parent(beside, base->name);
    (void)snprintf(source->directory, sizeof source->directory, "%s",
                   vc_temp_directory(ctx, beside));
    const vc_reorder_plan plan = {
        source->directory, payload_size(base), index->catalog.state.next_id, 1, memory, memory};
    VC_TRY(VC_NEW(ctx, source->coordinates, block_rows(base) * vc_source_row_size(base), PURPOSE));
    VC_TRY(VC_NEW(ctx, source->ids, block_rows(base), PURPOSE));
    VC_TRY(vc_reorder_create(ctx, &plan, &source->reorder));

    vc_residency residency = {0};
    vc_cursor *cursor = NULL;
    VC_TRY(VC_NEW(ctx, cursor, 1, PURPOSE));
    cursor->ctx = ctx;
    cursor->residency = &residency;
    cursor->read_around = true;
    vc_watch_index(&residency, index);
    vicino_status status = vc_residency_start(
        ctx, &residency, least_map_memory(index) - sizeof *cursor, index->shape.page_size, 1);
    status = status == VICINO_OK ? deal_points(source, cursor) : status;
    vc_residency_stop(&residency);
    vc_free(ctx, cursor);
    return status;
}

static vicino_status read_block(vicino_source *base, vc_point_block *block) {
    index_source *source = (index_source *)base;
    if (!source->reorder && !source->ended) {
        VC_TRY(begin_reading(source));
    }
    const size_t row_size = vc_source_row_size(base);
    size_t count = 0;
    while (!source->ended && count < block_rows(base)) {
        if (source->next_key == source->run.key_count) {
            VC_TRY(vc_reorder_next(source->reorder, &source->run));
            source->next_key = 0;
            source->ended = source->run.key_count == 0;
            continue;
        }
        const void *row = vc_reorder_payload(&source->run, source->next_key);
        if (row) {
            memcpy(source->coordinates + count * row_size, row, row_size);
            source->ids[count++] = source->run.first_key + source->next_key;
        }
        source->next_key++;
    }
    if (count == 0) {
        free_buffers(source);
    }
    base->rows_numbered = count ? source->ids[count - 1] + 1 : base->index->catalog.state.next_id;
    *block =
        (vc_point_block){.count = count, .coordinates = source->coordinates, .ids = source->ids};
    return VICINO_OK;
}

static bool reads_file(const vicino_source *source, dev_t device, ino_t inode) {
    struct stat directory;
    return stat(source->name, &directory) == 0 && directory.st_dev == device &&
           directory.st_ino == inode;
}

static void close_source(vicino_source *base) {
    index_source *source = (index_source *)base;
    free_buffers(source);
    if (source->owns_index) {
        vicino_index_close(base->index);
    }
    free(source);
}

static vicino_status wrap_index(vicino_context *ctx, vicino_index *index, vicino_source **source) {
    static const vc_source_ops ops = {
        .read = read_block, .close = close_source, .reads_file = reads_file, .restart = restart};
    vicino_source base = {.ops = &ops,
                          .ctx = ctx,
                          .name = index->path,
                          .dimensions = (uint32_t)index->space.dimensions,
                          .dtype = index->space.dtype,
                          .column_names = index->column_names,
                          .geographic = index->space.metric == VC_HAVERSINE,
                          .expected_rows = vc_index_points(index),
                          .rows_exact = true,
                          .index = index};
    base.read_memory =
        2 * BLOCK_SIZE + least_map_memory(index) + vc_reorder_least_memory(payload_size(&base), 1);
    vc_text_columns_offer(&index->text, &base);
    return vc_source_create(&base, sizeof(index_source), source);
}

vicino_status vicino_source_from_index(vicino_context *context, vicino_index *index,
                                       vicino_source **source) {
    vc_enter(context);
    return vc_leave(context, wrap_index(context, index, source));
}

static vicino_status open_index(vicino_context *ctx, const char *path,
                                const vicino_input_options *given, vicino_source **source) {
    vicino_input_options options;
    VC_TRY(vc_read_options(ctx, given, &options, sizeof options));
    if (options.id_column || options.keep_columns) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT,
                       "%s is an index, and has the --id and --keep columns that it was built "
                       "with: leave them out; --query-id is the one for a file of queries",
                       path);
    }
    vicino_index *index = NULL;
    VC_TRY(vc_index_open(ctx, path, &index));
    const vicino_status status = wrap_index(ctx, index, source);
    if (status != VICINO_OK) {
        vicino_index_close(index);
        return status;
    }
    ((index_source *)*source)->owns_index = true;
    return VICINO_OK;
}

static vicino_status open_source(vicino_context *ctx, const char *const *paths, size_t path_count,
                                 const vicino_input_options *options, vicino_source **source) {
    *source = NULL;
    for (size_t i = 0; i < path_count; i++) {
        struct stat status;
        if (strcmp(paths[i], "-") != 0 && stat(paths[i], &status) == 0 && S_ISDIR(status.st_mode)) {
            return path_count == 1
                       ? open_index(ctx, paths[i], options, source)
                       : vc_fail(ctx, VICINO_ERROR_INPUT,
                                 "%s is a directory: give points files, or one index alone",
                                 paths[i]);
        }
    }
    vc_memory_overdraw(ctx);
    return vc_source_open_files(ctx, paths, path_count, options, source);
}

vicino_status vicino_source_open(vicino_context *context, const char *const *paths,
                                 size_t path_count, const vicino_input_options *options,
                                 vicino_source **source) {
    vc_enter(context);
    return vc_leave(context, open_source(context, paths, path_count, options, source));
}
