/* Counts each point's neighbours, nearest first, until it has enough to be a core point. */
#include "analysis/cluster/steps.h"

/* The points that have enough stop asking. */
static void retire(vc_run_worker *mine, size_t group) {
    const uint64_t *counts = mine->counts + group * VC_GROUP;
    const uint64_t enough = mine->runs->min_points;
    uint32_t lacking = 0;
#pragma GCC unroll 16
    for (size_t lane = 0; lane < VC_GROUP; lane++) {
        lacking |= (uint32_t)(counts[lane] < enough) << lane;
    }
    mine->walk.asking[group] &= (uint16_t)lacking;
}

static bool any_asks(vc_walk *walk, vc_leaf_range leaves) {
    (void)leaves;
    if (walk->walking != VC_WHOLE_LEAF) {
        return walk->asking[walk->walking / VC_GROUP] >> walk->walking % VC_GROUP & 1;
    }
    size_t group = 0;
    while (group < walk->leaf.boxes.count && !walk->asking[group]) {
        group++;
    }
    return group < walk->leaf.boxes.count;
}

static void count_all(vc_walk *walk, size_t group, uint32_t lanes, uint64_t points) {
    vc_run_worker *mine = (vc_run_worker *)walk;
    for (; lanes; lanes &= lanes - 1) {
        mine->counts[vc_first_slot(group, lanes)] += points;
    }
    retire(mine, group);
}

static uint32_t all_lanes(vc_walk *walk, size_t group, uint32_t asking) {
    (void)walk, (void)group;
    return asking;
}

static uint32_t uncounted_slots(vc_walk *walk, size_t group, size_t other) {
    return walk->meets_itself && other == group ? 0 : vc_leaf_live(&walk->other, other);
}

static vicino_status count_contacts(vc_walk *walk, size_t group, const vc_contacts *found) {
    typedef uint16_t tally __attribute__((vector_size(VC_GROUP)));
    static const tally LOW = {1, 2, 4, 8, 16, 32, 64, 128};
    vc_run_worker *mine = (vc_run_worker *)walk;
    if (found->count == 0) {
        return VICINO_OK;
    }
    tally low = {0};
    tally high = {0};
    for (size_t i = 0; i < found->count; i++) {
        low -= (tally)((LOW & found->list[i].lanes) == LOW);
        high -= (tally)((LOW << 8 & found->list[i].lanes) == LOW << 8);
    }
    uint64_t *counts = mine->counts + group * VC_GROUP;
    for (size_t lane = 0; lane < VC_GROUP / 2; lane++) {
        counts[lane] += low[lane];
        counts[VC_GROUP / 2 + lane] += high[lane];
    }
    retire(mine, group);
    return VICINO_OK;
}

static const vc_visitor COUNTER = {.wants = any_asks,
                                   .take_all = count_all,
                                   .lanes = all_lanes,
                                   .slots = uncounted_slots,
                                   .take = count_contacts};

vicino_status vc_find_core(vc_run_worker *worker) {
    vc_walk *walk = &worker->walk;
    const size_t groups = walk->leaf.boxes.count;
    const bool counts = worker->runs->min_points > 1;
    const size_t points = walk->is_tight ? vc_live_points(&walk->leaf) : 0;
    for (size_t group = 0; group < groups; group++) {
        uint16_t *near = worker->near + group * VC_GROUP;
        VC_TRY(walk->is_tight ? VICINO_OK : vc_walk_group(walk, group, near));
        walk->asking[group] = 0;
        if (counts && points < worker->runs->min_points) {
            for (size_t lane = 0; lane < VC_GROUP; lane++) {
                worker->counts[group * VC_GROUP + lane] =
                    walk->is_tight ? points : vc_count_lanes(near[lane]);
            }
            walk->asking[group] = (uint16_t)vc_leaf_live(&walk->leaf, group);
            retire(worker, group);
        }
    }
    vc_walk_ask_once(walk);
    walk->visitor = &COUNTER;
    walk->groups_at_once = VC_GROUPS_AT_ONCE;
    walk->window = (vc_leaf_range){0, worker->runs->leaves};
    VC_TRY(walk->is_tight ? VICINO_OK : vc_walk_own_leaf(walk));
    VC_TRY(vc_walk_other_leaves(walk));
    memset(worker->own.groups, 0, worker->runs->leaf_slots / VC_GROUP * sizeof(vc_group_state));
    const bool none_is_core = walk->is_uniform && any_asks(walk, walk->window);
    for (size_t group = 0; group < groups && !none_is_core; group++) {
        worker->own.groups[group].core =
            (uint16_t)(vc_leaf_live(&walk->leaf, group) & ~(uint32_t)walk->asking[group]);
    }
    return VICINO_OK;
}
