/* Single queries. A finder keeps between calls what a join sets up once: a walker, a cursor with
 * its cache of pages, and a share of the budget for the map. A call is then only the walk. */
#include "base/memory.h"
#include "query/nearest.h"

static const char PURPOSE[] = "single queries";

struct vicino_finder {
    vc_residency residency;
    vc_cursor cursor;
    vc_walker walker;
    vc_nearest nearest;
    double data_slack;
};

void vicino_finder_close(vicino_finder *finder) {
    if (finder) {
        vicino_context *ctx = finder->cursor.ctx;
        vc_walker_free(&finder->walker);
        vc_residency_stop(&finder->residency);
        vc_free(ctx, finder->nearest.heap);
        vc_free(ctx, finder);
    }
}

static vicino_status set_up(vicino_context *ctx, const vicino_index *index, vicino_finder *finder) {
    finder->cursor.ctx = ctx;
    finder->cursor.residency = &finder->residency;
    finder->data_slack = vc_space_slack(&index->space, vc_index_magnitude(index));
    VC_TRY(vc_walker_init(&finder->walker, &finder->cursor, index, 0));
    finder->walker.receive = vc_nearest_receive;
    finder->walker.receiver = &finder->nearest;
    vc_watch_index(&finder->residency, index);
    const size_t least = vc_residency_least_memory(vc_residency_whole_memory(&finder->residency),
                                                   index->shape.page_size, 1);
    VC_TRY(vc_memory_require(ctx, least, PURPOSE));
    return vc_residency_start(ctx, &finder->residency, (least + vc_memory_available(ctx)) / 2,
                              index->shape.page_size, 1);
}

static vicino_status open_finder(vicino_context *ctx, const vicino_index *index,
                                 vicino_finder **finder) {
    *finder = NULL;
    if (!index) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT, "a finder needs an open index");
    }
    VC_TRY(vc_space_check_usable(ctx, &index->space));
    VC_TRY(VC_NEW(ctx, *finder, 1, PURPOSE));
    const vicino_status status = set_up(ctx, index, *finder);
    if (status != VICINO_OK) {
        vicino_finder_close(*finder);
        *finder = NULL;
    }
    return status;
}

vicino_status vicino_finder_open(vicino_context *context, const vicino_index *index,
                                 vicino_finder **finder) {
    vc_enter(context);
    return vc_leave(context, open_finder(context, index, finder));
}

static vicino_status aim(vicino_finder *finder, const double *point, size_t dimensions) {
    vc_walker *walker = &finder->walker;
    const vc_space *space = &walker->data->space;
    if (dimensions != space->dimensions) {
        return vc_fail(finder->cursor.ctx, VICINO_ERROR_ARGUMENT,
                       "the query has %zu dimensions, but the index has %zu", dimensions,
                       space->dimensions);
    }
    size_t axis = 0;
    const char *fault = vc_space_fault(space, point, &axis);
    if (fault) {
        return vc_fail(finder->cursor.ctx, VICINO_ERROR_INPUT, "the query, coordinate %zu: %g %s",
                       axis + 1, point[axis], fault);
    }
    double magnitude = 0;
    for (axis = 0; axis < dimensions; axis++) {
        magnitude = vc_greater(magnitude, fabs(point[axis]));
        walker->coordinates[axis] = point[axis];
        walker->position[axis] = vc_wrap(point[axis], space->periods ? space->periods[axis] : 0);
    }
    if (space->embedded) {
        vc_space_embed(space, point, walker->position);
    }
    walker->slack = finder->data_slack + vc_space_slack(space, magnitude);
    return VICINO_OK;
}

static vicino_status find(vicino_finder *finder, const double *point, size_t dimensions,
                          const vicino_knn_options *given, int64_t *neighbors, double *distances) {
    vicino_context *ctx = finder->cursor.ctx;
    vc_walker *walker = &finder->walker;
    vicino_knn_options options;
    VC_TRY(vc_read_options(ctx, given, &options, sizeof options));
    const double max_distance = options.max_distance ? *options.max_distance : INFINITY;
    if (!point || !neighbors || !distances || options.k < 1 || !(max_distance >= 0) ||
        (options.flags & ~(uint64_t)VICINO_EXCLUDE_COINCIDENT) || options.index || options.method) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT,
                       "a single query needs a point, two arrays and a k of 1 or more; its only "
                       "other options are a max_distance of 0 or more and "
                       "VICINO_EXCLUDE_COINCIDENT");
    }
    VC_TRY(aim(finder, point, dimensions));
    finder->nearest.k = vc_clamp(vc_index_points(walker->data), 1, options.k);
    finder->nearest.count = 0;
    VC_TRY(VC_GROW(ctx, finder->nearest.heap, finder->nearest.k, PURPOSE));
    walker->excludes_coincident = options.flags & VICINO_EXCLUDE_COINCIDENT;
    vc_walker_limit(walker, (vc_neighbor){max_distance, VC_NO_ID});
    VC_TRY(vc_walk(walker));
    ctx->counters.distances += walker->distances;
    walker->distances = 0;
    vc_nearest_drain(&finder->nearest, neighbors, distances);
    vc_pad_row(neighbors, distances, finder->nearest.k, options.k);
    return VICINO_OK;
}

vicino_status vicino_finder_knn(vicino_finder *finder, const double *point, uint32_t dimensions,
                                const vicino_knn_options *options, int64_t *neighbors,
                                double *distances) {
    vicino_context *ctx = finder->cursor.ctx;
    vc_enter(ctx);
    return vc_leave(ctx, find(finder, point, dimensions, options, neighbors, distances));
}
