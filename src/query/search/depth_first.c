#include "query/search/depth_first.h"

#include "base/memory.h"
#include "index/vantage.h"
#include "query/search/norms.h"

/* Above this many axes, testing a group's trails first saves more than it costs. */
enum { CHEAP_AXES = 16 };

typedef struct branch {
    double norm;
    uint64_t order; /* among equal norms */
    size_t number;
} branch;

size_t vc_dfs_memory(const vc_space *space) {
    return (2 * space->dimensions + space->axes) * sizeof(double) + VC_DISK_PAGE;
}

vicino_status vc_dfs_init(vc_dfs *dfs, vc_cursor *cursor, const vicino_index *data, double slack) {
    const vc_space *space = &data->space;
    *dfs = (vc_dfs){.excluded_id = VC_NO_ID,
                    .cursor = cursor,
                    .data = data,
                    .bounds = VC_KERNEL_FOR(vc_bounds, cursor->ctx->isa),
                    .trails = VC_KERNEL_FOR(vc_trail_kernel, cursor->ctx->isa),
                    .slack = slack};
    VC_TRY(VC_NEW(cursor->ctx, dfs->candidate, 2 * space->dimensions + space->axes, "searching"));
    dfs->coordinates = dfs->candidate + space->dimensions;
    dfs->position = dfs->coordinates + space->dimensions;
    return VICINO_OK;
}

void vc_dfs_free(vc_dfs *dfs) {
    if (dfs->cursor) {
        dfs->cursor->ctx->counters.distances += dfs->distances;
        vc_free(dfs->cursor->ctx, dfs->candidate);
    }
    *dfs = (vc_dfs){0};
}

void vc_dfs_set_query(vc_dfs *dfs, const vc_layout *layout, const char *group, size_t slot) {
    const vc_space *space = layout->space;
    vc_group_coordinates(layout, group, slot, dfs->coordinates);
    for (size_t axis = 0; axis < space->axes; axis++) {
        dfs->position[axis] = vc_group_position(space, group, axis, slot);
    }
}

vicino_status vc_check_query(vicino_context *ctx, const vc_space *space, const double *point,
                             size_t dimensions) {
    if (dimensions != space->dimensions) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT,
                       "the query has %zu dimensions, but the data has %zu", dimensions,
                       space->dimensions);
    }
    size_t axis = 0;
    const char *fault = vc_space_fault(space, point, &axis);
    if (fault) {
        return vc_fail(ctx, VICINO_ERROR_INPUT, "the query, coordinate %zu: %g %s", axis + 1,
                       point[axis], fault);
    }
    return VICINO_OK;
}

vicino_status vc_dfs_set_point(vc_dfs *dfs, const double *point, size_t dimensions,
                               double data_slack) {
    const vc_space *space = &dfs->data->space;
    VC_TRY(vc_check_query(dfs->cursor->ctx, space, point, dimensions));
    double magnitude = 0;
    for (size_t axis = 0; axis < dimensions; axis++) {
        magnitude = vc_greater(magnitude, fabs(point[axis]));
        dfs->coordinates[axis] = point[axis];
        dfs->position[axis] = vc_wrap_on(space, axis, point[axis]);
    }
    if (space->embedded) {
        vc_space_embed(space, point, dfs->position);
    }
    dfs->slack = data_slack + vc_space_slack(space, magnitude);
    return VICINO_OK;
}

static bool is_vp(const vc_dfs *dfs) {
    return dfs->data->shape.tree == VC_TREE_VP;
}

void vc_dfs_set_limit(vc_dfs *dfs, vc_neighbor limit) {
    const vc_space *space = &dfs->data->space;
    const double max_gap = vc_space_max_gap(space, limit.distance) + dfs->slack;
    dfs->limit = limit;
    dfs->norm_limit = vc_norm_above(space, max_gap);
    dfs->box_limit = is_vp(dfs) ? limit.distance * (1 + VC_TRAIL_ERROR) : dfs->norm_limit;
}

/* The distance that a norm stands for, or VC_VARIES where only vc_distance() can tell. */
static double distance_of_norm(const vc_space *space, double norm) {
    return vc_norm_tells_distance(space, norm) ? vc_norm_length(space, norm) : VC_VARIES;
}

