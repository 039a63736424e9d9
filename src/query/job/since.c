#include "query/job/since.h"

#include <float.h>

#include "base/bits.h"
#include "base/memory.h"
#include "base/progress.h"
#include "index/box.h"
#include "index/pass.h"
#include "query/search/depth_first.h"
#include "query/search/norms.h"

static const char PURPOSE[] = "finding what has changed";

/* Covers the rounding of a diameter, and the latitude that a caller's metric has. */
static const double MARGIN = 1 + 0x1p-10;

enum { LEAVES_AT_ONCE = 2048, TASKS_PER_WORKER = 8 };
/* Below this share of the points, most of what is read around the chosen leaves would go unused. */
static const double DENSE_SHARE = 0.25;

typedef struct chooser {
    vc_since *since;
    const vicino_index *index;
    vc_search_rules rules;
    double slack;
    vc_pass *pass;
    uint64_t first_leaf;     /* of the current segment, among all */
    const vc_segment *mixed; /* that has both old and new ids, or NULL */
    uint64_t *holds_new;     /* of that: a bit for each leaf, and then for each node */
    double *box;             /* in question: its lows, then its highs */
    vicino_index *fresh;     /* under a VP tree: a view of the segments that are all new */
    vc_dfs dfs;
    bool is_found;
} chooser;

static uint64_t bit_of(const vc_segment *segment, vc_ref ref) {
    return vc_ref_number(ref) + (ref & VC_REF_LEAF ? 0 : segment->record.leaves);
}

/* ---- Where the new points are ---- */

static vicino_status find_in_leaf(chooser *job, vc_ref ref, bool *found) {
    const vc_layout *layout = &job->mixed->layout;
    vc_leaf leaf;
    VC_TRY(vc_cursor_leaf(&job->pass->cursor, job->mixed, vc_ref_number(ref), &leaf));
    for (size_t g = 0; g < leaf.boxes.count && !*found; g++) {
        const char *group = vc_leaf_group(layout, &leaf, g);
        for (size_t slot = 0; slot < VC_GROUP; slot++) {
            *found |= vc_group_id(layout, group, slot) >= job->since->id;
        }
    }
    return VICINO_OK;
}

static vicino_status mark_new(chooser *job, vc_ref ref, size_t depth, bool *found) {
    *found = false;
    if (ref & VC_REF_LEAF) {
        VC_TRY(find_in_leaf(job, ref, found));
    } else {
        vc_node node;
        VC_TRY(vc_cursor_node(&job->pass->cursor, job->mixed, ref, depth, &node));
        VC_TRY(vc_check(job->pass->cursor.ctx));
        for (size_t i = 0; i < node.children->count; i++) {
            bool below = false;
            VC_TRY(mark_new(job, node.children->refs[i], depth + 1, &below));
            *found |= below;
        }
    }
    if (*found) {
        vc_set_bit(job->holds_new, bit_of(job->mixed, ref));
    }
    return VICINO_OK;
}

static bool holds_new(const chooser *job, const vc_segment *segment, vc_ref ref) {
    return segment == job->mixed ? vc_has_bit(job->holds_new, bit_of(segment, ref))
                                 : segment->record.first_id >= job->since->id;
}

/* ---- Diameters ---- */

/* A metric tells which gaps are surely within a distance, so this seeks one that covers the box. */
static double box_diameter(const chooser *job) {
    enum { MOST_STEPS = 40 };
    const vc_space *space = &job->index->space;
    const double norm = vc_greatest_norm(space, job->box, job->box);
    const double gap = vc_norm_length(space, norm + vc_norm_above(space, 0)) * MARGIN + job->slack;
    double distance = vc_space_least_distance(space, gap) * MARGIN;
    for (size_t step = 0; step < MOST_STEPS && vc_space_sure_gap(space, distance) < gap; step++) {
        distance *= 1.125;
    }
    return vc_space_sure_gap(space, distance) >= gap ? distance : INFINITY;
}

/* The points all lie within a ball round each vantage point above them. */
static double trail_diameter(const chooser *job, vc_boxes boxes, size_t child) {
    double radius = INFINITY;
    for (size_t axis = 0; axis < VC_TRAIL; axis++) {
        const double high = vc_boxes_interval(&vc_trail_space, boxes, child, axis).high;
        radius = high > 0 && high < FLT_MAX ? vc_lesser(radius, high) : radius;
    }
    return 2 * (radius + vc_trail_slack(&job->index->space, job->slack)) * MARGIN;
}

