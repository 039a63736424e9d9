#include "index/build/leaf_fill.h"

#include "index/box.h"

/* Copies one value from each record into an array of the group. */
VC_INLINE vc_interval gather(const char *const *slots, size_t offset, vicino_dtype type,
                             char *array) {
    const size_t size = vc_dtype_size(type);
    vc_interval bounds = {INFINITY, -INFINITY};
#pragma GCC unroll 16
    for (size_t slot = 0; slot < VC_GROUP; slot++) {
        const double value = vc_value_at(slots[slot] + offset, type, 0);
        memcpy(array + slot * size, slots[slot] + offset, size);
        bounds = vc_interval_union(bounds, (vc_interval){value, value});
    }
    return bounds;
}

VC_INLINE vc_interval gather_axis(const char *const *slots, size_t offset, vicino_dtype type,
                                  size_t axis, char *arrays) {
    const size_t at = axis * vc_dtype_size(type);
    return type == VICINO_FLOAT32
               ? gather(slots, offset + at, VICINO_FLOAT32, arrays + at * VC_GROUP)
               : gather(slots, offset + at, VICINO_FLOAT64, arrays + at * VC_GROUP);
}

/* Wrapped values need not fit the axis type, so their bounds are rounded outwards. */
static vc_interval wrapped_range(const vc_record_format *format, const char *const *slots,
                                 size_t axis) {
    vc_interval bounds = {INFINITY, -INFINITY};
    for (size_t slot = 0; slot < VC_GROUP; slot++) {
        const double position = vc_record_position(format, slots[slot], axis);
        bounds = vc_interval_union(bounds, (vc_interval){position, position});
    }
    if (format->space->axis_type == VICINO_FLOAT32) {
        const float low = (float)bounds.low;
        const float high = (float)bounds.high;
        bounds.low = low > bounds.low ? nextafterf(low, -INFINITY) : low;
        bounds.high = high < bounds.high ? nextafterf(high, INFINITY) : high;
    }
    return bounds;
}

/* Returns the least of them. */
static uint64_t fill_ids(const vc_layout *layout, const char *const *slots, void *ids) {
    const uint64_t first_id = layout->first_id;
    const bool narrow = layout->id_size == sizeof(uint32_t);
    uint64_t least = UINT64_MAX;
    for (size_t slot = 0; slot < VC_GROUP; slot++) {
        const uint64_t id = vc_record_id(slots[slot]);
        least = vc_min(least, id);
        if (narrow) {
            ((uint32_t *)ids)[slot] = (uint32_t)(id - first_id);
        } else {
            ((uint64_t *)ids)[slot] = id - first_id;
        }
    }
    return least;
}

static void fill_group(const vc_layout *layout, const vc_record_format *format,
                       const char *const *slots, char *group, char *box, size_t stride) {
    const vc_space *space = layout->space;
    const vc_space *boxes = layout->box_space;
    char *boxed = layout->vantage_points ? group + vc_group_trails_offset(layout) : group;
    for (size_t axis = 0; axis < boxes->axes; axis++) {
        vc_interval bounds =
            gather_axis(slots, format->boxed_offset, boxes->axis_type, axis, boxed);
        if (boxes->periods && boxes->periods[axis] > 0 &&
            (bounds.low < 0 || bounds.high >= boxes->periods[axis])) {
            bounds = wrapped_range(format, slots, axis);
        }
        vc_set_value(box, boxes->axis_type, axis * stride, bounds.low);
        vc_set_value(box, boxes->axis_type, (boxes->axes + axis) * stride, bounds.high);
    }
    for (size_t axis = 0; layout->vantage_points && axis < space->axes; axis++) {
        gather_axis(slots, format->position_offset, space->axis_type, axis, group);
    }
    for (size_t axis = 0; space->embedded && axis < space->dimensions; axis++) {
        gather_axis(slots, VC_RECORD_COORDINATES, space->dtype, axis,
                    group + vc_group_coordinates_offset(layout));
    }
}

void vc_boxes_enclose(const vc_space *space, vc_boxes boxes, char *corners) {
    for (size_t axis = 0; axis < space->axes; axis++) {
        const vc_interval bounds = vc_boxes_span(space, boxes, axis);
        vc_set_value(corners, space->axis_type, axis, bounds.low);
        vc_set_value(corners, space->axis_type, space->axes + axis, bounds.high);
    }
}

void vc_leaf_fill(const vc_layout *layout, const vc_record_format *format, const char *records,
                  const uint32_t *order, size_t points, char *body, vc_summary *summary) {
    const size_t groups = vc_div_up(points, VC_GROUP);
    const size_t groups_offset = vc_leaf_groups_offset(layout->corner_size, groups);
    memset(body, 0, groups_offset);
    ((vc_leaf_header *)(void *)body)->points = points;
    *summary = (vc_summary){.ref = VC_REF_LEAF, .least_id = UINT64_MAX, .points = points};

    for (size_t g = 0; g < groups; g++) {
        const char *slots[VC_GROUP];
        for (size_t slot = 0; slot < VC_GROUP; slot++) {
            const size_t point = g * VC_GROUP + slot;
            slots[slot] = records + order[vc_min(point, points - 1)] * format->size;
            __builtin_prefetch(records +
                               order[vc_min(point + VC_GROUP, points - 1)] * format->size);
        }
        char *group = body + groups_offset + g * layout->group_size;
        char *box = body + sizeof(vc_leaf_header) + g * vc_dtype_size(layout->box_space->axis_type);
        fill_group(layout, format, slots, group, box, groups);
        summary->least_id =
            vc_min(summary->least_id, fill_ids(layout, slots, group + vc_group_ids_offset(layout)));
    }

    vc_boxes_enclose(layout->box_space, vc_leaf_at(layout, body).boxes, summary->values);
    const char *first = records + order[0] * format->size + VC_RECORD_COORDINATES;
    memcpy(summary->values + 2 * layout->corner_size, first, layout->coordinates_size);
    size_t same = 1;
    while (same < points &&
           memcmp(first, records + order[same] * format->size + VC_RECORD_COORDINATES,
                  layout->coordinates_size) == 0) {
        same++;
    }
    summary->ref |= same == points ? VC_REF_UNIFORM : 0;
}
