#include "index/trim.h"

#include <stdlib.h>

#include "base/memory.h"
#include "index/box.h"

/* Trimming is due when searches have met one worn leaf for so many leaves of the segment. That is
 * well before a trial of the tree could cost as much as brute force. */
enum { LEAVES_PER_VISIT = 32 };
/* A copy takes whole lines, and the hash table has two slots for each line. */
enum { LINE = 64, SLOTS_PER_LINE = 2 };

typedef enum stage { UNTRIMMED, TRIMMING, TRIMMED } stage;

/* An emptied node has only this. No copy leads to it, but a walk that began earlier may. */
typedef struct heading {
    vc_ref ref;
    size_t size;
} heading;

struct vc_trim {
    _Atomic(stage) stage; /* once TRIMMED, nothing below changes */
    _Atomic(uint64_t) worn_visits;
    char *copies;    /* each is a heading, and then a node or the boxes of a leaf */
    uint32_t *slots; /* 0, or 1 more than the line where a copy begins */
    size_t lines;
    size_t lines_used;
};

vc_trim *vc_trim_create(void) {
    return calloc(1, sizeof(vc_trim));
}

void vc_trim_destroy(vc_trim *trim) {
    if (trim) {
        free(trim->copies);
        free(trim);
    }
}

/* ---- The copies ---- */

/* Only the surface of an emptied region needs copies, and that grows more slowly than the tree. */
static size_t lines_for(const vc_segment *segment) {
    const size_t bytes = segment->record.tree_file.identity.bytes;
    return vc_min(vc_min(bytes / 12, VC_MIB + bytes / 2048) / LINE + 1, UINT32_MAX / 2);
}

/* After the copies come the hash table, and a draft for each node of a path and for a leaf. */
static size_t drafts_offset(size_t lines) {
    return lines * (LINE + SLOTS_PER_LINE * sizeof(uint32_t));
}

size_t vc_trim_memory(const vc_segment *segment) {
    const vc_layout *layout = &segment->layout;
    return drafts_offset(lines_for(segment)) + segment->record.height * layout->node_size +
           2 * vc_div_up(layout->leaf_size, VC_GROUP) * layout->corner_size + VC_DISK_PAGE;
}

static heading *copy_in(const vc_trim *trim, uint32_t slot) {
    return (void *)(trim->copies + (size_t)(slot - 1) * LINE);
}

/* The slot that has the copy, or else the free one where it belongs. */
static uint32_t *slot_of(const vc_trim *trim, vc_ref ref) {
    const size_t count = trim->lines * SLOTS_PER_LINE;
    size_t at = (vc_scramble(ref) >> 32) * count >> 32;
    while (trim->slots[at] && copy_in(trim, trim->slots[at])->ref != ref) {
        at = at + 1 < count ? at + 1 : 0;
    }
    return &trim->slots[at];
}

static const heading *find_copy(const vc_trim *trim, vc_ref ref) {
    const uint32_t slot = *slot_of(trim, ref & ~VC_REF_UNIFORM);
    return slot ? copy_in(trim, slot) : NULL;
}

/* Leaves may fill half of the room, and each level above them half of the rest. So where there is
 * too little, it goes to the copies that spare the most. */
static void keep_copy(vc_trim *trim, vc_ref ref, size_t level, const char *draft, size_t size) {
    const size_t lines = vc_div_up(sizeof(heading) + size, LINE);
    if (trim->lines_used + lines <= trim->lines - (trim->lines >> vc_min(level + 1, 32))) {
        ref &= ~VC_REF_UNIFORM;
        const uint32_t slot = (uint32_t)trim->lines_used + 1;
        *slot_of(trim, ref) = slot;
        *copy_in(trim, slot) = (heading){ref, size};
        memcpy(copy_in(trim, slot) + 1, draft, size);
        trim->lines_used += lines;
    }
}

/* ---- Boxes ---- */

/* One box of a draft. */
typedef struct draft_box {
    char *values;
    size_t stride;
    size_t number;
} draft_box;

/* Rounds outwards, since float32 may not hold a wrapped position. */
static void set_interval(const vc_space *space, draft_box box, size_t axis, vc_interval to) {
    const size_t low = axis * box.stride + box.number;
    const size_t high = low + space->axes * box.stride;
    if (space->axis_type == VICINO_FLOAT32) {
        float *values = (float *)(void *)box.values;
        values[low] = (float)to.low > to.low ? nextafterf((float)to.low, -INFINITY) : (float)to.low;
        values[high] =
            (float)to.high < to.high ? nextafterf((float)to.high, INFINITY) : (float)to.high;
    } else {
        double *values = (double *)(void *)box.values;
        values[low] = to.low;
        values[high] = to.high;
    }
}

