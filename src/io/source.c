/* What all sources share, and the two whose points the caller supplies. */
#include "io/source.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/memory.h"
#include "base/parallel.h"
#include "io/rows/store.h"
#include "io/text_store/source_text.h"

/* An array's blocks cost nothing; they are bounded only so that progress is reported. */
static const size_t ARRAY_BLOCK_BYTES = 8 * VC_MIB;
static const size_t CALLBACK_BLOCK_BYTES = VC_MIB;

typedef struct array_source {
    vicino_source base;
    const char *coordinates;
} array_source;

typedef struct callback_source {
    vicino_source base;
    vicino_read_fn read;
    void *user;
    char *buffer;
    bool ended;
} callback_source;

size_t vc_source_read_need(const vicino_source *source, size_t beside) {
    if (!source->read_memory_scales) {
        return source->read_memory;
    }
    const size_t budget = source->ctx->memory.budget;
    const size_t wanted = source->ctx->memory.charged + source->read_memory + beside;
    /* Reading may take a sixth of what is added, and it grows in steps of a thread. */
    return source->read_memory +
           (wanted > budget ? (wanted - budget) / 5 + 2 * VC_THREAD_MEMORY : 0);
}

vicino_status vc_source_claim(vicino_source *source) {
    if (source->ops->restart) {
        source->ops->restart(source);
    } else if (source->consumed) {
        return vc_fail(source->ctx, VICINO_ERROR_ARGUMENT,
                       "%s was already read by a job: open it again, or build an index",
                       source->name);
    }
    source->consumed = true;
    vc_source_text_renew(source);
    return VICINO_OK;
}

vicino_status vc_source_read(vicino_source *source, vc_point_block *block) {
    VC_TRY(source->text_state ? vc_source_text_read(source, block)
                              : source->ops->read(source, block));
    return source->row_store && !vc_source_is_files(source)
               ? vc_row_store_add_block(source->row_store, block)
               : VICINO_OK;
}

void vicino_source_close(vicino_source *source) {
    if (source) {
        vc_source_text_end(source);
        source->ops->close(source);
    }
}

vicino_status vc_source_create(const vicino_source *base, size_t size, vicino_source **source) {
    *source = NULL;
    if (base->dimensions < 1 || base->dimensions > VICINO_MAX_DIMENSIONS) {
        return vc_fail(base->ctx, VICINO_ERROR_ARGUMENT,
                       "%s must have 1 to %d dimensions, not %" PRIu32, base->name,
                       VICINO_MAX_DIMENSIONS, base->dimensions);
    }
    if (base->dtype != VICINO_FLOAT32 && base->dtype != VICINO_FLOAT64) {
        return vc_fail(base->ctx, VICINO_ERROR_ARGUMENT,
                       "the dtype of %s must be VICINO_FLOAT32 or VICINO_FLOAT64", base->name);
    }
    *source = calloc(1, size);
    VC_TRY(vc_check_allocated(base->ctx, *source));
    **source = *base;
    return VICINO_OK;
}

void vc_source_yield(vicino_source *source, const void *coordinates, size_t count,
                     vc_point_block *block) {
    *block = (vc_point_block){
        .count = count, .coordinates = coordinates, .first_id = source->rows_numbered};
    source->rows_numbered += count;
}

static vicino_status read_array(vicino_source *source, vc_point_block *block) {
    const array_source *array = (array_source *)source;
    const size_t row_size = vc_source_row_size(source);
    const size_t count =
        vc_min(source->expected_rows - source->rows_numbered, ARRAY_BLOCK_BYTES / row_size);
    vc_source_yield(source, count ? array->coordinates + source->rows_numbered * row_size : NULL,
                    count, block);
    return VICINO_OK;
}

static vicino_status open_array_rows(vicino_source *source, vc_row_access *access) {
    access->rows = source->row_store ? 0 : source->expected_rows - source->rows_numbered;
    return VICINO_OK;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): the interface's */
static vicino_status read_array_at(const vicino_source *source, vc_point_block *block,
                                   char *scratch) {
    (void)scratch;
    block->coordinates =
        ((const array_source *)source)->coordinates + block->first_id * vc_source_row_size(source);
    return VICINO_OK;
}