/* Counts the live points of a subtree, but only until they exceed k. */
static vicino_status count_live(chooser *job, const vc_segment *segment, vc_ref ref, size_t depth,
                                uint64_t points, uint64_t *live) {
    vc_cursor *cursor = &job->pass->cursor;
    if (points > segment->record.deleted + job->rules.k || segment->record.deleted == 0) {
        *live += points - segment->record.deleted;
    } else if (ref & VC_REF_LEAF) {
        const char *masks = vc_cursor_get(cursor, segment, VC_REF_MASKS | vc_ref_number(ref));
        if (!masks) {
            return vc_cursor_failure(cursor);
        }
        const vc_leaf leaf = {.points = points, .deleted = (const void *)masks};
        const size_t groups = vc_div_up(vc_min(points, segment->layout.leaf_size), VC_GROUP);
        *live += vc_leaf_count_live(&leaf, 0, groups);
    } else {
        vc_node node;
        VC_TRY(vc_cursor_node(cursor, segment, ref, depth, &node));
        for (size_t i = 0; i < node.children->count && *live <= job->rules.k; i++) {
            VC_TRY(count_live(job, segment, node.children->refs[i], depth + 1,
                              node.children->points[i], live));
        }
    }
    return VICINO_OK;
}

/* ---- Whether a new point is near ---- */

/* Goes by the boxes of the new points' leaves. */
static vicino_status find_near_box(chooser *job, const vc_segment *segment, vc_ref ref,
                                   size_t depth, double limit) {
    if (!holds_new(job, segment, ref) || ref & VC_REF_LEAF) {
        job->is_found = holds_new(job, segment, ref);
        return VICINO_OK;
    }
    vc_node node;
    VC_TRY(vc_cursor_node(&job->pass->cursor, segment, ref, depth, &node));
    uint8_t near[VC_MAX_ARITY + 8];
    const vc_space *space = &job->index->space;
    const size_t count = job->dfs.bounds->list_boxes(space, job->box, job->box + space->axes,
                                                     &node.boxes, limit, near);
    for (size_t i = 0; i < count && !job->is_found; i++) {
        VC_TRY(find_near_box(job, segment, node.children->refs[near[i]], depth + 1, limit));
    }
    return VICINO_OK;
}

static vicino_status seek_near_box(chooser *job, double reach) {
    const vicino_index *index = job->index;
    const double limit =
        vc_norm_above(&index->space, vc_space_max_gap(&index->space, reach) + job->slack);
    job->is_found = false;
    for (size_t i = 0; i < index->segment_count && !job->is_found; i++) {
        const vc_segment *segment = &index->segments[i];
        VC_TRY(find_near_box(job, segment, vc_segment_root(segment), 0, limit));
    }
    return VICINO_OK;
}

static vicino_status note_found(vc_dfs *dfs, vc_neighbor found) {
    (void)found;
    ((chooser *)dfs->receiver)->is_found = true;
    vc_dfs_set_limit(dfs, (vc_neighbor){0, 0});
    return VICINO_OK;
}

/* Trails compare only within one tree, so this searches round one of the subtree's own points. */
static vicino_status seek_near_point(chooser *job, const vc_segment *segment, vc_ref ref,
                                     size_t depth, double radius) {
    vc_leaf leaf;
    VC_TRY(vc_cursor_first_leaf(&job->pass->cursor, segment, ref, depth, &leaf));
    vc_dfs_set_query(&job->dfs, &segment->layout, leaf.groups, 0);
    vc_dfs_set_limit(&job->dfs, (vc_neighbor){radius * MARGIN, VC_NO_ID});
    return vc_dfs_run(&job->dfs);
}

/* ---- Choosing ---- */

/* What bounds the distances of the neighbours of so many live points. */
static double lowered(const chooser *job, double reach, uint64_t live, double diameter) {
    return live > job->rules.k && !job->rules.excludes_coincident ? vc_lesser(reach, diameter)
                                                                  : reach;
}