/* Inside out, so that every position is beyond both ends. Periodic axes need finite ends. */
static vc_interval nowhere(const vc_space *space, size_t axis) {
    const double end =
        space->periods && space->periods[axis] > 0 ? 4 * space->periods[axis] : INFINITY;
    return (vc_interval){end, -end};
}

/* Fits `box` round `parts`, whose first `newer` axes it does not have: those of the vantage points
 * of their own node. It then keeps its last `newer` as they were. */
static void fit_box(const vc_space *space, draft_box box, vc_boxes parts, size_t newer) {
    for (size_t axis = newer; axis < space->axes; axis++) {
        set_interval(space, box, axis - newer, vc_boxes_span(space, parts, axis));
    }
}

/* ---- Trimming ---- */

typedef struct trimmer {
    vc_cursor *cursor;
    const vc_segment *segment;
    char *drafts;
} trimmer;

typedef enum change { UNCHANGED, SHRUNK, EMPTIED } change;

typedef struct outcome {
    change change;
    size_t level; /* 0 for a leaf */
} outcome;

/* A leaf is worn if some group has lost all of its points, or far more than the others. */
static change change_in(const uint16_t *deleted, size_t points) {
    const size_t groups = vc_div_up(points, VC_GROUP);
    size_t most = 0;
    size_t lost = 0;
    for (size_t group = 0; group < groups; group++) {
        const size_t count = deleted[group] ? (size_t)__builtin_popcount(deleted[group]) : 0;
        most = vc_max(most, count);
        lost += count;
    }
    const bool is_worn = most == VC_GROUP || most * groups >= 2 * lost + VC_GROUP / 4 * groups;
    return lost == points ? EMPTIED : is_worn ? SHRUNK : UNCHANGED;
}

static void fit_group(const vc_layout *layout, const vc_leaf *leaf, draft_box box) {
    const vc_space *space = layout->box_space;
    const char *boxed = vc_leaf_group(layout, leaf, box.number) +
                        (layout->vantage_points ? vc_group_trails_offset(layout) : 0);
    for (size_t axis = 0; axis < space->axes; axis++) {
        vc_interval all = nowhere(space, axis);
        for (uint32_t live = vc_leaf_live(leaf, box.number); live; live &= live - 1) {
            const double value = vc_group_position(space, boxed, axis, (size_t)__builtin_ctz(live));
            all = vc_interval_union(all, (vc_interval){value, value});
        }
        set_interval(space, box, axis, all);
    }
}

/* `box` is the leaf's own, in its parent's draft. An emptied leaf is not read. */
VC_OWN_FRAME vicino_status trim_leaf(const trimmer *job, vc_ref ref, uint64_t points, draft_box box,
                                     outcome *result) {
    const vc_segment *segment = job->segment;
    const vc_layout *layout = &segment->layout;
    const void *deleted = vc_cursor_get(job->cursor, segment, VC_REF_MASKS | vc_ref_number(ref));
    if (!deleted) {
        return vc_cursor_failure(job->cursor);
    }
    *result = (outcome){change_in(deleted, vc_min(points, layout->leaf_size)), 0};
    if (result->change != SHRUNK) {
        return VICINO_OK;
    }
    const char *bytes = vc_cursor_get(job->cursor, segment, ref);
    if (!bytes) {
        return vc_cursor_failure(job->cursor);
    }
    vc_leaf leaf = vc_leaf_at(layout, bytes);
    leaf.deleted = deleted;
    const size_t groups = leaf.boxes.count;
    char *draft = job->drafts + segment->record.height * layout->node_size;
    for (size_t group = 0; group < groups; group++) {
        fit_group(layout, &leaf, (draft_box){draft, groups, group});
    }
    keep_copy(segment->trim, ref, 0, draft, 2 * groups * layout->corner_size);
    fit_box(layout->box_space, box, (vc_boxes){draft, groups, groups}, 0);
    return VICINO_OK;
}

/* Puts child `from` of a node in place `to` of its draft. */
VC_OWN_FRAME void copy_child(const vc_layout *layout, const vc_node *node, size_t from,
                             vc_node_children *children, draft_box to) {
    for (size_t axis = 0; axis < layout->box_space->axes; axis++) {
        set_interval(layout->box_space, to, axis,
                     vc_boxes_interval(layout->box_space, node->boxes, from, axis));
    }
    children->refs[to.number] = node->children->refs[from];
    children->least_ids[to.number] = node->children->least_ids[from];
    children->points[to.number] = node->children->points[from];
}

