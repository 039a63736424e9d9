/* Queries with the same coordinates, to the bit, are twins. They have the same distances, so one
 * search answers them all. */
#ifndef VC_QUERY_SEARCH_TWINS_H
#define VC_QUERY_SEARCH_TWINS_H

#include "index/layout.h"
#include "query/search/neighborhoods.h"

/* Splits by rank leave twins close together, though mixed with those of a few other places. */
enum { VC_RECENT_PLACES = 8 };

typedef struct vc_place {
    const char *group;
    size_t slot;
    size_t row; /* of its neighbourhood */
} vc_place;

/* The latest queries that were searched for. Zero it when their neighbourhoods are given away. */
typedef struct vc_twins {
    vc_place places[VC_RECENT_PLACES];
    size_t count; /* ever noted; the oldest are overwritten */
} vc_twins;

VC_INLINE bool vc_have_same_bits(const char *a, const char *b, size_t dimensions, size_t size) {
    for (size_t axis = 0; axis < dimensions; axis++) {
        if (memcmp(a + axis * VC_GROUP * size, b + axis * VC_GROUP * size, size) != 0) {
            return false;
        }
    }
    return true;
}

/* Of the points in two groups' slots. */
VC_INLINE bool vc_are_twins(const vc_layout *layout, const char *a, size_t a_slot, const char *b,
                            size_t b_slot) {
    const vc_space *space = layout->space;
    const size_t size = vc_dtype_size(space->dtype);
    a += vc_group_coordinates_offset(layout) + a_slot * size;
    b += vc_group_coordinates_offset(layout) + b_slot * size;
    return size == sizeof(float) ? vc_have_same_bits(a, b, space->dimensions, sizeof(float))
                                 : vc_have_same_bits(a, b, space->dimensions, sizeof(double));
}

/* A quick hint that a slot, which is not the last of its group, has a twin in the next. */
static inline bool vc_may_have_twin(const vc_layout *layout, const char *group, size_t slot) {
    const vicino_dtype type = layout->space->axis_type;
    return vc_value_at(group, type, slot) == vc_value_at(group, type, slot + 1);
}

/* How many searches these slots of a group need, if twins share theirs. */
size_t vc_twins_count_new(const vc_twins *twins, const vc_layout *layout, const char *group,
                          uint32_t slots);

/* Appends the query's neighbourhood to `found` if a twin's tells what it is. If not, the caller
 * must append it, and it is noted for the twins that follow. */
bool vc_twins_answer(vc_twins *twins, const vc_search_rules *rules, const vc_layout *layout,
                     const char *group, size_t slot, vc_neighborhoods *found);

#endif
