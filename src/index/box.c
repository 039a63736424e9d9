#include "index/box.h"

typedef enum overlap { OUTSIDE, PARTLY, INSIDE } overlap;

typedef struct box_walk {
    const vc_box *box;
    vc_cursor *cursor;
    const vc_segment *segment;
    vc_box_fn visit;
    void *user;
    uint64_t *whole; /* where to add the points of subtrees inside, or NULL to visit them */
} box_walk;

static overlap overlap_of(const vc_box *box, vc_boxes boxes, size_t number) {
    const vc_space *space = &box->index->space;
    if (!vc_index_has_boxes(box->index)) {
        return PARTLY;
    }
    bool inside = !space->embedded;
    for (size_t axis = 0; axis < space->axes; axis++) {
        const vc_interval wanted = box->positions[axis];
        const vc_interval held = vc_boxes_interval(space, boxes, number, axis);
        const bool below = held.high < wanted.low;
        const bool above = held.low > wanted.high;
        if (wanted.low <= wanted.high ? below || above : below && above) {
            return OUTSIDE;
        }
        /* A wrapped position does not say in which period its coordinate lies. */
        const bool wraps = space->periods && space->periods[axis] > 0;
        inside = inside && box->coordinates[axis].low <= (wraps ? -INFINITY : held.low) &&
                 box->coordinates[axis].high >= (wraps ? INFINITY : held.high);
    }
    return inside ? INSIDE : PARTLY;
}

static uint32_t slots_inside(const vc_box *box, const vc_layout *layout, const char *group,
                             uint32_t slots) {
    const vc_space *space = layout->space;
    const char *values = group + vc_group_coordinates_offset(layout);
    for (size_t axis = 0; slots && axis < space->dimensions; axis++) {
        const vc_interval wanted = box->coordinates[axis];
        for (size_t slot = 0; slot < VC_GROUP; slot++) {
            const double value = vc_value_at(values, space->dtype, axis * VC_GROUP + slot);
            slots &= ~((uint32_t)((value < wanted.low) | (value > wanted.high)) << slot);
        }
    }
    return slots;
}

static vicino_status walk_leaf(const box_walk *walk, uint64_t number) {
    if (!vc_trace_leaf(walk->cursor, walk->segment, number)) {
        return VICINO_OK;
    }
    const vc_layout *layout = &walk->segment->layout;
    vc_leaf leaf;
    VC_TRY(vc_cursor_leaf(walk->cursor, walk->segment, number, &leaf));
    for (size_t group = 0; group < leaf.boxes.count; group++) {
        const overlap part = overlap_of(walk->box, leaf.boxes, group);
        if (part == OUTSIDE) {
            continue;
        }
        vc_trace_group(walk->cursor, &leaf, group);
        vc_box_hits hits = {walk->segment, number, &leaf, group, vc_leaf_live(&leaf, group)};
        if (part == PARTLY) {
            hits.slots =
                slots_inside(walk->box, layout, vc_leaf_group(layout, &leaf, group), hits.slots);
        }
        if (hits.slots) {
            VC_TRY(walk->visit(walk->user, &hits));
        }
    }
    return VICINO_OK;
}

static vicino_status walk_node(const box_walk *walk, vc_ref ref, size_t depth) {
    vc_node node;
    VC_TRY(vc_cursor_node(walk->cursor, walk->segment, ref, depth, &node));
    /* Copied, since the map may be released while a child is walked. */
    const vc_node_children children = *node.children;
    overlap parts[VC_MAX_ARITY] = {0};
    for (size_t i = 0; i < children.count; i++) {
        parts[i] = overlap_of(walk->box, node.boxes, i);
    }
    for (size_t i = 0; i < children.count; i++) {
        const vc_ref child = children.refs[i];
        if (parts[i] == INSIDE && walk->whole) {
            *walk->whole += children.points[i];
        } else if (parts[i] != OUTSIDE) {
            VC_TRY(child & VC_REF_LEAF ? walk_leaf(walk, vc_ref_number(child))
                                       : walk_node(walk, child, depth + 1));
        }
    }
    return VICINO_OK;
}

static vicino_status walk_segment(const box_walk *walk) {
    if (vc_index_has_boxes(walk->box->index)) {
        return walk_node(walk, vc_segment_root(walk->segment), 0);
    }
    for (uint64_t number = 0; number < walk->segment->record.leaves; number++) {
        VC_TRY(walk_leaf(walk, number));
    }
    return VICINO_OK;
}

vicino_status vc_box_visit(const vc_box *box, vc_cursor *cursor, const vc_segment *segment,
                           vc_box_fn visit, void *user) {
    return walk_segment(&(box_walk){box, cursor, segment, visit, user, NULL});
}

static vicino_status count_hits(void *count, const vc_box_hits *hits) {
    *(uint64_t *)count += (uint64_t)__builtin_popcount(hits->slots);
    return VICINO_OK;
}

vicino_status vc_box_count(const vc_box *box, vc_cursor *cursor, const vc_segment *segment,
                           uint64_t *count) {
    /* A node's totals include the points that were deleted since. */
    uint64_t *whole = segment->record.deleted ? NULL : count;
    return walk_segment(&(box_walk){box, cursor, segment, count_hits, count, whole});
}
