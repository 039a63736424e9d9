/* The float64 ranking of what a packet's filter left. */
#include "metric/simd.h"
#include "query/nearest.h"
#include "query/packet.h"

typedef struct row {
    int64_t *neighbors;
    double *distances;
} row;

typedef struct candidate {
    const char *group;
    const vc_layout *layout;
    size_t slot;
} candidate;

VC_INLINE candidate candidate_in(const uint32_t *candidates, const vc_candidate_group *groups,
                                 float key) {
    uint32_t bits;
    memcpy(&bits, &key, sizeof bits);
    const uint32_t place = candidates[bits & (VC_MAX_CANDIDATES - 1)];
    const vc_candidate_group *from = &groups[place / VC_PLACES_PER_GROUP];
    return (candidate){from->group, from->layout, place % VC_GROUP};
}

VC_INLINE candidate candidate_of(const vc_packet_search *search, float key) {
    return candidate_in(search->candidates, search->groups, key);
}

VC_INLINE vc_neighbor entry_at(row list, size_t i) {
    return (vc_neighbor){list.distances[i], (uint64_t)list.neighbors[i]};
}

/* Puts `found` in its place among the first `count` entries, which are in order. */
VC_INLINE void insert_entry(row list, size_t count, vc_neighbor found) {
    for (; count > 0 && vc_ranks_before(found, entry_at(list, count - 1)); count--) {
        list.neighbors[count] = list.neighbors[count - 1];
        list.distances[count] = list.distances[count - 1];
    }
    list.neighbors[count] = (int64_t)found.id;
    list.distances[count] = found.distance;
}

/* The sum of squares that vc_distance() takes for the Euclidean metric, from the page in place. */
VC_INLINE double sum_of_squares(const double *query, candidate point, vicino_dtype type,
                                size_t dimensions, const double *periods) {
    double sum = 0;
    for (size_t axis = 0; axis < dimensions; axis++) {
        double gap = query[axis] - vc_value_at(point.group, type, axis * VC_GROUP + point.slot);
        if (periods && fabs(gap) > periods[axis] / 2 && periods[axis] > 0) {
            gap = vc_minimum_image(fabs(gap), periods[axis]);
        }
        sum = axis == 0 ? gap * gap : sum + gap * gap;
    }
    return sum;
}

VC_INLINE vc_neighbor measure(vc_packet_search *search, const double *query, candidate point) {
    const vc_space *space = &search->data->space;
    const uint64_t id = vc_group_id(point.layout, point.group, point.slot);
    if (space->metric == VC_EUCLIDEAN) {
        const double sum =
            sum_of_squares(query, point, space->dtype, space->dimensions, space->periods);
        if (sum >= VC_TINY_SUM) {
            return (vc_neighbor){sqrt(sum), id};
        }
    }
    search->scalar_distances++;
    double *coordinates = search->coordinates + VC_MAX_LANES * space->dimensions;
    vc_group_coordinates(point.layout, point.group, point.slot, coordinates);
    return (vc_neighbor){vc_distance(space, query, coordinates), id};
}

/* Ranks one candidate into a row of `count` entries, and returns the new count. */
VC_INLINE size_t offer(vc_packet_search *search, const double *query, float key, row list,
                       size_t count) {
    const vc_knn_rules *rules = &search->rules;
    const vc_neighbor found = measure(search, query, candidate_of(search, key));
    if (found.distance > rules->max_distance ||
        (rules->excludes_coincident && found.distance == 0) ||
        (count == rules->k && !vc_ranks_before(found, entry_at(list, count - 1)))) {
        return count;
    }
    insert_entry(list, vc_min(count, rules->k - 1), found);
    return vc_min(count + 1, rules->k);
}

VC_INLINE row row_of(const vc_packet_search *search, row rows, size_t lane) {
    return (row){rows.neighbors + lane * search->rules.k, rows.distances + lane * search->rules.k};
}

VC_INLINE const double *query_of(const vc_packet_search *search, size_t lane) {
    return search->coordinates + lane * search->data->space.dimensions;
}

/* Ranks those of the lane's first k keys that are within its reach, and returns the row's count. */
static size_t rank_best(vc_packet_search *search, size_t lane, row list) {
    const float *best = search->best + lane;
    size_t count = 0;
    for (size_t i = 0; i < search->rules.k && best[i * VC_LANES] <= search->reach[lane]; i++) {
        count = offer(search, query_of(search, lane), best[i * VC_LANES], list, count);
    }
    return count;
}

