#include "analysis/cluster/walk.h"

#include "base/memory.h"
#include "query/search/radius/ball.h"
#include "query/search/twins.h"

/* ---- The radius ---- */

/* Where the norm gives the distance to the bit, one limit settles every pair. So a lattice whose
 * step is the radius is no slower than other data. */
static vc_shell_norms shell_for(const vc_space *space, double radius, double slack) {
    double norm = radius * radius;
    if (space->norm != VC_NORM_L2 || !vc_norm_tells_distance(space, norm / 2) || isinf(2 * norm)) {
        return vc_shell_as_norms(space, vc_shell_of(space, radius, slack, false));
    }
    while (vc_norm_length(space, norm) <= radius) {
        norm = nextafter(norm, INFINITY);
    }
    while (vc_norm_length(space, norm) > radius) {
        norm = nextafter(norm, 0);
    }
    return (vc_shell_norms){norm, norm, -1};
}

size_t vc_walk_memory(const vc_space *space) {
    return vc_dfs_memory(space) + 6 * space->axes * sizeof(double) + VC_DISK_PAGE;
}

vicino_status vc_walk_init(vc_walk *walk, const vc_join *join, size_t worker, double radius) {
    const vc_space *space = &join->data->space;
    VC_TRY(vc_dfs_init(&walk->dfs, &join->cursors[worker], join->data, vc_join_slack(join)));
    vc_dfs_set_limit(&walk->dfs, (vc_neighbor){radius, VC_NO_ID});
    walk->kernel = VC_KERNEL_FOR(vc_contact_kernel, join->ctx->isa);
    walk->shell = shell_for(space, radius, walk->dfs.slack);
    VC_TRY(VC_NEW(join->ctx, walk->box, 6 * space->axes, "searching"));
    walk->other_box = walk->box + 2 * space->axes;
    walk->lanes.box = walk->other_box + 2 * space->axes;
    return VICINO_OK;
}

void vc_walk_free(vicino_context *ctx, vc_walk *walk) {
    walk->dfs.distances += walk->found.norms;
    vc_dfs_free(&walk->dfs);
    vc_free(ctx, walk->box);
}

/* ---- Boxes ---- */

static const vc_space *space_of(const vc_walk *walk) {
    return &walk->dfs.data->space;
}

static bool has_boxes(const vc_walk *walk) {
    return vc_index_has_boxes(walk->dfs.data);
}

static size_t list_near(const vc_walk *walk, const double *box, const vc_boxes *boxes,
                        uint8_t *list) {
    const vc_space *space = space_of(walk);
    return walk->dfs.bounds->list_boxes(space, box, box + space->axes, boxes, walk->shell.outer,
                                        list);
}

/* ---- The own leaf ---- */

static const char *own_group(const vc_walk *walk, size_t group) {
    return vc_leaf_group(&walk->segment->layout, &walk->leaf, group);
}

/* A walk may outlast the maps that it began with, and their next use has to be counted. */
static vicino_status fetch_own_leaf(vc_walk *walk) {
    return vc_cursor_leaf(walk->dfs.cursor, walk->segment, walk->number_in_segment, &walk->leaf);
}

vicino_status vc_walk_read(vc_walk *walk) {
    uint64_t number = walk->number;
    for (walk->segment = walk->dfs.data->segments; number >= walk->segment->record.leaves;) {
        number -= walk->segment++->record.leaves;
    }
    walk->number_in_segment = number;
    return fetch_own_leaf(walk);
}

static bool all_coincide(const vc_walk *walk) {
    const vc_layout *layout = &walk->segment->layout;
    size_t slot = 1;
    while (slot < walk->leaf.points &&
           vc_are_twins(layout, own_group(walk, 0), 0, own_group(walk, slot / VC_GROUP),
                        slot % VC_GROUP)) {
        slot++;
    }
    return slot >= walk->leaf.points;
}

