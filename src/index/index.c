#include "index/index.h"

#include <stdlib.h>

#include "base/memory.h"
#include "storage/damage.h"
#include "storage/directory.h"

static vicino_status allocate_index(vicino_context *ctx, vicino_index **index) {
    *index = calloc(1, sizeof **index);
    return *index ? VICINO_OK : vc_fail(ctx, VICINO_ERROR_MEMORY, "out of memory");
}

void vc_segment_close(vc_segment *segment) {
    vc_page_file_close(segment->file);
    vc_page_file_close(segment->tombstones);
    segment->file = segment->tombstones = NULL;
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

static vicino_status close_on_failure(vicino_status status, vicino_index **index) {
    if (status != VICINO_OK) {
        vicino_index_close(*index);
        *index = NULL;
    }
    return status;
}

static vicino_status list_column_names(vicino_context *ctx, vicino_index *index) {
    const vc_blob names = index->catalog.column_names;
    if (names.size == 0) {
        return VICINO_OK;
    }
    index->column_names = calloc(index->space.dimensions, sizeof *index->column_names);
    if (!index->column_names) {
        return vc_fail(ctx, VICINO_ERROR_MEMORY, "out of memory");
    }
    size_t at = 0;
    for (size_t axis = 0; axis < index->space.dimensions; axis++) {
        index->column_names[axis] = (const char *)names.bytes + at;
        at += strnlen(index->column_names[axis], names.size - at) + 1;
        if (at > names.size) {
            return vc_catalog_damaged(ctx, index->path, "a column has no name");
        }
    }
    return VICINO_OK;
}

/* ---- New indexes ---- */

static vicino_status allocate_blob(vicino_context *ctx, vc_blob *blob, size_t size) {
    *blob = (vc_blob){calloc(1, size + 1), size};
    return blob->bytes ? VICINO_OK : vc_fail(ctx, VICINO_ERROR_MEMORY, "out of memory");
}

static vicino_status record_schema(vicino_context *ctx, vicino_index *index,
                                   const char *const *column_names) {
    const vc_space *space = &index->space;
    vc_catalog *catalog = &index->catalog;
    catalog->schema = (vc_schema_record){.dimensions = space->dimensions,
                                         .dtype = space->dtype,
                                         .tree = index->shape.tree,
                                         .split = index->shape.split,
                                         .page_size = index->shape.page_size,
                                         .leaf_size = index->shape.leaf_size,
                                         .arity = index->shape.arity};
    memcpy(catalog->schema.metric, space->name, sizeof space->name);
    if (space->periods) {
        VC_TRY(allocate_blob(ctx, &catalog->periods, space->dimensions * sizeof(double)));
        memcpy(catalog->periods.bytes, space->periods, catalog->periods.size);
    }
    if (column_names) {
        size_t size = 0;
        for (size_t axis = 0; axis < space->dimensions; axis++) {
            size += strlen(column_names[axis]) + 1;
        }
        VC_TRY(allocate_blob(ctx, &catalog->column_names, size));
        char *end = catalog->column_names.bytes;
        for (size_t axis = 0; axis < space->dimensions; axis++) {
            end = stpcpy(end, column_names[axis]) + 1;
        }
    }
    return list_column_names(ctx, index);
}

static vicino_status describe(vicino_context *ctx, vicino_index *index, const vicino_source *points,
                              const vicino_index_options *given) {
    vicino_index_options options;
    VC_TRY(vc_read_options(ctx, given, &options, sizeof options));
    if (points->dimensions == 0) {
        return vc_fail(ctx, VICINO_ERROR_INPUT,
                       "%s is empty, so the number of dimensions is unknown", points->name);
    }
    const char *usual = points->geographic && !options.period_count ? "haversine" : "euclidean";
    VC_TRY(vc_space_init(ctx, &index->space, options.metric ? options.metric : usual,
                         points->dimensions, points->dtype, options.periods, options.period_count));
    index->shape = (vc_shape){
        .page_size = options.page_size, .leaf_size = options.leaf_size, .arity = options.arity};
    VC_TRY(vc_tree_choose(ctx, &index->space, options.tree, &index->shape.tree));
    VC_TRY(vc_split_choose(ctx, index->shape.tree, options.split, &index->shape.split));
    VC_TRY(vc_shape_settle(ctx, &index->space, &index->shape));
    return record_schema(ctx, index, points->column_names);
}

vicino_status vc_index_create(vicino_context *ctx, const vicino_source *points,
                              const vicino_index_options *options, vicino_index **index) {
    VC_TRY(allocate_index(ctx, index));
    return close_on_failure(describe(ctx, *index, points, options), index);
}

vicino_status vc_index_create_like(vicino_context *ctx, const vicino_source *points,
                                   const vicino_index *data, const char *tree,
                                   vicino_index **index) {
    const vicino_index_options options = {
        VICINO_SIZED(vicino_index_options), .metric = data->space.name, .tree = tree,
        .periods = data->space.periods,
        .period_count = data->space.periods ? data->space.dimensions : 0};
    const vicino_source like = {.name = points->name,
                                .dimensions = (uint32_t)data->space.dimensions,
                                .dtype = points->dtype};
    return vc_index_create(ctx, &like, &options, index);
}

/* ---- Existing indexes ---- */

static bool has_known_tree(const vc_schema_record *schema) {
    return schema->tree == VC_TREE_KD ? schema->split < VC_KD_SPLITS
                                      : schema->tree < VC_TREE_KINDS && schema->split == 0;
}

static vicino_status read_schema(vicino_context *ctx, vicino_index *index) {
    const vc_catalog *catalog = &index->catalog;
    const vc_schema_record *schema = &catalog->schema;
    index->shape = (vc_shape){schema->page_size, schema->leaf_size, schema->arity,
                              (vc_tree)schema->tree, (vc_split)schema->split};
    const bool sound = schema->dimensions >= 1 && schema->dimensions <= VICINO_MAX_DIMENSIONS &&
                       (schema->dtype == VICINO_FLOAT32 || schema->dtype == VICINO_FLOAT64) &&
                       has_known_tree(schema) &&
                       schema->metric[sizeof schema->metric - 1] == '\0' && schema->page_size &&
                       schema->arity &&
                       (catalog->periods.size == 0 ||
                        catalog->periods.size == schema->dimensions * sizeof(double));
    vicino_status status = VICINO_ERROR_CORRUPT;
    if (sound) {
        status = vc_space_init(ctx, &index->space, schema->metric, schema->dimensions,
                               (vicino_dtype)schema->dtype, catalog->periods.bytes,
                               catalog->periods.size / sizeof(double));
        status = status == VICINO_OK ? vc_shape_settle(ctx, &index->space, &index->shape) : status;
    }
    if (status != VICINO_OK && status != VICINO_ERROR_MEMORY) {
        vc_recover(ctx);
        return vc_catalog_damaged(ctx, index->path, "its schema is not valid");
    }
    if (status == VICINO_OK && ctx->metric.distance && !vc_space_is_usable(&index->space)) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT, "%s was built for the metric %s, not %s",
                       index->path, index->space.name, ctx->metric.name);
    }
    return status == VICINO_OK ? list_column_names(ctx, index) : status;
}

