#include "query/walker.h"

#include "base/memory.h"

/* Passed down in place of the distance that all points of a uniform subtree share. */
static const double VARIES = -1;

typedef struct branch {
    double norm;
    uint64_t order; /* among equal norms */
    size_t number;
} branch;

size_t vc_walker_memory(const vc_space *space) {
    return (2 * space->dimensions + space->axes) * sizeof(double) + VC_DISK_PAGE;
}

vicino_status vc_walker_init(vc_walker *walker, vc_cursor *cursor, const vicino_index *data,
                             double slack) {
    const vc_space *space = &data->space;
    *walker = (vc_walker){.excluded_id = VC_NO_ID,
                          .cursor = cursor,
                          .data = data,
                          .bounds = VC_KERNEL_FOR(vc_bounds, cursor->ctx->isa),
                          .slack = slack};
    VC_TRY(
        VC_NEW(cursor->ctx, walker->coordinates, 2 * space->dimensions + space->axes, "searching"));
    walker->candidate = walker->coordinates + space->dimensions;
    walker->position = walker->candidate + space->dimensions;
    return VICINO_OK;
}

void vc_walker_free(vc_walker *walker) {
    if (walker->cursor) {
        walker->cursor->ctx->counters.distances += walker->distances;
        vc_free(walker->cursor->ctx, walker->coordinates);
    }
    *walker = (vc_walker){0};
}

void vc_walker_aim(vc_walker *walker, const vc_layout *layout, const char *group, size_t slot) {
    const vc_space *space = layout->space;
    vc_group_coordinates(layout, group, slot, walker->coordinates);
    for (size_t axis = 0; axis < space->axes; axis++) {
        const double value = vc_value_at(group, space->axis_type, axis * VC_GROUP + slot);
        walker->position[axis] = space->periods ? vc_wrap(value, space->periods[axis]) : value;
    }
}

void vc_walker_limit(vc_walker *walker, vc_neighbor limit) {
    const vc_space *space = &walker->data->space;
    const double reach = vc_space_reach(space, limit.distance) + walker->slack;
    walker->limit = limit;
    walker->norm_limit = space->norm == VC_NORM_L2 ? reach * reach + VC_TINY_SUM : reach;
}

/* The distance that a norm stands for, or VARIES where only vc_distance() can tell. */
static double distance_of_norm(const vc_space *space, double norm) {
    if (!space->norm_is_distance) {
        return VARIES;
    }
    return space->norm != VC_NORM_L2 ? norm : norm >= VC_TINY_SUM ? sqrt(norm) : VARIES;
}

static double distance_to(vc_walker *walker, const vc_layout *layout, const char *group,
                          size_t slot) {
    vc_group_coordinates(layout, group, slot, walker->candidate);
    return vc_distance(layout->space, walker->coordinates, walker->candidate);
}

/* Whether nothing in a box can be nearer than the limit, so that only lesser ids matter. */
static bool can_only_tie(const vc_walker *walker, double norm, double shared) {
    const double least = shared != VARIES ? shared : distance_of_norm(&walker->data->space, norm);
    return vc_greater(least, 0) >= walker->limit.distance;
}

static vicino_status scan_group(vc_walker *walker, const vc_layout *layout, const char *group,
                                uint32_t live, double shared) {
    double norms[VC_GROUP];
    uint32_t near = live;
    if (shared == VARIES) {
        near &= walker->bounds->to_group(layout->space, walker->position, group, walker->norm_limit,
                                         norms);
        walker->distances += VC_GROUP;
    }
    for (; near; near &= near - 1) {
        const size_t slot = (size_t)__builtin_ctz(near);
        vc_neighbor found = {shared, vc_group_id(layout, group, slot)};
        if (shared == VARIES) {
            if (norms[slot] > walker->norm_limit) {
                continue;
            }
            found.distance = distance_of_norm(layout->space, norms[slot]);
            if (found.distance == VARIES) {
                found.distance = distance_to(walker, layout, group, slot);
            }
        }
        if (vc_ranks_before(found, walker->limit) && found.id != walker->excluded_id &&
            !(walker->excludes_coincident && found.distance == 0)) {
            VC_TRY(walker->receive(walker, found));
        }
    }
    return VICINO_OK;
}

/* Lists the boxes within the limit, nearest first. `orders` may be NULL. */
static size_t list_branches(const vc_walker *walker, const double *norms, const uint64_t *orders,
                            size_t count, branch *list) {
    size_t listed = 0;
    for (size_t i = 0; i < count; i++) {
        list[listed] = (branch){norms[i], orders ? orders[i] : i, i};
        listed += norms[i] <= walker->norm_limit;
    }
    for (size_t i = 1; i < listed; i++) {
        const branch next = list[i];
        size_t at = i;
        for (; at > 0 && vc_ranks_before((vc_neighbor){next.norm, next.order},
                                         (vc_neighbor){list[at - 1].norm, list[at - 1].order});
             at--) {
            list[at] = list[at - 1];
        }
        list[at] = next;
    }
    return listed;
}