/* `box` is the node's own, in its parent's draft; the root has none. */
static vicino_status trim_node(const trimmer *job, vc_ref ref, size_t depth, const draft_box *box,
                               outcome *result) {
    const vc_layout *layout = &job->segment->layout;
    vc_node node;
    VC_TRY(vc_cursor_node(job->cursor, job->segment, ref, depth, &node));
    char *draft = job->drafts + depth * layout->node_size;
    memcpy(draft, node.boxes.values, layout->node_size);
    node = vc_node_at(layout, draft);
    vc_node_children *children = (void *)(draft + layout->node_size - sizeof *children);
    draft_box next = {draft, layout->arity, 0};
    *result = (outcome){UNCHANGED, 0};
    for (size_t i = 0; i < node.boxes.count; i++) {
        const vc_ref child = children->refs[i];
        outcome below = {0};
        copy_child(layout, &node, i, children, next);
        VC_TRY(child & VC_REF_LEAF ? trim_leaf(job, child, children->points[i], next, &below)
                                   : trim_node(job, child, depth + 1, &next, &below));
        next.number += below.change != EMPTIED;
        result->change = below.change == UNCHANGED ? result->change : SHRUNK;
        result->level = vc_max(result->level, below.level + 1);
    }
    children->count = node.boxes.count = next.number;
    if (children->count == 0) {
        result->change = EMPTIED;
        keep_copy(job->segment->trim, ref, result->level - 1, draft, 0);
    } else if (result->change == SHRUNK) {
        keep_copy(job->segment->trim, ref, result->level, draft, layout->node_size);
        if (box) {
            fit_box(layout->box_space, *box, node.boxes,
                    node.is_split ? layout->vantage_points : 0);
        }
    }
    return VICINO_OK;
}

/* After a failure, such as a cancelled job, a later search starts afresh. */
static vicino_status trim_segment(vc_cursor *cursor, const vc_segment *segment) {
    vc_trim *trim = segment->trim;
    trim->lines = lines_for(segment);
    trim->lines_used = 0;
    trim->copies = calloc(1, vc_trim_memory(segment));
    vicino_status status = vc_check_allocated(cursor->ctx, trim->copies);
    if (status == VICINO_OK) {
        trim->slots = (void *)(trim->copies + trim->lines * LINE);
        const trimmer job = {cursor, segment, trim->copies + drafts_offset(trim->lines)};
        status = trim_node(&job, vc_segment_root(segment), 0, NULL, &(outcome){0});
    }
    if (status != VICINO_OK) {
        free(trim->copies);
        trim->copies = NULL;
    }
    trim->stage = status == VICINO_OK ? TRIMMED : UNTRIMMED;
    return status;
}

/* ---- What cursors give out ---- */

vc_node vc_trim_node(const vc_segment *segment, vc_ref ref, const char *bytes) {
    const heading *copy = segment->trim->stage == TRIMMED ? find_copy(segment->trim, ref) : NULL;
    vc_node node = vc_node_at(&segment->layout, bytes);
    if (copy && copy->size > 0) {
        const vc_node trimmed = vc_node_at(&segment->layout, (const char *)(copy + 1));
        node.boxes = trimmed.boxes;
        node.children = trimmed.children;
    } else if (copy) {
        node.boxes.count = 0;
    }
    return node;
}

vicino_status vc_trim_leaf(vc_cursor *cursor, const vc_segment *segment, uint64_t number,
                           vc_leaf *leaf) {
    vc_trim *trim = segment->trim;
    stage now = trim->stage;
    if (now == TRIMMED) {
        const heading *copy = find_copy(trim, VC_REF_LEAF | number);
        leaf->boxes.values = copy ? (const char *)(copy + 1) : leaf->boxes.values;
        return VICINO_OK;
    }
    /* The cursor remembers a leaf that is not worn, so scattered deletions cost next to nothing. */
    vc_cursor_entry *entry = vc_cursor_entry_for(cursor, segment, VC_REF_MASKS | number);
    entry->is_unworn = entry->is_unworn || change_in(leaf->deleted, leaf->points) == UNCHANGED;
    const bool is_due = now == UNTRIMMED && !entry->is_unworn &&
                        ++trim->worn_visits > segment->record.leaves / LEAVES_PER_VISIT;
    return is_due && atomic_compare_exchange_strong(&trim->stage, &now, TRIMMING)
               ? trim_segment(cursor, segment)
               : VICINO_OK;
}