/* Leaves are split by halves, so each half of their groups is a subtree with a bound of its own. */
static vicino_status seek_near_groups(chooser *job, const vc_leaf *leaf, size_t first, size_t count,
                                      double reach) {
    const uint64_t live = vc_leaf_count_live(leaf, first, count);
    job->is_found = false;
    if (live == 0) {
        return VICINO_OK;
    }
    vc_boxes_bound(&job->index->space, leaf->boxes, first, count, job->box);
    reach = lowered(job, reach, live, box_diameter(job));
    VC_TRY(seek_near_box(job, reach));
    if (!job->is_found || count == 1) {
        return VICINO_OK;
    }
    const size_t left = vc_div_up(count, 2);
    VC_TRY(seek_near_groups(job, leaf, first, left, reach));
    return job->is_found ? VICINO_OK
                         : seek_near_groups(job, leaf, first + left, count - left, reach);
}

/* A leaf is far wider than the reach of most of its points. If it only lies near the new points,
 * and not among them, reading its groups' boxes therefore usually spares its search. */
static vicino_status look_into_leaf(chooser *job, const vc_segment *segment, vc_ref ref,
                                    double reach) {
    VC_TRY(seek_near_box(job, 0));
    if (job->is_found) {
        return VICINO_OK;
    }
    vc_leaf leaf;
    VC_TRY(vc_cursor_leaf(&job->pass->cursor, segment, vc_ref_number(ref), &leaf));
    return seek_near_groups(job, &leaf, 0, leaf.boxes.count, reach);
}

/* Lowers `*reach`, which bounds the distances of the subtree's neighbours, if its size allows. */
static vicino_status is_affected(chooser *job, const vc_segment *segment, const vc_node *parent,
                                 size_t child, size_t depth, double *reach) {
    const bool is_vp = !vc_index_has_boxes(job->index);
    const vc_ref ref = parent->children->refs[child];
    if (!is_vp) {
        vc_boxes_bound(&job->index->space, parent->boxes, child, 1, job->box);
    }
    const double diameter = is_vp ? trail_diameter(job, parent->boxes, child) : box_diameter(job);
    uint64_t live = 0;
    VC_TRY(count_live(job, segment, ref, depth, parent->children->points[child], &live));
    *reach = lowered(job, *reach, live, diameter);
    job->is_found = holds_new(job, segment, ref) || isinf(*reach) || (is_vp && job->mixed);
    if (job->is_found) {
        return VICINO_OK;
    }
    if (is_vp) {
        return seek_near_point(job, segment, ref, depth, diameter + *reach);
    }
    VC_TRY(seek_near_box(job, *reach));
    return job->is_found && ref & VC_REF_LEAF ? look_into_leaf(job, segment, ref, *reach)
                                              : VICINO_OK;
}

static vicino_status choose_below(chooser *job, const vc_segment *segment, vc_ref ref, size_t depth,
                                  double reach) {
    vc_node node;
    VC_TRY(vc_cursor_node(&job->pass->cursor, segment, ref, depth, &node));
    VC_TRY(vc_check(job->pass->cursor.ctx));
    for (size_t i = 0; i < node.children->count; i++) {
        const vc_ref child = node.children->refs[i];
        double own_reach = reach;
        VC_TRY(is_affected(job, segment, &node, i, depth + 1, &own_reach));
        if (job->is_found && child & VC_REF_LEAF) {
            vc_set_bit(job->since->chosen, job->first_leaf + vc_ref_number(child));
            job->since->slots += segment->layout.leaf_size;
        } else if (job->is_found) {
            VC_TRY(choose_below(job, segment, child, depth + 1, own_reach));
        }
    }
    return VICINO_OK;
}

static size_t bits_size(uint64_t count) {
    return (count / 64 + 1) * sizeof(uint64_t);
}

static size_t most_marks(const vicino_index *index) {
    size_t most = 0;
    for (size_t i = 0; i < index->segment_count; i++) {
        most = vc_max(most, index->segments[i].record.leaves + index->segments[i].record.nodes);
    }
    return most;
}

size_t vc_since_memory(const vicino_index *index) {
    return vc_pass_memory(index) + bits_size(vc_index_leaves(index)) +
           bits_size(most_marks(index)) + 2 * index->space.axes * sizeof(double) + sizeof *index +
           vc_dfs_memory(&index->space) + 8 * VC_DISK_PAGE;
}