vicino_status vc_walk_begin(vc_walk *walk) {
    const vc_space *space = space_of(walk);
    VC_TRY(vc_walk_read(walk));
    walk->walking = VC_WHOLE_LEAF;
    walk->is_tight = walk->is_uniform = all_coincide(walk);
    if (!has_boxes(walk)) {
        return VICINO_OK;
    }
    vc_boxes_bound(space, walk->leaf.boxes, 0, walk->leaf.boxes.count, walk->box);
    walk->is_tight |= vc_greatest_norm(space, walk->box, walk->box) <= walk->shell.inner;
    return VICINO_OK;
}

void vc_walk_ask_once(vc_walk *walk) {
    bool has_one = false;
    for (size_t group = 0; walk->is_uniform && group < walk->leaf.boxes.count; group++) {
        const uint32_t asking = walk->asking[group];
        walk->asking[group] = (uint16_t)(has_one ? 0 : asking & -asking);
        has_one |= asking != 0;
    }
}

/* ---- One group's contacts ---- */

/* Returns whether any of them is near the box, which may be NULL. */
static bool choose_lanes(vc_walk *walk, size_t group, uint32_t chosen, const double *box) {
    walk->lanes.group = own_group(walk, group);
    walk->lanes.chosen = chosen;
    if (chosen && space_of(walk)->norm != VC_NO_NORM) {
        walk->kernel->narrow(space_of(walk), &walk->lanes, box, walk->shell.outer);
    }
    return walk->lanes.chosen;
}

static void meet(vc_walk *walk, const vc_layout *layout, vc_leaf leaf) {
    walk->other = leaf;
    walk->other_layout = layout;
    walk->offer = (vc_offer){.groups = leaf.groups, .group_size = layout->group_size};
}

static void offer(vc_walk *walk, size_t group, uint32_t slots) {
    walk->offer.numbers[walk->offer.count] = (uint8_t)group;
    walk->offer.slots[walk->offer.count] = (uint16_t)slots;
    walk->offer.count += slots != 0;
}

static void suppose_all_contacts(vc_walk *walk) {
    const uint16_t lanes = (uint16_t)walk->lanes.chosen;
    vc_contacts *found = &walk->found;
    found->count = 0;
    found->has_unsure = true;
    for (size_t i = 0; i < walk->offer.count; i++) {
        for (uint32_t slots = walk->offer.slots[i]; slots; slots &= slots - 1) {
            const size_t slot = walk->offer.numbers[i] * VC_GROUP + (size_t)__builtin_ctz(slots);
            found->list[found->count++] = (vc_contact){(uint16_t)slot, lanes, lanes};
        }
    }
}

/* Drops the unsure lanes that are too far. A lane that repeats the one before shares its verdict.
 */
static vicino_status confirm_contact(vc_walk *walk, const char *group, vc_contact *contact) {
    vc_dfs *dfs = &walk->dfs;
    const vc_layout *layout = &walk->segment->layout;
    const char *own = walk->lanes.group;
    vc_group_coordinates(walk->other_layout, group, contact->slot % VC_GROUP, dfs->candidate);
    size_t measured = VC_GROUP;
    double distance = 0;
    for (uint32_t lanes = contact->unsure; lanes; lanes &= lanes - 1) {
        const size_t lane = (size_t)__builtin_ctz(lanes);
        if (measured == VC_GROUP || !vc_are_twins(layout, own, lane, own, measured)) {
            measured = lane;
            vc_group_coordinates(layout, own, lane, dfs->coordinates);
            VC_TRY(vc_checked_distance(dfs->cursor->ctx, layout->space, dfs->coordinates,
                                       dfs->candidate, &distance));
            dfs->distances++;
        }
        contact->lanes &= (uint16_t) ~((uint32_t)(distance > dfs->limit.distance) << lane);
    }
    return VICINO_OK;
}

