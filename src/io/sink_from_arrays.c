/* The sink that fills the caller's arrays. Each row goes straight to its place from the thread that
 * found it, so the join restores no order. */
#include <stdlib.h>

#include "io/sink.h"

/* Rows land all over the arrays, so they are prefetched this many ahead. */
enum { PREFETCH_ROWS = 8 };

typedef struct array_sink {
    vicino_sink base;
    int64_t *neighbors;
    double *distances;
    uint64_t rows;
    uint64_t k;
} array_sink;

static vicino_status plan_arrays(vicino_sink *sink, const vc_result_shape *shape,
                                 vc_sink_needs *needs) {
    const array_sink *arrays = (array_sink *)sink;
    if (!vc_result_columns(shape->table, VC_FIELD_RANK) || shape->k != arrays->k) {
        return vc_fail(sink->ctx, VICINO_ERROR_ARGUMENT,
                       "these arrays take only the rows of vicino_knn() with k = %zu", arrays->k);
    }
    if (shape->is_sparse) {
        return vc_fail(sink->ctx, VICINO_ERROR_ARGUMENT,
                       "these arrays have a row for each query, and `since` gives only some: take "
                       "them with a callback");
    }
    needs->uses_distances = arrays->distances;
    needs->scatters_rows = true;
    return VICINO_OK;
}

static vicino_status refuse_rows(const array_sink *arrays, uint64_t least) {
    return vc_fail(arrays->base.ctx, VICINO_ERROR_ARGUMENT,
                   "the arrays have %zu rows, but the queries need at least %zu: give one for each "
                   "id, skipped and deleted ones included",
                   arrays->rows, least);
}

static vicino_status begin_arrays(vicino_sink *sink, uint64_t rows, size_t workers) {
    (void)workers;
    const array_sink *arrays = (array_sink *)sink;
    if (rows > arrays->rows) {
        return refuse_rows(arrays, rows);
    }
    vc_pad_row(arrays->neighbors, arrays->distances, 0,
               rows < arrays->rows ? arrays->rows * arrays->k : 0);
    return VICINO_OK;
}

static void prefetch_row(const array_sink *arrays, uint64_t row, size_t width) {
    const size_t ends[] = {row * arrays->k, row * arrays->k + width - 1};
    for (size_t i = 0; row < arrays->rows && i < VC_COUNT_OF(ends); i++) {
        __builtin_prefetch(arrays->neighbors + ends[i], 1);
        if (arrays->distances) {
            __builtin_prefetch(arrays->distances + ends[i], 1);
        }
    }
}

static vicino_status write_arrays(vicino_sink *sink, vc_task *task, const vicino_results *results,
                                  bool last) {
    (void)task, (void)last;
    const array_sink *arrays = (array_sink *)sink;
    const size_t width = results->width;
    for (size_t i = 0; i < results->rows; i++) {
        const uint64_t row = (uint64_t)results->ids[i];
        if (row >= arrays->rows) {
            return refuse_rows(arrays, row + 1);
        }
        prefetch_row(arrays, (uint64_t)results->ids[vc_min(i + PREFETCH_ROWS, results->rows - 1)],
                     width);
        const size_t at = row * arrays->k;
        memcpy(arrays->neighbors + at, results->neighbors + i * width, width * sizeof(int64_t));
        if (arrays->distances) {
            memcpy(arrays->distances + at, results->distances + i * width, width * sizeof(double));
        }
        vc_pad_row(arrays->neighbors, arrays->distances, at + width, at + arrays->k);
    }
    return VICINO_OK;
}

static vicino_status finish_arrays(vicino_sink *sink) {
    (void)sink;
    return VICINO_OK;
}

static void close_arrays(vicino_sink *sink) {
    free(sink);
}

static vicino_status open_arrays(vicino_context *ctx, array_sink given, vicino_sink **sink) {
    static const vc_sink_ops ops = {.plan = plan_arrays,
                                    .begin = begin_arrays,
                                    .write = write_arrays,
                                    .finish = finish_arrays,
                                    .close = close_arrays};
    *sink = NULL;
    if (given.k == 0 || given.rows > SIZE_MAX / sizeof(double) / given.k ||
        (given.rows > 0 && !given.neighbors)) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT,
                       "there is no array of neighbours with %zu rows of %zu", given.rows, given.k);
    }
    array_sink *arrays = malloc(sizeof *arrays);
    VC_TRY(vc_check_allocated(ctx, arrays));
    *arrays = given;
    arrays->base = (vicino_sink){.ops = &ops, .ctx = ctx};
    *sink = &arrays->base;
    return VICINO_OK;
}

vicino_status vicino_sink_from_arrays(vicino_context *context, int64_t *neighbors,
                                      double *distances, uint64_t rows, uint64_t k,
                                      vicino_sink **sink) {
    vc_enter(context);
    const array_sink given = {.neighbors = neighbors, .distances = distances, .rows = rows, .k = k};
    return vc_leave(context, open_arrays(context, given, sink));
}
