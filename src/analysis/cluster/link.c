/* Links the core points: within each group, then each leaf, then each run, and last to earlier
 * runs.
 *
 * A group or a leaf is whole when its core points are connected. Two whole ones need one contact,
 * and none if they are in one tree already, which is what makes dense data cheap. The forest's
 * nodes are first the run's slots, and then its components and those of a partner.
 */
#include "analysis/cluster/steps.h"
#include "base/progress.h"

/* A whole group with so many points is likely to touch the first group that it tries. */
enum { DENSE_LANES = 8, DENSE_GROUPS_AT_ONCE = 2 };

static uint32_t root_of(const vc_run_worker *mine, const vc_leaf_view *view, size_t slot) {
    return vc_forest_root(mine->runs->forest, vc_view_node(view, slot));
}

/* VC_NO_NODE unless it is whole. */
static uint32_t root_of_leaf(const vc_run_worker *mine, const vc_leaf_view *view) {
    const uint32_t node = VC_PEEK(view->state->node);
    return node >= VC_MANY_NODES ? VC_NO_NODE
                                 : vc_forest_root(mine->runs->forest, view->run->first_node + node);
}

static uint32_t root_of_lanes(const vc_run_worker *mine, size_t group, uint32_t lanes) {
    const bool is_whole = mine->own.groups[group].is_whole || !(lanes & (lanes - 1));
    return is_whole ? root_of(mine, &mine->own, vc_first_slot(group, lanes)) : VC_NO_NODE;
}

/* ---- The visitor ---- */

static bool has_other_trees(vc_walk *walk, vc_leaf_range leaves) {
    const vc_run_worker *mine = (vc_run_worker *)walk;
    return !vc_runs_have_only(mine->runs, leaves,
                              walk->walking == VC_WHOLE_LEAF
                                  ? root_of_leaf(mine, &mine->own)
                                  : root_of(mine, &mine->own, walk->walking));
}

static uint32_t unlinked_lanes(vc_walk *walk, size_t group, uint32_t asking) {
    vc_run_worker *mine = (vc_run_worker *)walk;
    const vc_group_state state = mine->own.groups[group];
    walk->groups_at_once = state.is_whole && vc_count_lanes(state.core) >= DENSE_LANES
                               ? DENSE_GROUPS_AT_ONCE
                               : VC_GROUPS_AT_ONCE;
    const uint32_t theirs = root_of_leaf(mine, &mine->other);
    return !asking || (theirs != VC_NO_NODE && theirs == root_of_lanes(mine, group, asking))
               ? 0
               : asking;
}

static uint32_t unlinked_slots(vc_walk *walk, size_t group, size_t other) {
    const vc_run_worker *mine = (vc_run_worker *)walk;
    if (walk->meets_itself && other >= group) {
        return 0;
    }
    const uint32_t core = mine->other.groups[other].core;
    if (core && VC_PEEK(mine->other.groups[other].is_whole)) {
        const uint32_t root = root_of_lanes(mine, group, walk->lanes.chosen);
        if (root != VC_NO_NODE && root == root_of(mine, &mine->other, vc_first_slot(other, core))) {
            return 0;
        }
    }
    return core;
}

static uint64_t name_of(const vc_runs *runs, uint32_t node) {
    const vc_leaf_run *run = node < runs->capacity ? &runs->own : &runs->partner;
    return run->number * runs->capacity + node - run->first_node;
}

/* The root is one of the own run's, since each of these unions involves that. */
static vicino_status post_link(vc_runs *runs, vc_union link) {
    const vc_message message = {name_of(runs, link.root), name_of(runs, link.joined), VC_NOBODY};
    pthread_mutex_lock(&runs->mail_lock);
    const vicino_status status = vc_mail_post(&runs->mail, runs->own.number, message);
    pthread_mutex_unlock(&runs->mail_lock);
    return status;
}

static vicino_status link_contacts(vc_walk *walk, size_t group, const vc_contacts *found) {
    const vc_run_worker *mine = (vc_run_worker *)walk;
    vc_runs *runs = mine->runs;
    const uint32_t whole = mine->own.groups[group].is_whole ? UINT32_MAX : 0;
    uint32_t root = VC_NO_NODE;
    uint32_t linked = 0; /* lanes that are in its tree */
    for (size_t i = 0; i < found->count; i++) {
        const uint32_t theirs = root_of(mine, &mine->other, found->list[i].slot);
        linked = theirs == root ? linked : 0;
        root = theirs;
        for (uint32_t lanes; (lanes = found->list[i].lanes & ~linked);) {
            const vc_union link = vc_forest_unite(
                runs->forest, root, vc_view_node(&mine->own, vc_first_slot(group, lanes)));
            if (runs->visited == &runs->partner && link.joined != link.root) {
                VC_TRY(post_link(runs, link));
            }
            root = link.root;
            linked |= whole | (lanes & -lanes);
        }
    }
    return VICINO_OK;
}