/* Likewise, a point that repeats the one before shares its lanes. */
static vicino_status confirm_contacts(vc_walk *walk) {
    vc_contacts *found = &walk->found;
    const char *measured_group = NULL;
    vc_contact measured = {0};
    size_t kept = 0;
    for (size_t i = 0; i < found->count; i++) {
        vc_contact next = found->list[i];
        const char *group = vc_leaf_group(walk->other_layout, &walk->other, next.slot / VC_GROUP);
        if (next.unsure && measured_group &&
            vc_are_twins(walk->other_layout, group, next.slot % VC_GROUP, measured_group,
                         measured.slot % VC_GROUP)) {
            next.lanes = measured.lanes;
        } else if (next.unsure) {
            VC_TRY(confirm_contact(walk, group, &next));
            measured = next;
            measured_group = group;
        }
        found->list[kept] = next;
        kept += next.lanes != 0;
    }
    found->count = kept;
    return VICINO_OK;
}

/* Between the chosen lanes and the offer, which it empties. */
static vicino_status find_contacts(vc_walk *walk) {
    if (space_of(walk)->norm == VC_NO_NORM) {
        suppose_all_contacts(walk);
    } else {
        walk->kernel->find(space_of(walk), &walk->lanes, &walk->offer, &walk->shell, &walk->found);
    }
    walk->offer.count = 0;
    return walk->found.has_unsure ? confirm_contacts(walk) : VICINO_OK;
}

vicino_status vc_walk_group(vc_walk *walk, size_t group, uint16_t near[VC_GROUP]) {
    const uint32_t live = vc_leaf_live(&walk->leaf, group);
    memset(near, 0, VC_GROUP * sizeof *near);
    if (!choose_lanes(walk, group, live, NULL)) {
        return VICINO_OK;
    }
    meet(walk, &walk->segment->layout, walk->leaf);
    offer(walk, group, live);
    VC_TRY(find_contacts(walk));
    for (size_t i = 0; i < walk->found.count; i++) {
        near[walk->found.list[i].slot % VC_GROUP] = walk->found.list[i].lanes;
    }
    return VICINO_OK;
}

/* ---- Meeting a leaf ---- */

static uint32_t asking_in(const vc_walk *walk, size_t group) {
    return walk->asking[group] &
           (walk->walking == VC_WHOLE_LEAF ? UINT32_MAX : 1U << walk->walking % VC_GROUP);
}

static uint32_t near_by_trails(const vc_walk *walk, const vc_descent *path, size_t group) {
    const vc_layout *layout = walk->other_layout;
    return walk->dfs.trails->to_group(path->trail, vc_trail_slack(layout->space, walk->dfs.slack),
                                      vc_leaf_group(layout, &walk->other, group) +
                                          vc_group_trails_offset(layout),
                                      walk->dfs.box_limit);
}

/* Tests the chosen lanes against the listed groups. `path` is NULL in a tree of boxes. */
static vicino_status meet_groups(vc_walk *walk, size_t group, const uint8_t *list, size_t count,
                                 const vc_descent *path) {
    const vc_visitor *visitor = walk->visitor;
    for (size_t i = 0; i < count && walk->lanes.chosen;) {
        for (; i < count && walk->offer.count < walk->groups_at_once; i++) {
            const uint32_t slots = visitor->slots(walk, group, list[i]);
            offer(walk, list[i],
                  path && slots ? slots & near_by_trails(walk, path, list[i]) : slots);
        }
        if (walk->offer.count > 0) {
            VC_TRY(find_contacts(walk));
            VC_TRY(visitor->take(walk, group, &walk->found));
        }
        if (i < count) {
            walk->lanes.chosen =
                visitor->lanes(walk, group, walk->lanes.chosen & walk->asking[group]);
        }
    }
    return VICINO_OK;
}