/* Adds what else is within the reach of these lanes. Their first k keys lack only greater ones, and
 * those that may be coincident where these are excluded. */
static void rank_others(vc_packet_search *search, uint32_t lanes, row rows, size_t *counts) {
    const vfloat reach = vf_load(search->reach);
    const vfloat least = vf_load(search->best);
    const vfloat greatest = vf_load(search->best + (search->rules.k - 1) * VC_LANES);
    for (size_t i = 0; i < search->candidate_count; i++) {
        const float *keys = search->keys + i * VC_LANES;
        const vfloat key = vf_load(keys);
        uint32_t wanted = lanes & vi_lanes_set((key <= reach) & ((key < least) | (key > greatest)));
        for (; wanted; wanted &= wanted - 1) {
            const size_t lane = (size_t)__builtin_ctz(wanted);
            counts[lane] = offer(search, query_of(search, lane), keys[lane],
                                 row_of(search, rows, lane), counts[lane]);
        }
    }
}

/* Copies the ids of each lane's first k keys to the rows, and their coordinates to `found`, one
 * array for each axis. The arithmetic is left to vectors, so this loop waits for nothing. */
VC_INLINE void fetch_neighbors(const vc_packet_search *search, size_t lanes, uint32_t full,
                               int64_t *restrict neighbors, vicino_dtype type, size_t dimensions) {
    const float *best = search->best;
    const uint32_t *candidates = search->candidates;
    const vc_candidate_group *groups = search->groups;
    const size_t k = search->rules.k;
    const size_t size = vc_dtype_size(type);
    for (size_t lane = 0; lane < lanes; lane++) {
        char *found = search->found + lane * k * size;
        for (size_t i = 0; i < k && full >> lane & 1; i++) {
            const candidate point = candidate_in(candidates, groups, best[i * VC_LANES + lane]);
            neighbors[lane * k + i] = (int64_t)vc_id_at(
                point.layout, point.group + dimensions * VC_GROUP * size, point.slot);
            for (size_t axis = 0; axis < dimensions; axis++) {
                memcpy(found + (axis * VC_FOUND_STRIDE + i) * size,
                       point.group + (axis * VC_GROUP + point.slot) * size, size);
            }
        }
    }
}

/* As sum_of_squares(), and the root, for a vector of the neighbours found. */
VC_INLINE vdouble distances_to(const double *query, const char *found, size_t first,
                               vicino_dtype type, size_t dimensions) {
    vdouble sum = vd_all(0);
    for (size_t axis = 0; axis < dimensions; axis++) {
        const vdouble gap = query[axis] - vd_load(found, type, axis * VC_FOUND_STRIDE + first);
        sum = axis == 0 ? gap * gap : sum + gap * gap;
    }
    return vd_sqrt(sum);
}

/* A row's last vector runs into the next row, which is written after it. */
VC_INLINE void measure_by_vector(const vc_packet_search *search, size_t lanes, uint32_t full,
                                 row rows, vicino_dtype type, size_t dimensions) {
    const size_t k = search->rules.k;

    const char *found = search->found;
    fetch_neighbors(search, lanes, full, rows.neighbors, type, dimensions);
    for (size_t lane = 0; lane < lanes; lane++) {
        double query[VC_PATCH_AXES];
        memcpy(query, search->coordinates + lane * dimensions, dimensions * sizeof *query);
        for (size_t at = lane * k; at < (lane + 1) * k; at += VC_WIDE_LANES) {
            vd_store(rows.distances + at, distances_to(query, found, at, type, dimensions));
        }
    }
}

VC_INLINE void measure_by_point(const vc_packet_search *search, size_t lanes, uint32_t full,
                                row rows, vicino_dtype type) {
    const vc_space *space = &search->data->space;
    const size_t k = search->rules.k;
    for (; full; full &= full - 1) {
        const size_t lane = (size_t)__builtin_ctz(full);
        const double *query = search->coordinates + lane * space->dimensions;
        for (size_t i = 0; i < k; i++) {
            const candidate point = candidate_of(search, search->best[i * VC_LANES + lane]);
            rows.neighbors[lane * k + i] =
                (int64_t)vc_group_id(point.layout, point.group, point.slot);
            rows.distances[lane * k + i] =
                sum_of_squares(query, point, type, space->dimensions, space->periods);
        }
    }
    for (size_t i = 0; i < lanes * k; i += VC_WIDE_LANES) {
        vd_store(rows.distances + i, vd_sqrt(vd_load(rows.distances, VICINO_FLOAT64, i)));
    }
}