static vicino_status prepare(chooser *job, vicino_context *ctx) {
    const vicino_index *index = job->index;
    VC_TRY(vc_pass_begin(ctx, index, &job->pass));
    VC_TRY(VC_NEW(ctx, job->box, 2 * index->space.axes, PURPOSE));
    VC_TRY(VC_NEW(ctx, job->fresh, 1, PURPOSE));
    *job->fresh = *index;
    job->fresh->segment_count = 0;
    for (const vc_segment *segment = index->segments;
         segment < index->segments + index->segment_count; segment++) {
        if (segment->record.first_id >= job->since->id) {
            job->fresh->segments[job->fresh->segment_count++] = *segment;
        } else if (segment->record.end_id > job->since->id) {
            job->mixed = segment;
        }
    }
    VC_TRY(vc_dfs_init(&job->dfs, &job->pass->cursor, job->fresh, job->slack));
    job->dfs.receive = note_found;
    job->dfs.receiver = job;
    job->dfs.excluded_id = VC_NO_ID;
    job->pass->cursor.read_around = job->mixed;
    bool found = false;
    VC_TRY(vc_allocate(ctx, &job->holds_new, bits_size(most_marks(index)), 1, PURPOSE));
    return job->mixed ? mark_new(job, vc_segment_root(job->mixed), 0, &found) : VICINO_OK;
}

vicino_status vc_since_choose(vc_since *since, const vc_join *join, vc_search_rules rules) {
    vicino_context *ctx = join->ctx;
    const vicino_index *index = join->queries;
    vc_phase_begin(ctx, "choosing", 0);
    VC_TRY(vc_allocate(ctx, &since->chosen, bits_size(vc_index_leaves(index)), 1, PURPOSE));
    if (since->id >= index->catalog.state.next_id) {
        return VICINO_OK;
    }
    chooser job = {since, index, rules, .slack = vc_join_slack(join)};
    vicino_status status = prepare(&job, ctx);
    for (size_t i = 0; status == VICINO_OK && i < index->segment_count; i++) {
        const vc_segment *segment = &index->segments[i];
        status = choose_below(&job, segment, vc_segment_root(segment), 0, rules.max_distance);
        job.first_leaf += segment->record.leaves;
    }
    vc_dfs_free(&job.dfs);
    vc_pass_end(job.pass);
    vc_free(ctx, job.box);
    vc_free(ctx, job.fresh);
    vc_free(ctx, job.holds_new);
    return status;
}

/* ---- Searching ---- */

/* Threads that take turns at short runs of leaves would each fetch all the same neighbours. */
static size_t task_size(const vc_since *since, const vc_join *join, vc_join_work work) {
    const size_t at_once = vc_min(since->slots, LEAVES_AT_ONCE * vc_index_leaf_size(join->queries));
    return work.in_turns ? work.task_size
                         : vc_max(work.task_size, at_once / (TASKS_PER_WORKER * join->workers));
}

vicino_status vc_since_run(const vc_since *since, vc_join *join, vc_join_work work) {
    work.task_size = task_size(since, join, work);
    for (size_t i = 0; i < join->workers; i++) {
        join->cursors[i].read_around =
            (double)since->slots >= DENSE_SHARE * (double)vc_index_points(join->data);
    }
    uint64_t first_leaf = 0;
    for (size_t i = 0; i < join->queries->segment_count; i++) {
        const vc_segment *segment = &join->queries->segments[i];
        uint64_t numbers[LEAVES_AT_ONCE];
        size_t count = 0;
        for (uint64_t leaf = 0; leaf < segment->record.leaves; leaf++) {
            numbers[count] = leaf;
            count += vc_has_bit(since->chosen, first_leaf + leaf);
            if (count == LEAVES_AT_ONCE || (count && leaf + 1 == segment->record.leaves)) {
                VC_TRY(vc_join_run_leaves(join, work, segment, numbers, count));
                VC_TRY(vc_advance(join->ctx, count * segment->layout.leaf_size));
                count = 0;
            }
        }
        first_leaf += segment->record.leaves;
    }
    return VICINO_OK;
}

size_t vc_since_filter(const vc_since *since, const vc_neighborhoods *found) {
    const size_t k = found->k;
    size_t kept = 0;
    for (size_t row = 0; row < found->count; row++) {
        int64_t latest = found->queries[row];
        for (size_t i = row * k; i < (row + 1) * k; i++) {
            latest = found->neighbors[i] > latest ? found->neighbors[i] : latest;
        }
        if ((uint64_t)latest >= since->id) {
            found->queries[kept] = found->queries[row];
            memmove(found->neighbors + kept * k, found->neighbors + row * k, k * sizeof(int64_t));
            memmove(found->distances + kept * k, found->distances + row * k, k * sizeof(double));
            kept++;
        }
    }
    return kept;
}