/* `box` is that of the other leaf, or NULL if that is the own one. */
VC_OWN_FRAME vicino_status meet_by_boxes(vc_walk *walk, const double *box) {
    uint8_t own[VC_LIST_ROOM];
    uint8_t others[VC_LIST_ROOM];
    const size_t count = list_near(walk, box ? box : walk->box, &walk->leaf.boxes, own);
    for (size_t i = 0; i < count; i++) {
        const uint32_t asking = walk->asking[own[i]];
        if (asking && choose_lanes(walk, own[i], walk->visitor->lanes(walk, own[i], asking), box)) {
            const size_t near = list_near(walk, walk->lanes.box, &walk->other.boxes, others);
            VC_TRY(meet_groups(walk, own[i], others, near, NULL));
        }
    }
    return VICINO_OK;
}

static size_t list_by_trails(const vc_walk *walk, const vc_descent *path, vc_boxes boxes,
                             double *gaps, uint8_t *list) {
    const vc_dfs *dfs = &walk->dfs;
    dfs->trails->to_boxes(path->trail, vc_trail_slack(space_of(walk), dfs->slack), boxes, gaps);
    size_t count = 0;
    for (size_t i = 0; i < boxes.count; i++) {
        list[count] = (uint8_t)i;
        count += gaps[i] <= dfs->box_limit;
    }
    return count;
}

VC_OWN_FRAME vicino_status meet_by_trails(vc_walk *walk, const vc_descent *path) {
    double gaps[VC_MAX_LEAF_GROUPS];
    uint8_t others[VC_MAX_LEAF_GROUPS] = {0};
    const size_t group = walk->walking / VC_GROUP;
    if (!choose_lanes(walk, group, walk->visitor->lanes(walk, group, asking_in(walk, group)),
                      NULL)) {
        return VICINO_OK;
    }
    return meet_groups(walk, group, others,
                       list_by_trails(walk, path, walk->other.boxes, gaps, others), path);
}

static vicino_status enter(vc_walk *walk, uint64_t number, const vc_layout *layout, vc_leaf leaf) {
    walk->meets_itself = number == walk->number;
    meet(walk, layout, leaf);
    return walk->visitor->enter ? walk->visitor->enter(walk, number) : VICINO_OK;
}

/* Steps `walking` through the points that ask, from VC_WHOLE_LEAF and back to it. */
static bool next_point(vc_walk *walk) {
    while (++walk->walking < walk->leaf.points) {
        if (asking_in(walk, walk->walking / VC_GROUP)) {
            return true;
        }
    }
    walk->walking = VC_WHOLE_LEAF;
    return false;
}

vicino_status vc_walk_own_leaf(vc_walk *walk) {
    const vc_layout *layout = &walk->segment->layout;
    VC_TRY(enter(walk, walk->number, layout, walk->leaf));
    if (has_boxes(walk)) {
        return meet_by_boxes(walk, NULL);
    }
    while (next_point(walk)) {
        const char *trails =
            own_group(walk, walk->walking / VC_GROUP) + vc_group_trails_offset(layout);
        vc_descent path = {0};
        for (size_t axis = 0; axis < VC_TRAIL; axis++) {
            path.trail[axis] =
                vc_group_position(&vc_trail_space, trails, axis, walk->walking % VC_GROUP);
        }
        VC_TRY(meet_by_trails(walk, &path));
    }
    return VICINO_OK;
}

/* ---- Walking the trees ---- */

typedef struct subtree {
    vc_ref ref;
    vc_leaf_range leaves;
    uint64_t base; /* the number of its segment's first leaf */
    uint64_t points;
    bool is_inside; /* within the radius of all who walk */
} subtree;

static bool is_wanted(vc_walk *walk, vc_leaf_range leaves) {
    const vc_leaf_range seen = {vc_max(leaves.first, walk->window.first),
                                vc_min(leaves.end, walk->window.end)};
    return seen.first < seen.end && walk->visitor->wants(walk, seen);
}