static vicino_status distance_to(vc_dfs *dfs, const vc_layout *layout, const char *group,
                                 size_t slot, double *distance) {
    dfs->scalar_distances++;
    vc_group_coordinates(layout, group, slot, dfs->candidate);
    return vc_checked_distance(dfs->cursor->ctx, layout->space, dfs->coordinates, dfs->candidate,
                               distance);
}

/* Whether nothing in a box can be nearer than the limit, so that only lesser ids matter. */
static bool can_only_tie(const vc_dfs *dfs, const vc_descent *path, double norm) {
    const double least = path->shared != VC_VARIES || is_vp(dfs)
                             ? path->shared
                             : distance_of_norm(&dfs->data->space, norm);
    return vc_greater(least, 0) >= dfs->limit.distance;
}

VC_INLINE vicino_status offer(vc_dfs *dfs, const vc_layout *layout, const char *group, size_t slot,
                              double distance) {
    const vc_neighbor found = {distance, vc_group_id(layout, group, slot)};
    if (!vc_ranks_before(found, dfs->limit) || found.id == dfs->excluded_id ||
        (dfs->excludes_coincident && distance == 0)) {
        return VICINO_OK;
    }
    if (dfs->gives_coordinates) {
        vc_group_coordinates(layout, group, slot, dfs->candidate);
    }
    return dfs->receive(dfs, found);
}

vicino_status vc_dfs_test_group(vc_dfs *dfs, const vc_layout *layout, const char *group,
                                uint32_t slots) {
    const bool has_norm = layout->space->norm != VC_NO_NORM;
    double norms[VC_GROUP];
    dfs->distances += has_norm ? VC_GROUP : (size_t)__builtin_popcount(slots);
    if (has_norm) {
        slots &= dfs->bounds->to_group(layout->space, dfs->position, group, dfs->norm_limit, norms);
    }
    for (; slots; slots &= slots - 1) {
        const size_t slot = (size_t)__builtin_ctz(slots);
        if (has_norm && norms[slot] > dfs->norm_limit) {
            continue;
        }
        double distance = has_norm ? distance_of_norm(layout->space, norms[slot]) : VC_VARIES;
        if (distance == VC_VARIES) {
            VC_TRY(distance_to(dfs, layout, group, slot, &distance));
        }
        VC_TRY(offer(dfs, layout, group, slot, distance));
    }
    return VICINO_OK;
}

vicino_status vc_dfs_visit_group(vc_dfs *dfs, const vc_descent *path, const vc_leaf *leaf,
                                 size_t number) {
    const vc_layout *layout = &path->segment->layout;
    const char *group = vc_leaf_group(layout, leaf, number);
    uint32_t slots = vc_leaf_live(leaf, number);
    vc_trace_group(dfs->cursor, leaf, number);
    if (path->shared != VC_VARIES) {
        for (; slots; slots &= slots - 1) {
            VC_TRY(offer(dfs, layout, group, (size_t)__builtin_ctz(slots), path->shared));
        }
    } else if (is_vp(dfs) &&
               (layout->space->axes > CHEAP_AXES || layout->space->norm == VC_NO_NORM)) {
        slots &= dfs->trails->to_group(path->trail, vc_trail_slack(layout->space, dfs->slack),
                                       group + vc_group_trails_offset(layout), dfs->box_limit);
    }
    return slots ? vc_dfs_test_group(dfs, layout, group, slots) : VICINO_OK;
}

/* What no point in each box is nearer than, to be compared with `box_limit`. */
static void bound_boxes(const vc_dfs *dfs, const vc_descent *path, vc_boxes boxes, double *norms) {
    const vc_space *space = &dfs->data->space;
    if (is_vp(dfs)) {
        dfs->trails->to_boxes(path->trail, vc_trail_slack(space, dfs->slack), boxes, norms);
    } else {
        dfs->bounds->to_boxes(space, dfs->position, boxes, norms);
    }
}