VC_INLINE void measure_full_lanes(const vc_packet_search *search, size_t lanes, uint32_t full,
                                  row rows, vicino_dtype type) {
    const vc_space *space = &search->data->space;
    if (!space->periods && space->dimensions == 3) {
        measure_by_vector(search, lanes, full, rows, type, 3);
    } else if (!space->periods && space->dimensions == 2) {
        measure_by_vector(search, lanes, full, rows, type, 2);
    } else {
        measure_by_point(search, lanes, full, rows, type);
    }
}

/* Keys misorder only near-ties, so most rows are in order as they come. */
VC_INLINE void mend_order(row list, size_t k) {
    for (size_t first = 1; first < k; first += VC_WIDE_LANES) {
        const size_t end = vc_min(first + VC_WIDE_LANES, k);
        if (vd_at_most(vd_load(list.distances, VICINO_FLOAT64, first),
                       vd_load(list.distances, VICINO_FLOAT64, first - 1)) &
            vc_first_lanes(end - first)) {
            for (size_t i = first; i < end; i++) {
                insert_entry(list, i, entry_at(list, i));
            }
        }
    }
}

/* As rank_best(), for the lanes whose first k keys are all within reach. Returns those of them that
 * need it all the same. */
static uint32_t rank_euclidean(vc_packet_search *search, size_t lanes, uint32_t full, row rows) {
    const size_t k = search->rules.k;
    if (search->data->space.dtype == VICINO_FLOAT32) {
        measure_full_lanes(search, lanes, full, rows, VICINO_FLOAT32);
    } else {
        measure_full_lanes(search, lanes, full, rows, VICINO_FLOAT64);
    }
    uint32_t unsettled = 0;
    for (; full; full &= full - 1) {
        const size_t lane = (size_t)__builtin_ctz(full);
        const row list = row_of(search, rows, lane);
        mend_order(list, k);
        /* Differences of float32 values, as are used in place, cannot underflow. */
        const bool may_be_tiny = !search->in_place && list.distances[0] <= sqrt(VC_TINY_SUM);
        unsettled |= (uint32_t)(may_be_tiny || list.distances[k - 1] > search->rules.max_distance)
                     << lane;
    }
    return unsettled;
}

VC_INLINE void widen_queries(const vc_packet_search *search, const vc_packet *packet,
                             const char *values, vicino_dtype type) {
    const size_t dimensions = search->data->space.dimensions;
    double *coordinates = search->coordinates;
    for (size_t axis = 0; axis < dimensions; axis++) {
        for (size_t lane = 0; lane < packet->count; lane++) {
            coordinates[lane * dimensions + axis] =
                vc_value_at(values, type, axis * VC_GROUP + packet->first_slot + lane);
        }
    }
}

static void rank(vc_packet_search *search, const vc_packet *packet, int64_t *neighbors,
                 double *distances) {
    const vc_space *space = &search->data->space;
    const size_t k = search->rules.k;
    const char *values = packet->group + vc_group_coordinates_offset(packet->layout);
    if (packet->layout->space->dtype == VICINO_FLOAT32) {
        widen_queries(search, packet, values, VICINO_FLOAT32);
    } else {
        widen_queries(search, packet, values, VICINO_FLOAT64);
    }
    const vfloat reach = vf_load(search->reach);
    const row rows = {neighbors, distances};
    const uint32_t used = vc_first_lanes(packet->count);
    uint32_t ranked = 0;
    if (space->metric == VC_EUCLIDEAN) {
        ranked = vf_at_most(vf_load(search->best + (k - 1) * VC_LANES), reach);
        ranked &= ~rank_euclidean(search, packet->count, ranked, rows);
    }
    const uint32_t unproven = search->rules.excludes_coincident
                                  ? used
                                  : vf_at_most(vf_load(search->best + k * VC_LANES), reach);
    if (ranked == used && !unproven) {
        return;
    }
    size_t counts[VC_LANES];
    for (size_t lane = 0; lane < packet->count; lane++) {
        counts[lane] = ranked >> lane & 1 ? k : rank_best(search, lane, row_of(search, rows, lane));
    }
    if (unproven) {
        rank_others(search, unproven, rows, counts);
    }
    for (size_t lane = 0; lane < packet->count; lane++) {
        vc_pad_row(neighbors + lane * k, distances + lane * k, counts[lane], k);
    }
}

const vc_packet_ranker VC_KERNEL(vc_packet_ranker) = {rank};
