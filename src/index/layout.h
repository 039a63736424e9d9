/* The bytes of a tree's pages; docs/format.md specifies them.
 *
 * A tree is a hierarchy of tight boxes: of positions in a kd or quad tree, and of trails in a VP
 * tree (see vantage.h). A leaf page holds groups of 16 points and a box for each group. A node
 * holds a box for each of its children, so it stands for several levels of binary splits, and a
 * node page packs many nodes. Searches rely on the boxes alone, never on how the loader chose its
 * splits.
 */
#ifndef VC_INDEX_LAYOUT_H
#define VC_INDEX_LAYOUT_H

#include "index/shape.h"
#include "metric/bounds.h"
#include "metric/trail.h"
#include "storage/page_file.h"

enum { VC_MAX_ARITY = 16, VC_MAX_LEAF_GROUPS = 256, VC_MAX_HEIGHT = 250 };

static inline size_t vc_coordinates_size(const vc_space *space) {
    return space->dimensions * vc_dtype_size(space->dtype);
}

/* Where boxes see a position's value: wrapped, if its axis is periodic. */
VC_INLINE double vc_wrap_on(const vc_space *space, size_t axis, double value) {
    return space->periods ? vc_wrap(value, space->periods[axis]) : value;
}

/* Sizes in bytes, for one tree. */
typedef struct vc_layout {
    const vc_space *space;
    const vc_space *box_space;
    size_t page_size;
    size_t arity;
    vc_split split;
    size_t vantage_points; /* in each node; 0 unless in a VP tree */
    size_t id_size;        /* 4 or 8; ids are stored less `first_id` */
    uint64_t first_id;
    size_t position_size;
    size_t corner_size; /* of a box */
    size_t coordinates_size;
    size_t group_size;
    size_t leaf_size; /* in points: below one group, or whole groups */
    size_t node_size;
    size_t nodes_per_page;
} vc_layout;

/* For a settled shape, and ids from `first_id` to below `end_id`. */
vc_layout vc_layout_of(const vc_space *space, vc_shape shape, uint64_t first_id, uint64_t end_id);

/* ---- References to children ---- */

typedef uint64_t vc_ref;

#define VC_REF_LEAF ((vc_ref)1 << 63) /* else a node: page * nodes_per_page + index in the page */
#define VC_REF_UNIFORM ((vc_ref)1 << 62) /* all points below have the same coordinates */

static inline uint64_t vc_ref_number(vc_ref ref) {
    return ref & (VC_REF_UNIFORM - 1);
}

/* ---- Nodes: boxes with a stride of the arity, any vantage points, then the children ---- */

typedef struct vc_node_children {
    uint64_t count;
    vc_ref refs[VC_MAX_ARITY];
    uint64_t least_ids[VC_MAX_ARITY];
    uint64_t points[VC_MAX_ARITY];
} vc_node_children;

typedef struct vc_node {
    vc_boxes boxes;
    const char *vantage_points;
    const vc_node_children *children;
    bool is_split; /* was built with more than one child; else it has no vantage points */
} vc_node;

static inline vc_node vc_node_at(const vc_layout *layout, const char *bytes) {
    const vc_node_children *children =
        (const void *)(bytes + layout->node_size - sizeof(vc_node_children));
    return (vc_node){{bytes, layout->arity, children->count},
                     bytes + 2 * layout->arity * layout->corner_size,
                     children,
                     children->count > 1};
}

/* ---- Leaves: this header, boxes with a stride of the group count, then the groups ---- */

typedef struct vc_leaf_header {
    uint64_t points;
    uint64_t reserved[3];
} vc_leaf_header;

typedef struct vc_leaf {
    vc_boxes boxes;
    const char *groups;
    size_t points;
    const uint16_t *deleted; /* one bit for each slot of each group; NULL if there are none */
} vc_leaf;

/* Groups begin on a cache line of the map. */
static inline size_t vc_leaf_groups_offset(size_t corner_size, size_t groups) {
    return vc_round_up(VC_PAGE_BODY_OFFSET + sizeof(vc_leaf_header) + 2 * groups * corner_size,
                       64) -
           VC_PAGE_BODY_OFFSET;
}