static bool may_raise_next(const vc_walk *walk, vc_leaf_range leaves) {
    const uint64_t end = vc_min(leaves.end, walk->ceiling);
    return end > vc_max(leaves.first, walk->next) &&
           (leaves.first < walk->home.first || end > walk->home.end);
}

static size_t first_walking_group(const vc_walk *walk) {
    return walk->walking == VC_WHOLE_LEAF ? 0 : walk->walking / VC_GROUP;
}

static size_t walking_groups_end(const vc_walk *walk) {
    return walk->walking == VC_WHOLE_LEAF ? walk->leaf.boxes.count : walk->walking / VC_GROUP + 1;
}

/* Boxes cannot settle duplicates on the very edge of the radius, but any one of them does. Unless
 * the visitor `takes_all`, this only finds whether the walk `goes_on` to them. */
VC_OWN_FRAME vicino_status probe_duplicates(vc_walk *walk, const vc_descent *path,
                                            const subtree *tree, bool takes_all, bool *goes_on) {
    vc_leaf leaf;
    VC_TRY(vc_cursor_first_leaf(walk->dfs.cursor, path->segment, tree->ref, path->depth, &leaf));
    meet(walk, &path->segment->layout, leaf);
    *goes_on = false;
    for (size_t group = first_walking_group(walk); group < walking_groups_end(walk) && !*goes_on;
         group++) {
        if (choose_lanes(walk, group, asking_in(walk, group), NULL)) {
            offer(walk, 0, 1);
            VC_TRY(find_contacts(walk));
            *goes_on = walk->found.count > 0 && !takes_all;
            if (walk->found.count > 0 && takes_all) {
                walk->visitor->take_all(walk, group, walk->found.list->lanes, tree->points);
            }
        }
    }
    return VICINO_OK;
}

VC_OWN_FRAME vicino_status visit_leaf(vc_walk *walk, const vc_descent *path, vc_ref ref,
                                      uint64_t number) {
    vc_leaf leaf;
    VC_TRY(fetch_own_leaf(walk));
    VC_TRY(vc_cursor_leaf(walk->dfs.cursor, path->segment, vc_ref_number(ref), &leaf));
    VC_TRY(enter(walk, number, &path->segment->layout, leaf));
    return has_boxes(walk) ? meet_by_boxes(walk, walk->other_box) : meet_by_trails(walk, path);
}

/* Lists the children that are near, nearest first and otherwise last first, and marks those that
 * are inside. */
VC_OWN_FRAME size_t order_children(vc_walk *walk, const vc_descent *path, const vc_node *node,
                                   uint8_t *order, uint32_t *inside) {
    double norms[VC_MAX_ARITY];
    uint8_t list[VC_LIST_ROOM];
    const size_t count = has_boxes(walk) ? list_near(walk, walk->box, &node->boxes, list)
                                         : list_by_trails(walk, path, node->boxes, norms, list);
    for (size_t i = 0; i < count; i++) {
        const uint8_t child = list[i];
        if (has_boxes(walk)) {
            vc_boxes_bound(space_of(walk), node->boxes, child, 1, walk->other_box);
            norms[child] = vc_greatest_norm(space_of(walk), walk->box, walk->other_box);
            *inside |= (uint32_t)(norms[child] <= walk->shell.inner) << child;
        }
        size_t at = i;
        for (; at > 0 && norms[child] <= norms[order[at - 1]]; at--) {
            order[at] = order[at - 1];
        }
        order[at] = child;
    }
    return count;
}

VC_OWN_FRAME vicino_status find_first_leaf(vc_walk *walk, const vc_descent *path, vc_ref ref,
                                           uint64_t base, uint64_t *first) {
    for (size_t depth = path->depth; !(ref & VC_REF_LEAF); depth++) {
        vc_node node;
        VC_TRY(vc_cursor_node(walk->dfs.cursor, path->segment, ref, depth, &node));
        ref = node.children->refs[0];
    }
    *first = base + vc_ref_number(ref);
    return VICINO_OK;
}