/* The converse of vc_dfs_set_limit(): the least distance whose box limit is at least the norm. */
static double least_distance(const vc_dfs *dfs, double norm) {
    const vc_space *space = &dfs->data->space;
    if (is_vp(dfs)) {
        return norm / (1 + VC_TRAIL_ERROR);
    }
    if (space->norm_is_distance) {
        return vc_greater(distance_of_norm(space, norm), 0);
    }
    const double gap = space->norm == VC_NORM_L2 ? sqrt(vc_greater(norm - VC_TINY_SUM, 0)) : norm;
    return vc_space_least_distance(space, gap - dfs->slack);
}

void vc_dfs_least_distances(const vc_dfs *dfs, const vc_descent *path, vc_boxes boxes,
                            double *distances) {
    bound_boxes(dfs, path, boxes, distances);
    for (size_t i = 0; i < boxes.count; i++) {
        distances[i] = path->shared == VC_VARIES ? least_distance(dfs, distances[i]) : path->shared;
    }
}

/* Lists the boxes within the limit. `orders` may be NULL. */
static size_t list_branches(const vc_dfs *dfs, const double *norms, const uint64_t *orders,
                            size_t count, branch *list) {
    size_t listed = 0;
    for (size_t i = 0; i < count; i++) {
        list[listed] = (branch){norms[i], orders ? orders[i] : i, i};
        listed += norms[i] <= dfs->box_limit;
    }
    return listed;
}

static void sort_branches(branch *list, size_t count) {
    for (size_t i = 1; i < count; i++) {
        const branch next = list[i];
        size_t at = i;
        for (; at > 0 && vc_ranks_before((vc_neighbor){next.norm, next.order},
                                         (vc_neighbor){list[at - 1].norm, list[at - 1].order});
             at--) {
            list[at] = list[at - 1];
        }
        list[at] = next;
    }
}

static uint64_t least_id_in(const vc_layout *layout, const char *group) {
    uint64_t least = VC_NO_ID;
    for (size_t slot = 0; slot < VC_GROUP; slot++) {
        least = vc_min(least, vc_group_id(layout, group, slot));
    }
    return least;
}

VC_OWN_FRAME vicino_status walk_leaf(vc_dfs *dfs, const vc_descent *path, vc_ref ref) {
    if (!vc_trace_leaf(dfs->cursor, path->segment, vc_ref_number(ref))) {
        return VICINO_OK;
    }
    const vc_layout *layout = &path->segment->layout;
    vc_leaf leaf = {0};
    VC_TRY(vc_cursor_leaf(dfs->cursor, path->segment, vc_ref_number(ref), &leaf));
    double norms[VC_MAX_LEAF_GROUPS];
    bound_boxes(dfs, path, leaf.boxes, norms);
    /* The nearest group tightens the limit so much that few others are left to sort. */
    size_t nearest = 0;
    for (size_t g = 1; g < leaf.boxes.count; g++) {
        nearest = norms[g] < norms[nearest] ? g : nearest;
    }
    if (norms[nearest] > dfs->box_limit) {
        return VICINO_OK;
    }
    const double limit_before = dfs->box_limit;
    VC_TRY(vc_dfs_visit_group(dfs, path, &leaf, nearest));
    norms[nearest] = NAN;

    branch groups[VC_MAX_LEAF_GROUPS];
    const size_t count = list_branches(dfs, norms, NULL, leaf.boxes.count, groups);
    /* Order matters only while the limit is falling. */
    if (dfs->box_limit < limit_before || isinf(limit_before)) {
        sort_branches(groups, count);
    }
    for (const branch *next = groups; next < groups + count; next++) {
        if (next->norm <= dfs->box_limit &&
            (!can_only_tie(dfs, path, next->norm) ||
             least_id_in(layout, vc_leaf_group(layout, &leaf, next->number)) < dfs->limit.id)) {
            VC_TRY(vc_dfs_visit_group(dfs, path, &leaf, next->number));
        }
    }
    return VICINO_OK;
}

vicino_status vc_dfs_measure_uniform(vc_dfs *dfs, vc_descent *path, vc_ref ref) {
    vc_leaf leaf = {0};
    VC_TRY(vc_cursor_first_leaf(dfs->cursor, path->segment, ref, path->depth, &leaf));
    dfs->distances++;
    return distance_to(dfs, &path->segment->layout, leaf.groups, 0, &path->shared);
}

