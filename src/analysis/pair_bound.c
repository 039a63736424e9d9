#include "analysis/pair_bound.h"

#include "base/memory.h"

static const char PURPOSE[] = "choosing the closest pairs";

/* Fewer than a step of each batch are within the bound but not vouched for, so a batch has many
 * steps. Small batches tighten the bound sooner. */
enum {
    USUAL_MARKERS = 32768,
    STEPS_PER_BATCH = 64,
    MOST_BATCH = 32768,
    MOST_STEP = MOST_BATCH / 8
};

static size_t step_for(uint64_t wanted) {
    return vc_clamp(vc_div_up(wanted, USUAL_MARKERS), 1, MOST_STEP);
}

static size_t rank_for(uint64_t wanted) {
    return vc_div_up(wanted, step_for(wanted));
}

/* Markers are weeded when there are twice as many as count. */
static size_t capacity_for(uint64_t wanted) {
    return 2 * rank_for(wanted) + STEPS_PER_BATCH;
}

size_t vc_pair_batch_size(uint64_t wanted) {
    const size_t step = step_for(wanted);
    return vc_min(STEPS_PER_BATCH, MOST_BATCH / step) * step;
}

size_t vc_pair_bound_memory(uint64_t wanted) {
    const size_t allocation_overhead = 8 * VC_KIB;
    return 2 * capacity_for(wanted) * sizeof(vc_pair) + allocation_overhead;
}

vicino_status vc_pair_bound_init(vicino_context *ctx, vc_pair_bound *bound, uint64_t wanted,
                                 vc_pair limit) {
    *bound = (vc_pair_bound){.step = step_for(wanted), .rank = rank_for(wanted), .limit = limit};
    pthread_mutex_init(&bound->lock, NULL);
    VC_TRY(VC_NEW(ctx, bound->markers, capacity_for(wanted), PURPOSE));
    return VC_NEW(ctx, bound->spare, capacity_for(wanted), PURPOSE);
}

void vc_pair_bound_free(vicino_context *ctx, vc_pair_bound *bound) {
    if (bound->step) {
        pthread_mutex_destroy(&bound->lock);
        vc_free(ctx, bound->markers);
        vc_free(ctx, bound->spare);
    }
    *bound = (vc_pair_bound){0};
}

void vc_pair_bound_settle(vc_pair_bound *bound) {
    vc_pair *sorted = bound->spare;
    vc_sort_records(VC_PAIR_ORDER, (uint64_t *)bound->markers, (uint64_t *)sorted,
                    bound->marker_count);
    bound->spare = bound->markers;
    bound->markers = sorted;
    if (bound->marker_count >= bound->rank) {
        bound->marker_count = bound->rank;
        bound->limit = sorted[bound->rank - 1];
    }
}

vc_pair vc_pair_bound_offer(vc_pair_bound *bound, vc_pair *pairs, vc_pair *spare, size_t count) {
    vc_sort_records(VC_PAIR_ORDER, (uint64_t *)pairs, (uint64_t *)spare, count);
    pthread_mutex_lock(&bound->lock);
    for (size_t i = bound->step - 1;
         i < count && vc_key_precedes(spare[i].words, bound->limit.words, VC_PAIR_WORDS);
         i += bound->step) {
        bound->markers[bound->marker_count++] = spare[i];
    }
    if (bound->marker_count >= 2 * bound->rank) {
        vc_pair_bound_settle(bound);
    }
    const vc_pair limit = bound->limit;
    pthread_mutex_unlock(&bound->lock);
    return limit;
}
