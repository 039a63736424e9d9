/* The coordinates of a packet's neighbours. They are found again among its candidates, so the
 * kernels carry nothing for the jobs that do not want them. */
#include "query/search/packet/packet.h"

/* Near-ties seldom move a neighbour farther than this from the place of its key. */
enum { USUAL_SHIFT = 3 };

/* A neighbour's key is within its lane's cutoff, and only such keys are sure to name a point. */
VC_INLINE bool names_point(const vc_packet_search *search, size_t lane, float key, int64_t id,
                           uint32_t *offset) {
    if (key > search->cutoff[lane]) {
        return false;
    }
    *offset = search->candidates[vc_key_number(key, VC_MAX_CANDIDATES - 1)];
    const vc_candidate_group *from = &search->groups[*offset / VC_GROUP_STRIDE];
    return vc_group_id(from->layout, from->group, *offset % VC_GROUP) == (uint64_t)id;
}

VC_OWN_FRAME uint32_t find_moved(const vc_packet_search *search, size_t lane, size_t rank,
                                 int64_t id) {
    const size_t lanes = search->filter->lanes;
    uint32_t offset = 0;
    for (size_t step = 1; step <= 2 * USUAL_SHIFT; step++) {
        const size_t near = step % 2 ? rank + (step + 1) / 2 : rank - step / 2;
        if (near <= search->rules.k &&
            names_point(search, lane, search->best[near * lanes + lane], id, &offset)) {
            return offset;
        }
    }
    for (size_t i = 0; i < search->candidate_count; i++) {
        if (names_point(search, lane, search->keys[i * lanes + lane], id, &offset)) {
            break;
        }
    }
    return offset;
}

/* The i-th key is that of the i-th neighbour, unless there are near-ties. */
VC_INLINE void copy_row(const vc_packet_search *search, size_t lane, const int64_t *ids,
                        double *restrict coordinates, vicino_dtype type, size_t dimensions) {
    const size_t lanes = search->filter->lanes;
    for (size_t i = 0; i < search->rules.k && ids[i] >= 0; i++) {
        uint32_t offset = 0;
        if (!names_point(search, lane, search->best[i * lanes + lane], ids[i], &offset)) {
            offset = find_moved(search, lane, i, ids[i]);
        }
        const vc_candidate_group *from = &search->groups[offset / VC_GROUP_STRIDE];
        const char *values = from->group + vc_group_coordinates_offset(from->layout);
        for (size_t axis = 0; axis < dimensions; axis++) {
            *coordinates++ = vc_value_at(values, type, axis * VC_GROUP + offset % VC_GROUP);
        }
    }
}

void vc_packet_copy_coordinates(const vc_packet_search *search, size_t lane,
                                vc_neighborhoods *found, size_t number) {
    const size_t dimensions = found->dimensions;
    const vicino_dtype type = search->data->space.dtype;
    const int64_t *ids = found->neighbors + number * found->k;
    double *coordinates = found->coordinates + number * found->k * dimensions;
    memcpy(found->query_coordinates + number * dimensions, search->coordinates + lane * dimensions,
           dimensions * sizeof(double));
    if (dimensions != 3) {
        copy_row(search, lane, ids, coordinates, type, dimensions);
    } else if (type == VICINO_FLOAT32) {
        copy_row(search, lane, ids, coordinates, VICINO_FLOAT32, 3);
    } else {
        copy_row(search, lane, ids, coordinates, VICINO_FLOAT64, 3);
    }
}
