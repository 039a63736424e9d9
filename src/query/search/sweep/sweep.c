/* One query's sweep: it locates itself among sorted points, and measures outwards from there until
 * the gap on the sorted axis alone exceeds its limit.
 *
 * It does so in its own strip, then in those above and below while they can hold a nearer point;
 * and in the nearest block, then in the others, all into one list. A plain sweep is the case of one
 * strip to a block. Each step gives a group of points to the depth-first search, which measures and
 * ranks them.
 *
 * On a periodic axis the sorted points form a ring. The two directions share it, so no point is met
 * twice, and what both leave is an arc whose nearest points are its ends.
 */
#include "query/search/norms.h"
#include "query/search/sweep/strips.h"

enum { LEFT, RIGHT, SIDES };

/* The query on one axis. */
typedef struct axis_query {
    double position;
    double period;
} axis_query;

static axis_query query_on(const vc_dfs *dfs, size_t axis) {
    const double *periods = dfs->data->space.periods;
    return (axis_query){dfs->position[axis], periods ? periods[axis] : 0};
}

VC_INLINE double gap_to(axis_query query, vc_interval held) {
    const double below = held.low - query.position;
    const double above = query.position - held.high;
    const double gap = vc_greater(below, above);
    if (gap <= 0 || query.period == 0) {
        return vc_greater(gap, 0);
    }
    return vc_greater(vc_lesser(gap, query.period + vc_lesser(below, above)), 0);
}

/* Takes sorted items outwards from `start`, which is the first on the right. */
typedef struct outwards {
    size_t count;
    size_t start;
    bool wraps;
    size_t taken[SIDES];
} outwards;

VC_INLINE bool has_next(const outwards *items, size_t side) {
    return items->wraps
               ? items->taken[LEFT] + items->taken[RIGHT] < items->count
               : items->taken[side] < (side == LEFT ? items->start : items->count - items->start);
}

VC_INLINE size_t next_on(const outwards *items, size_t side) {
    const size_t number = side == LEFT ? items->start + items->count - 1 - items->taken[LEFT]
                                       : items->start + items->taken[RIGHT];
    return number < items->count ? number : number - items->count;
}

/* ---- Along a strip ---- */

/* The latest leaf that was needed, and the number of its first group. */
typedef struct held_leaf {
    vc_leaf leaf;
    size_t first_group;
} held_leaf;

typedef struct strip_sweep {
    vc_dfs *dfs;
    const vc_segment *segment;
    const vc_strip *strip;
    size_t axis;
    axis_query query;
    double strip_norm;
    outwards groups;
    held_leaf held[SIDES];
} strip_sweep;

/* Holds the leaf with a group of the strip, and turns `*group` into its number in that leaf. */
VC_INLINE vicino_status hold(const strip_sweep *sweep, held_leaf *held, size_t *group) {
    const size_t wanted = sweep->strip->first / VC_GROUP + *group;
    if (wanted - held->first_group >= held->leaf.boxes.count) {
        const size_t leaf_groups = sweep->segment->layout.leaf_size / VC_GROUP;
        VC_TRY(
            vc_cursor_leaf(sweep->dfs->cursor, sweep->segment, wanted / leaf_groups, &held->leaf));
        held->first_group = wanted / leaf_groups * leaf_groups;
    }
    *group = wanted - held->first_group;
    return VICINO_OK;
}

VC_INLINE vc_interval span_of(const strip_sweep *sweep, const held_leaf *held, size_t group) {
    return vc_boxes_interval(sweep->segment->layout.space, held->leaf.boxes, group, sweep->axis);
}

/* Starts at the first group that is not wholly to the left of the query. */
static vicino_status find_start(strip_sweep *sweep) {
    size_t start = 0;
    for (size_t left = sweep->groups.count; left > 0; left /= 2) {
        size_t middle = start + left / 2;
        VC_TRY(hold(sweep, &sweep->held[RIGHT], &middle));
        const bool is_left =
            span_of(sweep, &sweep->held[RIGHT], middle).high < sweep->query.position;
        start += is_left ? left - left / 2 : 0;
    }
    sweep->groups.start = start;
    sweep->held[LEFT] = sweep->held[RIGHT];
    return VICINO_OK;
}

/* Measures the next group on one side, or else closes that side. */
VC_INLINE vicino_status step(strip_sweep *sweep, size_t side, bool *is_open) {
    *is_open = has_next(&sweep->groups, side);
    if (!*is_open) {
        return VICINO_OK;
    }
    held_leaf *held = &sweep->held[side];
    size_t group = next_on(&sweep->groups, side);
    const size_t points = vc_min(sweep->strip->points - group * VC_GROUP, VC_GROUP);
    VC_TRY(hold(sweep, held, &group));
    const double gap = gap_to(sweep->query, span_of(sweep, held, group));
    *is_open = vc_norm_with_gap(&sweep->dfs->data->space, sweep->strip_norm, gap) <=
               sweep->dfs->norm_limit;
    if (!*is_open) {
        return VICINO_OK;
    }
    sweep->groups.taken[side]++;
    const vc_layout *layout = &sweep->segment->layout;
    return vc_dfs_test_group(sweep->dfs, layout, vc_leaf_group(layout, &held->leaf, group),
                             (1U << points) - 1);
}