static bool is_sound(const vc_segment_record *record, uint64_t next_id) {
    const uint64_t bytes = record->tree_file.identity.bytes;
    return record->first_id < record->end_id && record->end_id <= next_id &&
           record->points <= record->end_id - record->first_id && record->points <= bytes &&
           record->deleted <= record->points && record->leaves >= 1 &&
           record->leaves <= record->points && record->nodes >= 1 && record->nodes <= bytes &&
           record->height >= 1 && record->height <= VC_MAX_HEIGHT && record->magnitude >= 0 &&
           record->magnitude <= VC_MAX_MAGNITUDE;
}

static vicino_status open_segment(vicino_context *ctx, vicino_index *index,
                                  const vc_segment_record *record, vc_access access) {
    vc_segment segment = {
        .record = *record,
        .layout = vc_layout_of(&index->space, index->shape, record->first_id, record->end_id)};
    VC_TRY(vc_directory_open_file(ctx, index->path, &record->tree_file, access, &segment.file));
    const vicino_status status =
        record->deleted ? vc_directory_open_file(ctx, index->path, &record->tombstone_file, access,
                                                 &segment.tombstones)
                        : VICINO_OK;
    if (status == VICINO_OK) {
        index->segments[index->segment_count++] = segment;
    } else {
        vc_segment_close(&segment);
    }
    return status;
}

