/* Gives each point that is not core the least leader among the core points within the radius.
 *
 * It joins the component of such a point in its own run. If a partner has a lesser one, it becomes
 * a component by itself, with that leader. So a run's points never name another run's components.
 */
#include "analysis/cluster/steps.h"

static uint64_t leader_of(const vc_leaf_view *view, size_t slot) {
    const uint32_t node = view->nodes[slot];
    return node == VC_NO_NODE ? VC_NOBODY : view->run->leaders[node];
}

static bool has_core(vc_walk *walk, vc_leaf_range leaves) {
    return !vc_runs_have_only(((vc_run_worker *)walk)->runs, leaves, VC_NO_NODE);
}

/* A whole leaf has only one leader to offer. */
static uint32_t improvable_lanes(vc_walk *walk, size_t group, uint32_t asking) {
    const vc_run_worker *mine = (vc_run_worker *)walk;
    const uint32_t node = mine->other.state->node;
    if (node >= VC_MANY_NODES) {
        return node == VC_NO_NODE ? 0 : asking;
    }
    for (uint32_t lanes = asking; lanes; lanes &= lanes - 1) {
        if (leader_of(&mine->own, vc_first_slot(group, lanes)) <= mine->other.run->leaders[node]) {
            asking &= ~(lanes & -lanes);
        }
    }
    return asking;
}

static uint32_t core_slots(vc_walk *walk, size_t group, size_t other) {
    (void)group;
    return ((vc_run_worker *)walk)->other.groups[other].core;
}

static void adopt(const vc_run_worker *mine, size_t slot, uint64_t leader) {
    vc_runs *runs = mine->runs;
    uint32_t *node = &mine->own.nodes[slot];
    if (*node == VC_NO_NODE || *node < runs->core_components) {
        *node = __atomic_fetch_add(&runs->component_counts[runs->own.number], 1, __ATOMIC_RELAXED);
    }
    runs->own.leaders[*node] = leader;
}

static vicino_status attach(vc_walk *walk, size_t group, const vc_contacts *found) {
    const vc_run_worker *mine = (vc_run_worker *)walk;
    for (const vc_contact *next = found->list; next < found->list + found->count; next++) {
        const uint64_t leader = leader_of(&mine->other, next->slot);
        for (uint32_t lanes = next->lanes; lanes; lanes &= lanes - 1) {
            const size_t slot = vc_first_slot(group, lanes);
            const bool is_less = leader < leader_of(&mine->own, slot);
            if (mine->other.run == mine->own.run) {
                mine->own.nodes[slot] =
                    is_less ? mine->other.nodes[next->slot] : mine->own.nodes[slot];
            } else if (is_less) {
                adopt(mine, slot, leader);
            }
        }
    }
    return VICINO_OK;
}

static const vc_visitor ATTACHER = {.wants = has_core,
                                    .enter = vc_runs_enter,
                                    .lanes = improvable_lanes,
                                    .slots = core_slots,
                                    .take = attach};

static vicino_status attach_leaf(vc_run_worker *mine, void *user) {
    (void)user;
    vc_walk *walk = &mine->walk;
    if (mine->own.state->is_all_core) {
        return VICINO_OK;
    }
    VC_TRY(vc_walk_begin(walk));
    for (size_t group = 0; group < walk->leaf.boxes.count; group++) {
        walk->asking[group] =
            (uint16_t)(vc_leaf_live(&walk->leaf, group) & ~(uint32_t)mine->own.groups[group].core);
    }
    walk->visitor = &ATTACHER;
    walk->groups_at_once = VC_GROUPS_AT_ONCE;
    VC_TRY(mine->runs->visited == mine->own.run ? vc_walk_own_leaf(walk) : VICINO_OK);
    return vc_walk_other_leaves(walk);
}

vicino_status vc_attach_borders(vc_runs *runs) {
    runs->core_components = runs->component_counts[runs->own.number];
    VC_TRY(vc_runs_load(runs, &runs->own, VC_LEAF_STATES | VC_GROUP_STATES));
    VC_TRY(vc_runs_walk_own(runs, runs->leaves, attach_leaf));
    while (vc_runs_next_partner(runs)) {
        VC_TRY(vc_runs_load(runs, &runs->partner, VC_LEAF_STATES | VC_LEADERS));
        VC_TRY(vc_runs_walk_partner(runs, attach_leaf));
    }
    return vc_runs_save(runs, VC_LEADERS | VC_COMPONENTS);
}