vicino_status vc_dfs_enter_node(vc_dfs *dfs, vc_descent *path, vc_ref ref, vc_node *node) {
    VC_TRY(vc_cursor_node(dfs->cursor, path->segment, ref, path->depth++, node));
    if (is_vp(dfs)) {
        const vc_layout *layout = &path->segment->layout;
        VC_TRY(vc_trail_extend(dfs->cursor->ctx, layout, node, dfs->coordinates, dfs->candidate,
                               path->trail));
        dfs->distances += layout->vantage_points;
        dfs->scalar_distances += layout->vantage_points;
    }
    return VICINO_OK;
}

/* Lists the children within the limit, nearest first. */
VC_OWN_FRAME size_t order_children(const vc_dfs *dfs, const vc_descent *path, const vc_node *node,
                                   double *norms, uint8_t *numbers) {
    branch children[VC_MAX_ARITY];
    bound_boxes(dfs, path, node->boxes, norms);
    const size_t count =
        list_branches(dfs, norms, node->children->least_ids, node->boxes.count, children);
    sort_branches(children, count);
    for (size_t i = 0; i < count; i++) {
        numbers[i] = (uint8_t)children[i].number;
    }
    return count;
}

/* Its frame is kept small, so that the tallest trees fit a small stack. */
static vicino_status walk(vc_dfs *dfs, const vc_descent *above, vc_ref ref, uint64_t least_id,
                          uint64_t points) {
    vc_descent path = *above;
    /* A box gives an exact bound only where the norm is the distance. For a subtree of duplicates,
     * one of its points gives it under any metric. */
    if (path.shared == VC_VARIES && (ref & VC_REF_UNIFORM)) {
        VC_TRY(vc_dfs_measure_uniform(dfs, &path, ref));
        if (!vc_ranks_before((vc_neighbor){path.shared, least_id}, dfs->limit) ||
            (dfs->excludes_coincident && path.shared == 0)) {
            return VICINO_OK;
        }
        /* A node's totals include the points that were deleted since. */
        if (dfs->receive_copies && path.segment->record.deleted == 0) {
            return dfs->receive_copies(dfs, (vc_neighbor){path.shared, least_id}, points);
        }
    }
    if (ref & VC_REF_LEAF) {
        return walk_leaf(dfs, &path, ref);
    }
    vc_node node;
    VC_TRY(vc_dfs_enter_node(dfs, &path, ref, &node));
    double norms[VC_MAX_ARITY];
    uint8_t numbers[VC_MAX_ARITY];
    const size_t count = order_children(dfs, &path, &node, norms, numbers);
    for (size_t i = 0; i < count && norms[numbers[i]] <= dfs->box_limit; i++) {
        const uint64_t least = node.children->least_ids[numbers[i]];
        if (least < dfs->limit.id || !can_only_tie(dfs, &path, norms[numbers[i]])) {
            VC_TRY(walk(dfs, &path, node.children->refs[numbers[i]], least,
                        node.children->points[numbers[i]]));
        }
    }
    return VICINO_OK;
}

vicino_status vc_dfs_run(vc_dfs *dfs) {
    for (size_t i = 0; i < dfs->data->segment_count; i++) {
        const vc_segment *segment = &dfs->data->segments[i];
        VC_TRY(walk(dfs, &(vc_descent){.segment = segment, .shared = VC_VARIES},
                    vc_segment_root(segment), 0, segment->record.points));
    }
    return vc_check(dfs->cursor->ctx);
}

static vicino_status test_segment(vc_dfs *dfs, const vc_segment *segment) {
    for (uint64_t number = 0; number < segment->record.leaves; number++) {
        vc_leaf leaf;
        VC_TRY(vc_cursor_leaf(dfs->cursor, segment, number, &leaf));
        for (size_t group = 0; group < leaf.boxes.count; group++) {
            VC_TRY(vc_dfs_test_group(dfs, &segment->layout,
                                     vc_leaf_group(&segment->layout, &leaf, group),
                                     vc_leaf_live(&leaf, group)));
        }
    }
    return vc_check(dfs->cursor->ctx);
}

vicino_status vc_dfs_test_all(vc_dfs *dfs) {
    for (size_t i = 0; i < dfs->data->segment_count; i++) {
        VC_TRY(test_segment(dfs, &dfs->data->segments[i]));
    }
    return VICINO_OK;
}