/* Whether a salvage goes on after this status, which it then turns into a warning. */
static bool forgives(vicino_context *ctx, vicino_status status, vc_access access,
                     const char *loss) {
    if (access != VC_SALVAGE || status != VICINO_ERROR_CORRUPT) {
        return false;
    }
    const char *remedy = strstr(ctx->message, VC_REMEDY_FOR_DAMAGE);
    vc_notice(ctx, VICINO_WARNING, "%.*s, so %s", remedy ? (int)(remedy - ctx->message) : INT_MAX,
              ctx->message, loss);
    vc_recover(ctx);
    return true;
}

static vicino_status open_segments(vicino_context *ctx, vicino_index *index, vc_access access) {
    const vc_segment_record *records = index->catalog.segments.bytes;
    const size_t count = index->catalog.segments.size / sizeof *records;
    if (count > VC_MAX_SEGMENTS || count * sizeof *records != index->catalog.segments.size ||
        index->catalog.state.next_id > INT64_MAX) {
        return vc_catalog_damaged(ctx, index->path, "its list of segments is not valid");
    }
    for (size_t i = 0; i < count; i++) {
        if (!is_sound(&records[i], index->catalog.state.next_id)) {
            return vc_catalog_damaged(ctx, index->path, "a segment's entry is not valid");
        }
        const vicino_status status = open_segment(ctx, index, &records[i], access);
        if (forgives(ctx, status, access, "a whole segment is left out")) {
            index->unopened_points += records[i].points - records[i].deleted;
        } else {
            VC_TRY(status);
        }
    }
    return VICINO_OK;
}

static vicino_status read_index(vicino_context *ctx, vicino_index *index, const char *path,
                                vc_access access) {
    index->path = strdup(path);
    if (!index->path) {
        return vc_fail(ctx, VICINO_ERROR_MEMORY, "out of memory");
    }
    VC_TRY(vc_catalog_read(ctx, path, access, &index->catalog));
    VC_TRY(read_schema(ctx, index));
    const vicino_status status = vc_text_columns_open(ctx, index, access);
    if (forgives(ctx, status, access, "the id and kept columns are left out")) {
        vc_text_columns_close(&index->text);
    } else {
        VC_TRY(status);
    }
    return open_segments(ctx, index, access);
}

/* A file may be missing because a writer has just replaced the catalog that lists it. So damage is
 * believed only when it is found twice running under the same catalog. */
vicino_status vc_index_open(vicino_context *ctx, const char *path, vc_access access,
                            vicino_index **index) {
    *index = NULL;
    if (!path) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT, "the path of the index is NULL");
    }
    vc_memory_overdraw(ctx);
    for (uint64_t failed_digest = 0;; vc_recover(ctx)) {
        VC_TRY(allocate_index(ctx, index));
        const vicino_status status = read_index(ctx, *index, path, access);
        const uint64_t digest = (*index)->catalog.identity.digest;
        if (close_on_failure(status, index) != VICINO_ERROR_CORRUPT || digest == failed_digest) {
            return status;
        }
        failed_digest = digest;
    }
}

vicino_status vicino_index_open(vicino_context *context, const char *path, vicino_index **index) {
    vc_enter(context);
    return vc_leave(context, vc_index_open(context, path, VC_STRICT, index));
}

