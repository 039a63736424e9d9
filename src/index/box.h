/* Finds the points whose stored coordinates lie in a box.
 *
 * The tree's boxes bound positions, so the box is first turned into a box of positions: itself on
 * an ordinary axis, its wrapped image on a periodic one, and on the globe a box round its unit
 * vectors. Where there is no such box, every leaf is tested.
 */
#ifndef VC_INDEX_BOX_H
#define VC_INDEX_BOX_H

#include "index/cursor.h"

/* Inclusive. On a periodic axis of positions, low > high runs on through the period's end. */
typedef struct vc_interval {
    double low;
    double high;
} vc_interval;

/* Of intervals that do not run through a period's end. */
VC_INLINE vc_interval vc_interval_union(vc_interval a, vc_interval b) {
    return (vc_interval){vc_lesser(a.low, b.low), vc_greater(a.high, b.high)};
}

/* Whether the trees bound their points by boxes. Searches that need those fall back otherwise. */
static inline bool vc_index_has_boxes(const vicino_index *index) {
    return index->shape.tree != VC_TREE_VP;
}

static inline vc_interval vc_boxes_interval(const vc_space *space, vc_boxes boxes, size_t number,
                                            size_t axis) {
    const size_t at = axis * boxes.stride + number;
    return (vc_interval){
        vc_value_at(boxes.values, space->axis_type, at),
        vc_value_at(boxes.values, space->axis_type, at + space->axes * boxes.stride)};
}

/* Round all the boxes, on one axis. */
static inline vc_interval vc_boxes_span(const vc_space *space, vc_boxes boxes, size_t axis) {
    vc_interval span = {INFINITY, -INFINITY};
    for (size_t i = 0; i < boxes.count; i++) {
        span = vc_interval_union(span, vc_boxes_interval(space, boxes, i, axis));
    }
    return span;
}

/* Sets `corners` to the lows and then the highs of the box round `count` boxes from `first` on. */
VC_INLINE void vc_boxes_bound(const vc_space *space, vc_boxes boxes, size_t first, size_t count,
                              double *corners) {
    const vc_boxes part = {boxes.values + first * vc_dtype_size(space->axis_type), boxes.stride,
                           count};
    for (size_t axis = 0; axis < space->axes; axis++) {
        const vc_interval span = vc_boxes_span(space, part, axis);
        corners[axis] = span.low;
        corners[space->axes + axis] = span.high;
    }
}

typedef struct vc_box {
    const vicino_index *index;
    vc_interval *coordinates; /* [dimensions] */
    vc_interval *positions;   /* [axes] */
} vc_box;

size_t vc_box_memory(const vc_space *space);

/* Checks the caller's box. It needs only the index's schema. Free the box even after a failure. */
vicino_status vc_box_init(vicino_context *ctx, vc_box *box, const vicino_index *index,
                          const vicino_bounds *bounds);
void vc_box_free(vicino_context *ctx, vc_box *box);

/* The live points of one group that lie in the box. */
typedef struct vc_box_hits {
    const vc_segment *segment;
    uint64_t leaf_number;
    const vc_leaf *leaf;
    size_t group;
    uint32_t slots; /* one bit for each; never 0 */
} vc_box_hits;

typedef vicino_status (*vc_box_fn)(void *user, const vc_box_hits *hits);

/* Visits the groups of a leaf together and in order. */
vicino_status vc_box_visit(const vc_box *box, vc_cursor *cursor, const vc_segment *segment,
                           vc_box_fn visit, void *user);

/* Adds to `*count`. Subtrees that lie wholly inside are not read, unless the segment has
 * deleted points. */
vicino_status vc_box_count(const vc_box *box, vc_cursor *cursor, const vc_segment *segment,
                           uint64_t *count);

#endif
