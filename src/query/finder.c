#include "query/finder.h"

#include "base/machine.h"
#include "base/memory.h"
#include "base/progress.h"

static const char PURPOSE[] = "single queries";
/* Most queries end before the clock is first read, and almost all before they report progress. */
enum { LEAVES_PER_CLOCK = 16 };
static const double QUIET_SECONDS = 0.1;

void vicino_finder_close(vicino_finder *finder) {
    if (finder) {
        vicino_context *ctx = finder->cursor.ctx;
        vc_dfs_free(&finder->dfs);
        vc_residency_stop(&finder->residency);
        vc_free(ctx, finder->nearest.heap);
        vc_free(ctx, finder);
    }
}

static vicino_status set_up(vicino_context *ctx, const vicino_index *index, vicino_finder *finder) {
    finder->cursor.ctx = ctx;
    finder->cursor.residency = &finder->residency;
    finder->data_slack = vc_space_slack(&index->space, vc_index_magnitude(index));
    VC_TRY(vc_dfs_init(&finder->dfs, &finder->cursor, index, 0));
    finder->dfs.receive = vc_knn_heap_receive;
    finder->dfs.receiver = &finder->nearest;
    finder->residency.is_long_lived = true;
    vc_residency_add_index(&finder->residency, index);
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

vicino_status vc_finder_set_query(const vicino_finder *finder, vc_dfs *dfs, const double *point,
                                  size_t dimensions, const vicino_knn_options *given, uint64_t *k) {
    vicino_context *ctx = finder->cursor.ctx;
    vicino_knn_options options;
    VC_TRY(vc_read_options(ctx, given, &options, sizeof options));
    const double max_distance = options.max_distance ? *options.max_distance : INFINITY;
    if (!point || !(max_distance >= 0) || (options.flags & ~(uint64_t)VICINO_EXCLUDE_COINCIDENT) ||
        options.index || options.method || options.since) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT,
                       "a single query needs a point; its only options are k, a max_distance of 0 "
                       "or more and VICINO_EXCLUDE_COINCIDENT");
    }
    VC_TRY(vc_dfs_set_point(dfs, point, dimensions, finder->data_slack));
    dfs->excludes_coincident = options.flags & VICINO_EXCLUDE_COINCIDENT;
    vc_dfs_set_limit(dfs, (vc_neighbor){max_distance, VC_NO_ID});
    *k = options.k;
    return VICINO_OK;
}

static void report_if_slow(void *user, const vc_segment *segment, uint64_t number) {
    (void)segment, (void)number;
    vicino_finder *finder = user;
    vicino_context *ctx = finder->cursor.ctx;
    if (++finder->leaves % LEAVES_PER_CLOCK != 0) {
        return;
    }
    if (finder->leaves == LEAVES_PER_CLOCK) {
        finder->began = vc_now();
    } else if (ctx->progress.phase) {
        (void)vc_advance(ctx, 0);
    } else if (vc_now() - finder->began >= QUIET_SECONDS) {
        vc_phase_begin(ctx, "searching", 1);
    }
}

static vicino_status search(vicino_finder *finder) {
    vicino_context *ctx = finder->cursor.ctx;
    finder->leaves = 0;
    finder->cursor.watch = (vc_leaf_watch){ctx->on_progress ? report_if_slow : NULL, finder};
    const vicino_status status = vc_dfs_run(&finder->dfs);
    finder->cursor.watch.note = NULL;
    /* Only the fetch of a page notices a cancellation, which must not be left for the next query.
     */
    return status == VICINO_OK && ctx->progress.phase ? vc_check(ctx) : status;
}

static vicino_status find(vicino_finder *finder, const double *point, size_t dimensions,
                          const vicino_knn_options *options, int64_t *neighbors,
                          double *distances) {
    vicino_context *ctx = finder->cursor.ctx;
    vc_dfs *dfs = &finder->dfs;
    uint64_t k = 0;
    VC_TRY(vc_finder_set_query(finder, dfs, point, dimensions, options, &k));
    if (!neighbors || !distances || k < 1) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT,
                       "a single query needs two arrays and a k of 1 or more");
    }
    finder->nearest.k = vc_clamp(vc_index_points(dfs->data), 1, k);
    finder->nearest.count = 0;
    VC_TRY(VC_GROW(ctx, finder->nearest.heap, finder->nearest.k, PURPOSE));
    VC_TRY(search(finder));
    ctx->counters.distances += dfs->distances;
    dfs->distances = 0;
    vc_knn_heap_drain(&finder->nearest, neighbors, distances);
    vc_pad_row(neighbors, distances, finder->nearest.k, k);
    return VICINO_OK;
}

vicino_status vicino_finder_knn(vicino_finder *finder, const double *point, uint32_t dimensions,
                                const vicino_knn_options *options, int64_t *neighbors,
                                double *distances) {
    vicino_context *ctx = finder->cursor.ctx;
    vc_enter(ctx);
    return vc_leave(ctx, find(finder, point, dimensions, options, neighbors, distances));
}