vicino_source vc_index_as_source(vicino_context *ctx, const vicino_index *index) {
    vicino_source source = {.ctx = ctx,
                            .name = index->path,
                            .dimensions = (uint32_t)index->space.dimensions,
                            .dtype = index->space.dtype,
                            .column_names = index->column_names,
                            .geographic = index->space.metric == VC_HAVERSINE,
                            .expected_rows = vc_index_points(index)};
    vc_text_columns_offer(&index->text, &source);
    return source;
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

static vicino_status check_split(vicino_context *ctx, const vicino_index *index, const char *name) {
    vc_split asked = VC_SPLIT_MEDIAN;
    VC_TRY(vc_split_choose(ctx, index->shape.tree, name, &asked));
    if (name && asked != index->shape.split) {
        vc_notice(ctx, VICINO_WARNING, "%s keeps the %s split rule that it was built with",
                  index->path, vc_split_name(index->shape));
    }
    return VICINO_OK;
}

vicino_status vc_index_check_options(vicino_context *ctx, const vicino_index *index,
                                     const vicino_index_options *given) {
    vicino_index_options options;
    VC_TRY(vc_read_options(ctx, given, &options, sizeof options));
    const vc_space *built = &index->space;
    const bool same_periods = options.period_count == 0 && built->periods;
    vc_space asked;
    vicino_status status =
        vc_space_init(ctx, &asked, options.metric ? options.metric : built->name, built->dimensions,
                      built->dtype, same_periods ? built->periods : options.periods,
                      same_periods ? built->dimensions : options.period_count);
    if (status == VICINO_OK && !vc_space_same_metric(&asked, built)) {
        status = vc_fail(ctx, VICINO_ERROR_ARGUMENT,
                         "%s was built for the %s metric %s periodic axes, and that is fixed: "
                         "leave out --metric and --period, or build another index",
                         index->path, built->name, built->periods ? "with its own" : "without");
    }
    vc_space_free(&asked);
    if (status == VICINO_OK && options.tree &&
        strcmp(options.tree, vc_tree_name(index->shape.tree)) != 0) {
        status =
            vc_fail(ctx, VICINO_ERROR_ARGUMENT,
                    "%s holds a %s tree, not '%s': build another index, or give the points file",
                    index->path, vc_tree_name(index->shape.tree), options.tree);
    }
    if (status == VICINO_OK &&
        ((options.page_size && options.page_size != index->shape.page_size) ||
         (options.leaf_size && options.leaf_size != index->shape.leaf_size) ||
         (options.arity && options.arity != index->shape.arity))) {
        vc_notice(ctx, VICINO_WARNING,
                  "%s keeps the page size, leaf size and arity that it was built with",
                  index->path);
    }
    return status == VICINO_OK ? check_split(ctx, index, options.split) : status;
}

/* ---- Totals ---- */

uint64_t vc_index_points(const vicino_index *index) {
    uint64_t points = 0;
    for (size_t i = 0; i < index->segment_count; i++) {
        points += vc_segment_points(&index->segments[i]);
    }
    return points;
}

uint64_t vc_index_deleted(const vicino_index *index) {
    uint64_t deleted = 0;
    for (size_t i = 0; i < index->segment_count; i++) {
        deleted += index->segments[i].record.deleted;
    }
    return deleted;
}

uint64_t vc_index_leaves(const vicino_index *index) {
    uint64_t leaves = 0;
    for (size_t i = 0; i < index->segment_count; i++) {
        leaves += index->segments[i].record.leaves;
    }
    return leaves;
}

uint64_t vc_index_bytes(const vicino_index *index) {
    uint64_t bytes = index->catalog.identity.bytes + vc_text_columns_bytes(&index->text);
    for (size_t i = 0; i < index->segment_count; i++) {
        const vc_segment *segment = &index->segments[i];
        bytes += vc_page_file_identify(segment->file).bytes;
        bytes += segment->tombstones ? vc_page_file_identify(segment->tombstones).bytes : 0;
    }
    return bytes;
}

double vc_index_magnitude(const vicino_index *index) {
    double magnitude = 0;
    for (size_t i = 0; i < index->segment_count; i++) {
        magnitude = vc_greater(magnitude, index->segments[i].record.magnitude);
    }
    return magnitude;
}

size_t vc_index_height(const vicino_index *index) {
    size_t height = 0;
    for (size_t i = 0; i < index->segment_count; i++) {
        height = vc_max(height, index->segments[i].record.height);
    }
    return height;
}

/* Narrow ids leave the most room. */
size_t vc_index_leaf_size(const vicino_index *index) {
    return vc_layout_of(&index->space, index->shape, 0, 1).leaf_size;
}

void vicino_index_info(const vicino_index *index, vicino_info *info) {
    const vicino_info known = {
        .format_version = vc_shape_format_version(index->shape),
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
    };
    vc_write_sized(info, &known, sizeof known);
}