static vicino_status sweep_strip(vc_dfs *dfs, const vc_strip *strip, size_t axis, double strip_norm,
                                 bool alternates) {
    const axis_query query = query_on(dfs, axis);
    strip_sweep sweep = {
        .dfs = dfs,
        .segment = dfs->data->segments,
        .strip = strip,
        .axis = axis,
        .query = query,
        .strip_norm = strip_norm,
        .groups = {.count = vc_div_up(strip->points, VC_GROUP), .wraps = query.period > 0}};
    VC_TRY(find_start(&sweep));
    bool goes_left = true;
    bool goes_right = true;
    /* The query's own group, which has points on both sides of it. */
    VC_TRY(step(&sweep, RIGHT, &goes_right));
    while (goes_left || goes_right) {
        if (goes_left) {
            VC_TRY(step(&sweep, LEFT, &goes_left));
        }
        if (goes_right && (alternates || !goes_left)) {
            VC_TRY(step(&sweep, RIGHT, &goes_right));
        }
    }
    return VICINO_OK;
}

/* ---- Across the strips of a block ---- */

static size_t first_strip_not_below(const vc_block *block, double position) {
    size_t start = 0;
    for (size_t left = block->strip_count; left > 0; left /= 2) {
        start += block->strips[start + left / 2].across.high < position ? left - left / 2 : 0;
    }
    return start;
}

/* Takes the nearer of the next strips above and below, until that is beyond the limit. */
static vicino_status sweep_block(vc_dfs *dfs, const vc_block *block, bool alternates) {
    const axis_query query = query_on(dfs, block->across);
    outwards strips = {.count = block->strip_count,
                       .start = first_strip_not_below(block, query.position),
                       .wraps = query.period > 0};
    while (has_next(&strips, LEFT) || has_next(&strips, RIGHT)) {
        double gaps[SIDES];
        for (size_t side = 0; side < SIDES; side++) {
            gaps[side] = has_next(&strips, side)
                             ? gap_to(query, block->strips[next_on(&strips, side)].across)
                             : INFINITY;
        }
        const size_t side = gaps[LEFT] < gaps[RIGHT] ? LEFT : RIGHT;
        const double norm = vc_norm_with_gap(&dfs->data->space, 0, gaps[side]);
        if (norm > dfs->norm_limit) {
            break;
        }
        VC_TRY(sweep_strip(dfs, &block->strips[next_on(&strips, side)], block->along, norm,
                           alternates));
        strips.taken[side]++;
    }
    return VICINO_OK;
}

/* ---- Over the blocks ---- */

static double norm_to(const vc_dfs *dfs, const vc_block *block) {
    double norm = 0;
    for (size_t axis = 0; axis < vc_min(dfs->data->space.axes, VC_BLOCK_AXES); axis++) {
        norm = vc_norm_with_gap(&dfs->data->space, norm,
                                gap_to(query_on(dfs, axis), block->box[axis]));
    }
    return norm;
}

/* Boxes overlap, so several may hold the query. The home block goes first among those: queries come
 * in tree order, so it is likely to give this one a tight limit too. */
static size_t nearest_block(const vc_sweeper *sweeper, const vc_dfs *dfs) {
    size_t nearest = sweeper->home;
    double least = norm_to(dfs, &sweeper->strips->blocks[nearest]);
    for (size_t i = 0; least > 0 && i < sweeper->strips->block_count; i++) {
        const double norm = norm_to(dfs, &sweeper->strips->blocks[i]);
        nearest = norm < least ? i : nearest;
        least = vc_lesser(norm, least);
    }
    return nearest;
}

vicino_status vc_sweep(vc_sweeper *sweeper, vc_dfs *dfs) {
    const vc_strips *strips = sweeper->strips;
    if (!strips) {
        return vc_dfs_run(dfs);
    }
    outwards blocks = {
        .count = strips->block_count, .start = nearest_block(sweeper, dfs), .wraps = true};
    for (size_t side = RIGHT; has_next(&blocks, side); blocks.taken[side]++, side = RIGHT - side) {
        const size_t number = next_on(&blocks, side);
        const double limit_before = dfs->norm_limit;
        if (norm_to(dfs, &strips->blocks[number]) <= limit_before) {
            VC_TRY(sweep_block(dfs, &strips->blocks[number], strips->alternates));
            sweeper->home = dfs->norm_limit < limit_before ? number : sweeper->home;
        }
    }
    return vc_check(dfs->cursor->ctx);
}