static const vc_visitor LINKER = {.wants = has_other_trees,
                                  .enter = vc_runs_enter,
                                  .lanes = unlinked_lanes,
                                  .slots = unlinked_slots,
                                  .take = link_contacts};

/* ---- A leaf's steps ---- */

/* Notes what has become whole. `are_roots` says that the leaf's nodes need no looking up. */
static void summarize(const vc_run_worker *mine, bool are_roots) {
    const vc_leaf_view *own = &mine->own;
    uint32_t node = VC_NO_NODE;
    for (size_t group = 0; group < mine->walk.leaf.boxes.count; group++) {
        vc_group_state *state = &own->groups[group];
        uint32_t shared = VC_NO_NODE;
        for (uint32_t lanes = state->core; lanes && shared != VC_MANY_NODES;
             lanes = state->is_whole ? 0 : lanes & (lanes - 1)) {
            const size_t slot = vc_first_slot(group, lanes);
            const uint32_t root = are_roots ? own->nodes[slot] : root_of(mine, own, slot);
            shared = shared == VC_NO_NODE || shared == root ? root : VC_MANY_NODES;
        }
        if (shared != VC_NO_NODE) {
            VC_POKE(state->is_whole, shared != VC_MANY_NODES);
            node = node == VC_NO_NODE || node == shared ? shared : VC_MANY_NODES;
        }
    }
    /* Another thread's union may have come between two of these roots. */
    if (node != VC_MANY_NODES || are_roots) {
        VC_POKE(own->state->node, node);
    }
}

/* Makes each connected part of a group a tree, under its first slot. */
static void link_group(const vc_run_worker *mine, size_t group, uint32_t first_node) {
    vc_group_state *state = &mine->own.groups[group];
    for (uint32_t left = state->core; left;) {
        const uint32_t root = first_node + (uint32_t)vc_first_slot(group, left);
        state->is_whole = left == state->core;
        for (uint32_t reached = left & -left; reached; reached &= left) {
            const size_t slot = vc_first_slot(group, reached);
            mine->own.nodes[slot] = root;
            left &= ~(reached & -reached);
            reached |= mine->near[slot];
        }
    }
}

static void link_tight_leaf(const vc_run_worker *mine, uint32_t first_node) {
    uint32_t root = VC_NO_NODE;
    for (size_t group = 0; group < mine->walk.leaf.boxes.count; group++) {
        vc_group_state *state = &mine->own.groups[group];
        state->is_whole = true;
        if (root == VC_NO_NODE && state->core) {
            root = first_node + (uint32_t)vc_first_slot(group, state->core);
        }
        for (size_t lane = 0; lane < VC_GROUP; lane++) {
            mine->own.nodes[group * VC_GROUP + lane] = root;
        }
    }
}

static void ask_with_core(vc_run_worker *mine) {
    vc_walk *walk = &mine->walk;
    for (size_t group = 0; group < walk->leaf.boxes.count; group++) {
        walk->asking[group] = mine->own.groups[group].core;
    }
    vc_walk_ask_once(walk);
    walk->visitor = &LINKER;
}

static vicino_status link_within_leaf(vc_run_worker *mine, void *user) {
    (void)user;
    vc_walk *walk = &mine->walk;
    const uint32_t first_node = (uint32_t)(mine->own.nodes - mine->runs->forest);
    VC_TRY(vc_walk_begin(walk));
    VC_TRY(vc_find_core(mine));
    size_t core = 0;
    for (size_t group = 0; group < walk->leaf.boxes.count; group++) {
        core += vc_count_lanes(mine->own.groups[group].core);
    }
    const size_t points = vc_live_points(&walk->leaf);
    *mine->own.state = (vc_leaf_state){.node = VC_MANY_NODES, .is_all_core = core == points};
    if (walk->is_tight) {
        link_tight_leaf(mine, first_node);
    } else {
        for (size_t group = 0; group < walk->leaf.boxes.count; group++) {
            link_group(mine, group, first_node);
        }
        ask_with_core(mine);
        VC_TRY(vc_walk_own_leaf(walk));
    }
    summarize(mine, false);
    return vc_advance(mine->runs->join->ctx, points);
}

static vicino_status link_to_earlier_leaves(vc_run_worker *mine, void *user) {
    (void)user;
    vc_walk *walk = &mine->walk;
    if (VC_PEEK(mine->own.state->node) == VC_NO_NODE) {
        return VICINO_OK;
    }
    VC_TRY(vc_walk_begin(walk));
    ask_with_core(mine);
    walk->window.end = vc_min(walk->window.end, walk->number);
    VC_TRY(vc_walk_other_leaves(walk));
    if (mine->runs->visited == &mine->runs->own) {
        summarize(mine, false);
    }
    return VICINO_OK;
}