static uint64_t least_id_in(const vc_layout *layout, const char *group) {
    uint64_t least = VC_NO_ID;
    for (size_t slot = 0; slot < VC_GROUP; slot++) {
        least = vc_min(least, vc_group_id(layout, group, slot));
    }
    return least;
}

static vicino_status walk_leaf(vc_walker *walker, const vc_segment *segment, vc_ref ref,
                               double shared) {
    const vc_layout *layout = &segment->layout;
    vc_leaf leaf;
    VC_TRY(vc_cursor_leaf(walker->cursor, segment, vc_ref_number(ref), &leaf));
    double norms[VC_MAX_LEAF_GROUPS];
    walker->bounds->to_boxes(layout->space, walker->position, leaf.boxes, norms);
    /* The nearest group tightens the limit so much that few others are left to sort. */
    size_t nearest = 0;
    for (size_t g = 1; g < leaf.boxes.count; g++) {
        nearest = norms[g] < norms[nearest] ? g : nearest;
    }
    if (norms[nearest] > walker->norm_limit) {
        return VICINO_OK;
    }
    VC_TRY(scan_group(walker, layout, vc_leaf_group(layout, &leaf, nearest),
                      vc_leaf_live(&leaf, nearest), shared));
    norms[nearest] = NAN;

    branch groups[VC_MAX_LEAF_GROUPS];
    const size_t count = list_branches(walker, norms, NULL, leaf.boxes.count, groups);
    for (const branch *next = groups; next < groups + count && next->norm <= walker->norm_limit;
         next++) {
        const char *group = vc_leaf_group(layout, &leaf, next->number);
        if (!can_only_tie(walker, next->norm, shared) ||
            least_id_in(layout, group) < walker->limit.id) {
            VC_TRY(scan_group(walker, layout, group, vc_leaf_live(&leaf, next->number), shared));
        }
    }
    return VICINO_OK;
}

/* The distance to the first point of a subtree. */
static vicino_status measure_uniform(vc_walker *walker, const vc_segment *segment, vc_ref ref,
                                     size_t depth, double *distance) {
    for (; !(ref & VC_REF_LEAF); depth++) {
        vc_node node;
        VC_TRY(vc_cursor_node(walker->cursor, segment, ref, depth, &node));
        ref = node.children->refs[0];
    }
    vc_leaf leaf;
    VC_TRY(vc_cursor_leaf(walker->cursor, segment, vc_ref_number(ref), &leaf));
    *distance = distance_to(walker, &segment->layout, leaf.groups, 0);
    walker->distances++;
    return VICINO_OK;
}

static vicino_status walk_node(vc_walker *walker, const vc_segment *segment, vc_ref ref,
                               size_t depth, double shared);

/* A box gives an exact bound only where the norm is the distance. For a subtree of duplicates, one
 * of its points gives it under any metric. */
static vicino_status walk_child(vc_walker *walker, const vc_segment *segment, vc_ref ref,
                                uint64_t least_id, size_t depth, double shared) {
    if (shared == VARIES && (ref & VC_REF_UNIFORM)) {
        VC_TRY(measure_uniform(walker, segment, ref, depth, &shared));
        if (!vc_ranks_before((vc_neighbor){shared, least_id}, walker->limit) ||
            (walker->excludes_coincident && shared == 0)) {
            return VICINO_OK;
        }
    }
    return ref & VC_REF_LEAF ? walk_leaf(walker, segment, ref, shared)
                             : walk_node(walker, segment, ref, depth, shared);
}

static vicino_status walk_node(vc_walker *walker, const vc_segment *segment, vc_ref ref,
                               size_t depth, double shared) {
    vc_node node;
    VC_TRY(vc_cursor_node(walker->cursor, segment, ref, depth, &node));
    double norms[VC_MAX_ARITY];
    branch children[VC_MAX_ARITY];
    walker->bounds->to_boxes(segment->layout.space, walker->position, node.boxes, norms);
    const size_t count =
        list_branches(walker, norms, node.children->least_ids, node.boxes.count, children);
    for (const branch *next = children; next < children + count && next->norm <= walker->norm_limit;
         next++) {
        if (next->order < walker->limit.id || !can_only_tie(walker, next->norm, shared)) {
            VC_TRY(walk_child(walker, segment, node.children->refs[next->number], next->order,
                              depth + 1, shared));
        }
    }
    return VICINO_OK;
}

vicino_status vc_walk(vc_walker *walker) {
    for (size_t i = 0; i < walker->data->segment_count; i++) {
        const vc_segment *segment = &walker->data->segments[i];
        VC_TRY(walk_node(walker, segment, vc_segment_root(segment), 0, VARIES));
    }
    return vc_check(walker->cursor->ctx);
}
