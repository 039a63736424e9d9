#include "index/layout.h"

/* One for each level of binary splits that a node stands for. */
static size_t vantage_points_for(vc_shape shape) {
    return shape.tree == VC_TREE_VP ? 64 - (size_t)__builtin_clzll(shape.arity - 1) : 0;
}

vc_layout vc_layout_of(const vc_space *space, vc_shape shape, uint64_t first_id, uint64_t end_id) {
    vc_layout layout = {
        .space = space,
        .box_space = shape.tree == VC_TREE_VP ? &vc_trail_space : space,
        .page_size = shape.page_size,
        .arity = shape.arity,
        .split = shape.tree == VC_TREE_QUAD ? VC_SPLIT_QUAD : shape.split,
        .vantage_points = vantage_points_for(shape),
        .id_size = end_id - first_id <= (uint64_t)1 << 32 ? sizeof(uint32_t) : sizeof(uint64_t),
        .first_id = first_id,
        .position_size = space->axes * vc_dtype_size(space->axis_type),
        .coordinates_size = vc_coordinates_size(space),
    };
    layout.corner_size = layout.box_space->axes * vc_dtype_size(layout.box_space->axis_type);
    layout.group_size = VC_GROUP * (layout.position_size + layout.id_size +
                                    (space->embedded ? layout.coordinates_size : 0) +
                                    (layout.vantage_points ? layout.corner_size : 0));
    layout.node_size = 2 * shape.arity * layout.corner_size +
                       vc_round_up(layout.vantage_points * layout.coordinates_size, 8) +
                       sizeof(vc_node_children);

    const size_t body = shape.page_size - VC_PAGE_OVERHEAD;
    layout.nodes_per_page = body / layout.node_size;
    size_t groups = vc_min(body / layout.group_size, VC_MAX_LEAF_GROUPS);
    while (groups > 0 && vc_leaf_bytes(&layout, groups * VC_GROUP) > body) {
        groups--;
    }
    layout.leaf_size = vc_min(groups * VC_GROUP, shape.leaf_size ? shape.leaf_size : SIZE_MAX);
    if (layout.leaf_size > VC_GROUP) {
        layout.leaf_size -= layout.leaf_size % VC_GROUP;
    }
    return layout;
}