static vicino_status pass_array_rows(vicino_source *source) {
    source->rows_numbered = source->expected_rows;
    return VICINO_OK;
}

static void close_array(vicino_source *source) {
    free(source);
}

static vicino_status open_array(vicino_context *ctx, const void *coordinates, uint64_t count,
                                uint32_t dimensions, vicino_dtype dtype, vicino_source **source) {
    static const vc_source_ops ops = {.read = read_array,
                                      .close = close_array,
                                      .open_rows = open_array_rows,
                                      .read_at = read_array_at,
                                      .pass_rows = pass_array_rows};
    *source = NULL;
    if (count && (!coordinates || (uintptr_t)coordinates % vc_dtype_size(dtype) != 0)) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT,
                       "the array of coordinates is NULL, or not aligned for its dtype");
    }
    const vicino_source base = {.ops = &ops,
                                .ctx = ctx,
                                .name = count == 1 ? "the point given" : "the array",
                                .dimensions = dimensions,
                                .dtype = dtype,
                                .expected_rows = count,
                                .rows_exact = true};
    VC_TRY(vc_source_create(&base, sizeof(array_source), source));
    ((array_source *)*source)->coordinates = coordinates;
    return VICINO_OK;
}

vicino_status vicino_source_from_array(vicino_context *context, const void *coordinates,
                                       uint64_t count, uint32_t dimensions, vicino_dtype dtype,
                                       vicino_source **source) {
    vc_enter(context);
    return vc_leave(context, open_array(context, coordinates, count, dimensions, dtype, source));
}

static vicino_status ask_callback(callback_source *callback, size_t *count) {
    vicino_context *ctx = callback->base.ctx;
    const size_t capacity = CALLBACK_BLOCK_BYTES / vc_source_row_size(&callback->base);
    if (!callback->buffer) {
        VC_TRY(VC_NEW(ctx, callback->buffer, CALLBACK_BLOCK_BYTES, "reading points"));
    }
    if (callback->read(callback->user, callback->buffer, capacity, count) != 0) {
        return vc_fail(ctx, VICINO_CANCELLED, "cancelled by the callback that supplies points");
    }
    if (*count > capacity) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT,
                       "the callback reported %zu points, but was given room for %zu", *count,
                       capacity);
    }
    return VICINO_OK;
}

static vicino_status read_callback(vicino_source *source, vc_point_block *block) {
    callback_source *callback = (callback_source *)source;
    size_t count = 0;
    if (!callback->ended) {
        VC_TRY(ask_callback(callback, &count));
    }
    if (count == 0) {
        callback->ended = true;
        VC_FREE(source->ctx, callback->buffer);
    }
    vc_source_yield(source, callback->buffer, count, block);
    return VICINO_OK;
}

static void close_callback(vicino_source *source) {
    vc_free(source->ctx, ((callback_source *)source)->buffer);
    free(source);
}

static vicino_status open_callback(vicino_context *ctx, vicino_read_fn read, void *user,
                                   uint32_t dimensions, vicino_dtype dtype,
                                   vicino_source **source) {
    static const vc_source_ops ops = {.read = read_callback, .close = close_callback};
    *source = NULL;
    if (!read) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT, "the callback that supplies points is NULL");
    }
    const vicino_source base = {.ops = &ops,
                                .ctx = ctx,
                                .name = "the stream of points",
                                .dimensions = dimensions,
                                .dtype = dtype,
                                .read_memory = CALLBACK_BLOCK_BYTES + 4 * VC_KIB};
    VC_TRY(vc_source_create(&base, sizeof(callback_source), source));
    ((callback_source *)*source)->read = read;
    ((callback_source *)*source)->user = user;
    return VICINO_OK;
}

vicino_status vicino_source_from_callback(vicino_context *context, vicino_read_fn read, void *user,
                                          uint32_t dimensions, vicino_dtype dtype,
                                          vicino_source **source) {
    vc_enter(context);
    return vc_leave(context, open_callback(context, read, user, dimensions, dtype, source));
}