static vicino_status visit(vc_walk *walk, const vc_descent *above, const subtree *tree);

VC_INLINE vicino_status visit_children(vc_walk *walk, vc_descent path, const subtree *tree) {
    vc_node node;
    VC_TRY(vc_dfs_enter_node(&walk->dfs, &path, tree->ref, &node));
    uint8_t order[VC_MAX_ARITY];
    uint32_t inside = 0;
    const size_t count = order_children(walk, &path, &node, order, &inside);
    for (size_t i = 0; i < count; i++) {
        const vc_ref *ref = &node.children->refs[order[i]];
        subtree child = {*ref, tree->leaves, tree->base, node.children->points[order[i]],
                         tree->is_inside || inside >> order[i] & 1};
        VC_TRY(find_first_leaf(walk, &path, *ref, tree->base, &child.leaves.first));
        if (*ref & VC_REF_LEAF) {
            child.leaves.end = child.leaves.first + 1;
        } else if (order[i] + 1U < node.boxes.count) {
            VC_TRY(find_first_leaf(walk, &path, ref[1], tree->base, &child.leaves.end));
        }
        if (has_boxes(walk)) {
            vc_boxes_bound(space_of(walk), node.boxes, order[i], 1, walk->other_box);
        }
        VC_TRY(visit(walk, &path, &child));
    }
    return VICINO_OK;
}

/* Its frame is kept small, so that the tallest trees fit a small stack. */
static vicino_status visit(vc_walk *walk, const vc_descent *above, const subtree *tree) {
    const bool wanted = is_wanted(walk, tree->leaves);
    const bool holds_own = walk->number >= tree->leaves.first && walk->number < tree->leaves.end;
    /* A node's totals include the points that were deleted since. */
    const bool takes_all =
        walk->visitor->take_all && !holds_own && above->segment->record.deleted == 0;
    bool goes_on = wanted || may_raise_next(walk, tree->leaves);
    if (goes_on && !tree->is_inside && (tree->ref & VC_REF_UNIFORM)) {
        VC_TRY(probe_duplicates(walk, above, tree, takes_all, &goes_on));
    }
    if (!goes_on) {
        return VICINO_OK;
    }
    if (tree->is_inside && takes_all) {
        for (size_t group = first_walking_group(walk); group < walking_groups_end(walk); group++) {
            walk->visitor->take_all(walk, group, asking_in(walk, group), tree->points);
        }
        return VICINO_OK;
    }
    if (!(tree->ref & VC_REF_LEAF)) {
        return visit_children(walk, *above, tree);
    }
    if (!wanted) {
        walk->next = tree->leaves.end;
    }
    return wanted && !holds_own ? visit_leaf(walk, above, tree->ref, tree->leaves.first)
                                : VICINO_OK;
}

static vicino_status visit_segments(vc_walk *walk) {
    const vicino_index *data = walk->dfs.data;
    uint64_t end = vc_index_leaves(data);
    for (size_t i = data->segment_count; i-- > 0;) {
        const vc_segment *segment = &data->segments[i];
        const uint64_t first = end - segment->record.leaves;
        VC_TRY(visit(walk, &(vc_descent){.segment = segment},
                     &(subtree){.ref = vc_segment_root(segment), {first, end}, first}));
        end = first;
    }
    return VICINO_OK;
}

vicino_status vc_walk_other_leaves(vc_walk *walk) {
    if (has_boxes(walk)) {
        return visit_segments(walk);
    }
    while (next_point(walk)) {
        VC_TRY(fetch_own_leaf(walk));
        vc_group_coordinates(&walk->segment->layout, own_group(walk, walk->walking / VC_GROUP),
                             walk->walking % VC_GROUP, walk->dfs.coordinates);
        VC_TRY(visit_segments(walk));
        VC_TRY(vc_check(walk->dfs.cursor->ctx));
    }
    return VICINO_OK;
}
