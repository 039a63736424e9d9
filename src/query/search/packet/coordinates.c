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

/* The i-th key is that of the i-th neighbour, unless there are near-ties. `ids` is NULL if the
 * order of the keys will do. */
VC_INLINE void copy_row(const vc_packet_search *search, size_t lane, const int64_t *ids,
                        double *restrict coordinates, vicino_dtype type, size_t dimensions) {
    const size_t lanes = search->filter->lanes;
    const float *key = search->best + lane;
    for (size_t i = 0; i < search->rules.k && (!ids || ids[i] >= 0); i++, key += lanes) {
        uint32_t offset = ids ? 0 : search->candidates[vc_key_number(*key, VC_MAX_CANDIDATES - 1)];
        if (ids && !names_point(search, lane, *key, ids[i], &offset)) {
            offset = find_moved(search, lane, i, ids[i]);
        }
        const vc_candidate_group *from = &search->groups[offset / VC_GROUP_STRIDE];
        const char *values = from->group + (ids ? vc_group_coordinates_offset(from->layout) : 0);
        for (size_t axis = 0; axis < dimensions; axis++) {
            *coordinates++ = vc_value_at(values, type, axis * VC_GROUP + offset % VC_GROUP);
        }
    }
}

VC_INLINE void copy_row_of(const vc_packet_search *search, size_t lane, const int64_t *ids,
                           double *coordinates) {
    const vc_space *space = &search->data->space;
    if (space->dimensions != 3) {
        copy_row(search, lane, ids, coordinates, space->dtype, space->dimensions);
    } else if (space->dtype == VICINO_FLOAT32) {
        copy_row(search, lane, ids, coordinates, VICINO_FLOAT32, 3);
    } else {
        copy_row(search, lane, ids, coordinates, VICINO_FLOAT64, 3);
    }
}

/* After a crowded packet, the search adapts to the distance of a last neighbour. */
uint32_t vc_packet_summed_lanes(const vc_packet_search *search, const vc_packet *packet) {
    const vc_search_rules *rules = &search->rules;
    if (!rules->is_summed || rules->max_distance < INFINITY || rules->excludes_coincident ||
        vc_packet_was_crowded(search)) {
        return 0;
    }
    const float *last = search->best + (rules->k - 1) * search->filter->lanes;
    const float *next = last + search->filter->lanes;
    uint32_t lanes = 0;
    for (size_t lane = 0; lane < packet->count; lane++) {
        lanes |=
            (uint32_t)((last[lane] <= search->cutoff[lane]) & (next[lane] > search->cutoff[lane]))
            << lane;
    }
    return lanes;
}

void vc_packet_copy_coordinates(const vc_packet_search *search, size_t lane, bool is_ranked,
                                vc_neighborhoods *found, size_t number) {
    const size_t dimensions = found->dimensions;
    int64_t *ids = found->neighbors + number * found->k;
    double *coordinates = found->coordinates + number * found->k * dimensions;
    memcpy(found->query_coordinates + number * dimensions, search->coordinates + lane * dimensions,
           dimensions * sizeof(double));
    if (is_ranked) {
        copy_row_of(search, lane, ids, coordinates);
    } else {
        copy_row_of(search, lane, NULL, coordinates);
        ids[found->k - 1] = 0; /* so the row has no padding */
    }
}
