#include "query/search/radius/ball.h"

#include "metric/bit_positions.h"

vc_shell vc_shell_of(const vc_space *space, double radius, double slack, bool excludes_coincident) {
    const double hollow = excludes_coincident ? slack : -1;
    /* Here boxes bound distances to the bit. Without a margin they also settle a whole face of
     * points that lies on the surface, or just beyond it, as whole numbers often do. */
    if (space->norm_is_distance && space->norm != VC_NORM_L2) {
        return (vc_shell){radius, radius, hollow};
    }
    return (vc_shell){vc_space_max_gap(space, radius) + slack,
                      vc_space_sure_gap(space, radius) - slack, hollow};
}

static vc_box_sides sides_of(const vc_ball *ball, const vc_boxes *boxes, size_t first) {
    return ball->bounds->to_shell(&ball->data->space, ball->center, boxes, first, &ball->shell);
}

static uint32_t boxes_at_center(const vc_ball *ball, const vc_boxes *boxes) {
    return ball->bounds->to_shell(&ball->data->space, ball->center, boxes, 0, &(vc_shell_norms){0})
        .touched;
}

static size_t slots_in(uint32_t mask) {
    return vc_bits_in((uint8_t)mask) + vc_bits_in((uint8_t)(mask >> 8));
}

/* The live points in the chosen groups from `first` on. Only a leaf's last group may be short. */
static uint64_t points_in(const vc_leaf *leaf, size_t first, uint32_t chosen) {
    if (!leaf->deleted) {
        const size_t last = leaf->boxes.count - 1 - first;
        const bool has_last = last < VC_GROUP && chosen >> last;
        return VC_GROUP * slots_in(chosen) -
               has_last * (VC_GROUP * leaf->boxes.count - leaf->points);
    }
    uint64_t points = 0;
    for (; chosen; chosen &= chosen - 1) {
        points += slots_in(vc_leaf_live(leaf, first + (size_t)__builtin_ctz(chosen)));
    }
    return points;
}

static bool wants_more(const vc_ball *ball) {
    return !ball->enough || ball->whole <= ball->enough;
}

static vicino_status walk_leaf(vc_ball *ball, const vc_segment *segment, vc_ref ref) {
    vc_leaf leaf;
    VC_TRY(vc_cursor_leaf(ball->cursor, segment, vc_ref_number(ref), &leaf));
    for (size_t first = 0; first < leaf.boxes.count; first += VC_GROUP) {
        const vc_box_sides sides = sides_of(ball, &leaf.boxes, first);
        ball->whole += points_in(&leaf, first, sides.inside);
        for (uint32_t cut = sides.touched & ~sides.inside; cut && wants_more(ball);
             cut &= cut - 1) {
            const size_t number = first + (size_t)__builtin_ctz(cut);
            ball->touch(ball, &segment->layout,
                        (vc_chosen_points){vc_leaf_group(&segment->layout, &leaf, number),
                                           vc_leaf_live(&leaf, number)});
        }
    }
    return VICINO_OK;
}

static vicino_status walk_node(vc_ball *ball, const vc_segment *segment, vc_ref ref, size_t depth);

static vicino_status walk_child(vc_ball *ball, const vc_segment *segment, vc_ref ref, size_t depth,
                                uint64_t points, bool inside) {
    /* Boxes cannot settle duplicates on the ball's surface, or at a center that is left out. */
    if (!inside && (ref & VC_REF_UNIFORM)) {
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
    const vc_box_sides sides = sides_of(ball, &node.boxes, 0);
    /* A count that may end early does so soonest with whole boxes, and then those at the center. */
    const uint32_t central = ball->enough ? boxes_at_center(ball, &node.boxes) : 0;
    for (uint32_t left = sides.touched; left && wants_more(ball);) {
        const int child = __builtin_ctz(left & sides.inside ?: left & central ?: left);
        left &= ~(1U << child);
        VC_TRY(walk_child(ball, segment, node.children->refs[child], depth + 1,
                          node.children->points[child], sides.inside >> child & 1));
    }
    return VICINO_OK;
}

vicino_status vc_ball_walk(vc_ball *ball) {
    ball->whole = 0;
    for (size_t i = 0; i < ball->data->segment_count; i++) {
        const vc_segment *segment = &ball->data->segments[i];
        VC_TRY(walk_node(ball, segment, vc_segment_root(segment), 0));
    }
    return VICINO_OK;
}
