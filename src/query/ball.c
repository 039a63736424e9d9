#include "query/ball.h"

#include "metric/sphere.h"

/* The counterpart of vc_space_reach(): two points whose positions are no farther apart than this,
 * less the slack, are within `distance`. The margin also covers the rounding of a box's bound. */
static double sure_reach(const vc_space *space, double distance) {
    const double rounding = 1 - 0x1p-38;
    if (!space->embedded) {
        return distance * space->least_stretch * rounding;
    }
    const double angle = distance / (space->metric == VC_HAVERSINE ? VC_EARTH_RADIUS : 1);
    return angle * rounding > M_PI ? INFINITY : vc_chord(angle) * rounding;
}

vc_shell vc_shell_of(const vc_space *space, double radius, double slack, bool excludes_coincident) {
    return (vc_shell){vc_space_reach(space, radius) + slack, sure_reach(space, radius) - slack,
                      excludes_coincident ? slack : -1};
}

/* No point of the box has a greater norm. */
static double farthest(const vc_ball *ball, vc_boxes boxes, size_t number) {
    const vc_space *space = &ball->data->space;
    double norm = 0;
    for (size_t axis = 0; axis < space->axes; axis++) {
        const vc_interval held = vc_boxes_interval(space, boxes, number, axis);
        double gap = vc_greater(ball->center[axis] - held.low, held.high - ball->center[axis]);
        if (space->periods && space->periods[axis] > 0) {
            gap = vc_lesser(gap, space->periods[axis] / 2);
        }
        norm = space->norm == VC_NORM_MAX  ? vc_greater(norm, gap)
               : space->norm == VC_NORM_L2 ? norm + gap * gap
               : space->norm == VC_NORM_L1 ? norm + gap
                                           : norm + (gap > 0);
    }
    return norm;
}

static bool is_inside(const vc_ball *ball, vc_boxes boxes, size_t number, double nearest) {
    const vc_space *space = &ball->data->space;
    const double inner = vc_norm_below(space, ball->shell.inner);
    return nearest <= inner && nearest > vc_norm_above(space, ball->shell.hollow) &&
           farthest(ball, boxes, number) <= inner;
}

static size_t list_touched(const vc_ball *ball, vc_boxes boxes, double *norms, uint8_t *numbers) {
    const vc_space *space = &ball->data->space;
    return vc_boxes_within(ball->bounds, space, ball->center, boxes,
                           vc_norm_above(space, ball->shell.outer), norms, numbers);
}

static vicino_status walk_leaf(vc_ball *ball, const vc_segment *segment, vc_ref ref) {
    vc_leaf leaf;
    VC_TRY(vc_cursor_leaf(ball->cursor, segment, vc_ref_number(ref), &leaf));
    double norms[VC_MAX_LEAF_GROUPS];
    uint8_t groups[VC_MAX_LEAF_GROUPS] = {0};
    const size_t count = list_touched(ball, leaf.boxes, norms, groups);
    for (const uint8_t *group = groups; group < groups + count && !ball->gave_up; group++) {
        if (is_inside(ball, leaf.boxes, *group, norms[*group])) {
            ball->whole += (uint64_t)__builtin_popcount(vc_leaf_live(&leaf, *group));
        } else {
            ball->gave_up = !ball->touch(ball, &segment->layout, &leaf, *group);
        }
    }
    return VICINO_OK;
}

static vicino_status walk_node(vc_ball *ball, const vc_segment *segment, vc_ref ref, size_t depth);

static vicino_status walk_child(vc_ball *ball, const vc_segment *segment, vc_ref ref, size_t depth,
                                uint64_t points, bool inside) {
    /* Boxes cannot settle duplicates on the ball's surface, or at a center that is left out. */
    if (!inside && (ref & VC_REF_UNIFORM) && ball->wants) {
        vc_leaf leaf;
        VC_TRY(vc_cursor_first_leaf(ball->cursor, segment, ref, depth, &leaf));
        inside = ball->wants(ball, &segment->layout, leaf.groups);
        if (!inside) {
            return VICINO_OK;
        }
    }
    /* A node's totals include the points that were deleted since. */
    if (inside && segment->record.deleted == 0) {
        ball->whole += points;
        return VICINO_OK;
    }
    return ref & VC_REF_LEAF ? walk_leaf(ball, segment, ref) : walk_node(ball, segment, ref, depth);
}

static vicino_status walk_node(vc_ball *ball, const vc_segment *segment, vc_ref ref, size_t depth) {
    vc_node node;
    VC_TRY(vc_cursor_node(ball->cursor, segment, ref, depth, &node));
    double norms[VC_MAX_ARITY];
    uint8_t children[VC_MAX_ARITY] = {0};
    const size_t count = list_touched(ball, node.boxes, norms, children);
    for (const uint8_t *child = children; child < children + count && !ball->gave_up; child++) {
        VC_TRY(walk_child(ball, segment, node.children->refs[*child], depth + 1,
                          node.children->points[*child],
                          is_inside(ball, node.boxes, *child, norms[*child])));
    }
    return VICINO_OK;
}

vicino_status vc_ball_walk(vc_ball *ball) {
    ball->whole = 0;
    ball->gave_up = false;
    for (size_t i = 0; i < ball->data->segment_count && !ball->gave_up; i++) {
        const vc_segment *segment = &ball->data->segments[i];
        VC_TRY(walk_node(ball, segment, vc_segment_root(segment), 0));
    }
    return VICINO_OK;
}