/* The numbers go in the half of the forest that a partner will have. */
static vicino_status number_roots(vc_run_worker *mine, void *user) {
    (void)user;
    vc_runs *runs = mine->runs;
    const size_t first_node = (size_t)(mine->own.nodes - runs->forest);
    uint16_t *roots = mine->near;
    uint32_t count = 0;
    for (size_t group = 0; group < runs->leaf_slots / VC_GROUP; group++) {
        for (uint32_t lanes = mine->own.groups[group].core; lanes; lanes &= lanes - 1) {
            const size_t slot = vc_first_slot(group, lanes);
            roots[count] = (uint16_t)slot;
            count += mine->own.nodes[slot] == first_node + slot;
        }
    }
    const uint32_t first =
        __atomic_fetch_add(&runs->component_counts[runs->own.number], count, __ATOMIC_RELAXED);
    for (uint32_t i = 0; i < count; i++) {
        runs->forest[runs->capacity + first_node + roots[i]] = first + i;
        runs->own.leaders[first + i] = VC_NOBODY;
    }
    return VICINO_OK;
}

static vicino_status number_points(vc_run_worker *mine, void *user) {
    (void)user;
    const vc_runs *runs = mine->runs;
    vc_walk *walk = &mine->walk;
    VC_TRY(vc_walk_read(walk));
    const vc_layout *layout = &walk->segment->layout;
    const size_t first_node = (size_t)(mine->own.nodes - runs->components);
    memset(mine->own.nodes, 0xff, runs->leaf_slots * sizeof(uint32_t));
    for (size_t group = 0; group < walk->leaf.boxes.count; group++) {
        const char *points = vc_leaf_group(layout, &walk->leaf, group);
        for (uint32_t lanes = mine->own.groups[group].core; lanes; lanes &= lanes - 1) {
            const size_t slot = vc_first_slot(group, lanes);
            const uint32_t root = vc_forest_root(runs->forest, (uint32_t)(first_node + slot));
            mine->own.nodes[slot] = runs->forest[runs->capacity + root];
            uint64_t *leader = &runs->own.leaders[mine->own.nodes[slot]];
            const uint64_t id = vc_group_id(layout, points, slot % VC_GROUP);
            for (uint64_t least = VC_PEEK(*leader);
                 id < least && !VC_SWAP_IF(*leader, least, id);) {
            }
        }
    }
    summarize(mine, true);
    return VICINO_OK;
}

/* ---- A run's steps ---- */

/* Runs that are one component each have a forest of their own, or a mass that fills many of them
 * would be linked once for each pair. */
static vicino_status link_to_partner(vc_runs *runs) {
    const uint32_t own = (uint32_t)runs->own.number;
    const uint32_t partner = (uint32_t)runs->partner.number;
    if (vc_forest_root(runs->kin, own) == vc_forest_root(runs->kin, partner)) {
        vc_runs_skip_partner(runs);
        return VICINO_OK;
    }
    VC_TRY(vc_runs_load(runs, &runs->partner, VC_LEAF_STATES));
    vc_forest_plant(runs->forest, runs->capacity, runs->component_counts[partner]);
    VC_TRY(vc_runs_walk_partner(runs, link_to_earlier_leaves));
    if (runs->component_counts[own] == 1 && runs->component_counts[partner] == 1 &&
        vc_forest_root(runs->forest, runs->partner.first_node) == 0) {
        vc_forest_unite(runs->kin, own, partner);
    }
    return VICINO_OK;
}

vicino_status vc_link(vc_runs *runs) {
    vc_phase_begin(runs->join->ctx, "searching", vc_index_points(runs->join->data));
    for (size_t run = 0; run < runs->count; run++) {
        vc_runs_choose(runs, &runs->own, run);
        runs->nodes = runs->forest;
        VC_TRY(vc_runs_each_leaf(runs, link_within_leaf, NULL));
        VC_TRY(vc_runs_walk_own(runs, runs->own.leaves.first, link_to_earlier_leaves));
        VC_TRY(vc_runs_each_leaf(runs, number_roots, NULL));
        runs->nodes = runs->components;
        VC_TRY(vc_runs_each_leaf(runs, number_points, NULL));
        VC_TRY(vc_runs_save(runs, VC_LEAF_STATES | VC_LEADERS | VC_GROUP_STATES | VC_COMPONENTS));
        vc_forest_plant(runs->forest, 0, runs->component_counts[run]);
        while (vc_runs_next_partner(runs)) {
            VC_TRY(link_to_partner(runs));
        }
    }
    return VICINO_OK;
}