static inline size_t vc_leaf_bytes(const vc_layout *layout, size_t points) {
    const size_t groups = vc_div_up(points, VC_GROUP);
    return vc_leaf_groups_offset(layout->corner_size, groups) + groups * layout->group_size;
}

static inline vc_leaf vc_leaf_at(const vc_layout *layout, const char *bytes) {
    const size_t points = ((const vc_leaf_header *)(const void *)bytes)->points;
    const size_t groups = vc_div_up(points, VC_GROUP);
    return (vc_leaf){{bytes + sizeof(vc_leaf_header), groups, groups},
                     bytes + vc_leaf_groups_offset(layout->corner_size, groups),
                     points,
                     NULL};
}

static inline const char *vc_leaf_group(const vc_layout *layout, const vc_leaf *leaf,
                                        size_t group) {
    return leaf->groups + group * layout->group_size;
}

/* One bit for each slot of the group that holds a point which is not deleted. */
static inline uint32_t vc_leaf_live(const vc_leaf *leaf, size_t group) {
    const uint32_t used = (1U << vc_min(leaf->points - group * VC_GROUP, VC_GROUP)) - 1;
    return leaf->deleted ? used & ~(uint32_t)leaf->deleted[group] : used;
}

/* The points of `count` groups, from `first` on, that are not deleted. */
static inline size_t vc_leaf_count_live(const vc_leaf *leaf, size_t first, size_t count) {
    size_t points = 0;
    for (size_t group = first; group < first + count; group++) {
        points += (size_t)__builtin_popcount(vc_leaf_live(leaf, group));
    }
    return points;
}

/* ---- Tombstones: a page holds the masks of whole leaves, each with room for a full one ---- */

#define VC_MASKS_PER_PAGE ((VC_DISK_PAGE - VC_PAGE_OVERHEAD) / sizeof(uint16_t))

static inline size_t vc_mask_page_leaves(const vc_layout *layout) {
    return VC_MASKS_PER_PAGE / vc_div_up(layout->leaf_size, VC_GROUP);
}

/* Where in its page a leaf's masks begin. */
static inline size_t vc_first_mask(const vc_layout *layout, uint64_t leaf) {
    return leaf % vc_mask_page_leaves(layout) * vc_div_up(layout->leaf_size, VC_GROUP);
}

/* ---- Groups: positions [axes][16], ids [16], if embedded coordinates [dimensions][16], and in a
 * VP tree trails [VC_TRAIL][16]. Slots past the leaf's last point repeat it. ---- */

static inline size_t vc_group_ids_offset(const vc_layout *layout) {
    return VC_GROUP * layout->position_size;
}

static inline size_t vc_group_coordinates_offset(const vc_layout *layout) {
    return layout->space->embedded ? VC_GROUP * (layout->position_size + layout->id_size) : 0;
}

static inline size_t vc_group_trails_offset(const vc_layout *layout) {
    return layout->group_size - VC_GROUP * layout->corner_size;
}

static inline uint64_t vc_id_at(const vc_layout *layout, const void *ids, size_t slot) {
    return layout->first_id + (layout->id_size == sizeof(uint32_t) ? ((const uint32_t *)ids)[slot]
                                                                   : ((const uint64_t *)ids)[slot]);
}

static inline uint64_t vc_group_id(const vc_layout *layout, const char *group, size_t slot) {
    return vc_id_at(layout, group + vc_group_ids_offset(layout), slot);
}

/* `values` are a group's positions, or its trails. */
VC_INLINE double vc_group_position(const vc_space *space, const char *values, size_t axis,
                                   size_t slot) {
    return vc_wrap_on(space, axis, vc_value_at(values, space->axis_type, axis * VC_GROUP + slot));
}

static inline void vc_group_coordinates(const vc_layout *layout, const char *group, size_t slot,
                                        double *coordinates) {
    const char *values = group + vc_group_coordinates_offset(layout);
    for (size_t axis = 0; axis < layout->space->dimensions; axis++) {
        coordinates[axis] = vc_value_at(values, layout->space->dtype, axis * VC_GROUP + slot);
    }
}

#endif
