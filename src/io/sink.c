/* What all sinks share, and the one that hands results to the caller. */
#include "io/sink.h"

#include <stdlib.h>

#include "base/memory.h"

typedef struct callback_sink {
    vicino_sink base;
    vicino_write_fn write;
    void *user;
} callback_sink;

vicino_status vc_sink_claim(vicino_sink *sink) {
    if (sink->consumed) {
        return vc_fail(sink->ctx, VICINO_ERROR_ARGUMENT,
                       "the sink was already used by a job: open another");
    }
    sink->consumed = true;
    return VICINO_OK;
}

vicino_status vc_sink_plan(vicino_sink *sink, const vc_result_shape *shape, vc_sink_needs *needs) {
    VC_TRY(vc_sink_claim(sink));
    sink->table = shape->table->with_ids ? shape->table->with_ids : shape->table;
    sink->data = shape->data;
    *needs = (vc_sink_needs){0};
    return sink->ops->plan(sink, shape, needs);
}

vicino_status vc_sink_require_memory(vicino_sink *sink, vc_sink_needs *needs, size_t least,
                                     const char *purpose) {
    VC_TRY(vc_memory_require(sink->ctx, least, purpose));
    if (sink->ops->enlarge) {
        needs->memory += sink->ops->enlarge(sink, vc_memory_available(sink->ctx) - least);
    }
    return VICINO_OK;
}

vicino_status vc_sink_require_disk(const vicino_sink *sink, vc_result_size size,
                                   vc_disk_need others) {
    if (sink->ops->add_disk_need) {
        sink->ops->add_disk_need(sink, size, &others);
    }
    return vc_disk_require(sink->ctx, &others);
}

int vicino_sink_column(vicino_sink *sink, uint64_t number, vicino_result_column *column) {
    vicino_result_column known;
    if (!sink->table ||
        !vc_result_describe(sink->table, sink->data, number, sink->axis_name, &known)) {
        return 0;
    }
    vc_write_sized(column, &known, sizeof known);
    return 1;
}

void vicino_sink_close(vicino_sink *sink) {
    if (sink) {
        sink->ops->close(sink);
    }
}

static vicino_status plan_callback(vicino_sink *sink, const vc_result_shape *shape,
                                   vc_sink_needs *needs) {
    (void)sink, (void)shape;
    needs->uses_distances = true;
    return VICINO_OK;
}

static vicino_status begin_callback(vicino_sink *sink, uint64_t rows, size_t workers) {
    (void)sink, (void)rows, (void)workers;
    return VICINO_OK;
}

static vicino_status write_callback(vicino_sink *sink, vc_task *task, const vicino_results *rows,
                                    bool last) {
    (void)last;
    const callback_sink *callback = (callback_sink *)sink;
    if (rows->rows == 0) {
        return VICINO_OK;
    }
    VC_TRY(vc_turn_take(task));
    if (callback->write(callback->user, rows) != 0) {
        return vc_fail(sink->ctx, VICINO_CANCELLED, "cancelled by the callback that takes results");
    }
    return VICINO_OK;
}

static vicino_status finish_callback(vicino_sink *sink) {
    (void)sink;
    return VICINO_OK;
}

static void close_callback(vicino_sink *sink) {
    free(sink);
}

static vicino_status open_callback(vicino_context *ctx, vicino_write_fn write, void *user,
                                   vicino_sink **sink) {
    static const vc_sink_ops ops = {.plan = plan_callback,
                                    .begin = begin_callback,
                                    .write = write_callback,
                                    .finish = finish_callback,
                                    .close = close_callback};
    *sink = NULL;
    if (!write) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT, "the callback that takes results is NULL");
    }
    callback_sink *callback = malloc(sizeof *callback);
    VC_TRY(vc_check_allocated(ctx, callback));
    *callback = (callback_sink){.base = {.ops = &ops, .ctx = ctx}, .write = write, .user = user};
    *sink = &callback->base;
    return VICINO_OK;
}

vicino_status vicino_sink_from_callback(vicino_context *context, vicino_write_fn write, void *user,
                                        vicino_sink **sink) {
    vc_enter(context);
    return vc_leave(context, open_callback(context, write, user, sink));
}
