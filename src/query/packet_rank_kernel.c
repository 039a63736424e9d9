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

/* Ranks every candidate within the lane's reach. The best keys go first, as they are nearly in
 * order; they lack only greater keys, and those that may be coincident where these are excluded. */
static void rank_lane(vc_packet_search *search, size_t lane, bool is_proven, row list) {
    const size_t k = search->rules.k;
    const double *query = search->coordinates + lane * search->data->space.dimensions;
    const float reach = search->reach[lane];
    const float *best = search->best + lane;
    size_t count = 0;
    for (size_t i = 0; i < k && best[i * VC_LANES] <= reach; i++) {
        count = offer(search, query, best[i * VC_LANES], list, count);
    }
    if (!is_proven) {
        float others[VC_MAX_CANDIDATES + 1];
        size_t other_count = 0;
        const float least = best[0];
        const float greatest = best[(k - 1) * VC_LANES];
        for (size_t i = 0; i < search->candidate_count; i++) {
            const float key = search->keys[i * VC_LANES + lane];
            others[other_count] = key;
            other_count += (key <= reach) & ((key < least) | (key > greatest));
        }
        for (size_t i = 0; i < other_count; i++) {
            count = offer(search, query, others[i], list, count);
        }
    }
    vc_pad_row(list.neighbors, list.distances, count, k);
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

/* The common case: each lane's first k keys are its neighbours. Returns the lanes for which that
 * turned out to be not enough. */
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
        const row list = {rows.neighbors + lane * k, rows.distances + lane * k};
        mend_order(list, k);
        /* Differences of float32 values, as are used in place, cannot underflow. */
        const bool may_be_tiny = !search->in_place && list.distances[0] <= sqrt(VC_TINY_SUM);
        unsettled |= (uint32_t)(may_be_tiny || list.distances[k - 1] > search->rules.max_distance)
                     << lane;
    }
    return unsettled;
}

static void rank(vc_packet_search *search, const vc_packet *packet, int64_t *neighbors,
                 double *distances) {
    const vc_space *space = &search->data->space;
    const size_t k = search->rules.k;
    for (size_t lane = 0; lane < packet->count; lane++) {
        vc_group_coordinates(packet->layout, packet->group, packet->first_slot + lane,
                             search->coordinates + lane * space->dimensions);
    }
    const vfloat reach = vf_load(search->reach);
    const uint32_t proven = search->rules.excludes_coincident
                                ? 0
                                : ~vf_at_most(vf_load(search->best + k * VC_LANES), reach);
    const uint32_t full = proven & vf_at_most(vf_load(search->best + (k - 1) * VC_LANES), reach);
    uint32_t unsettled = vc_first_lanes(packet->count);
    if (full && space->metric == VC_EUCLIDEAN) {
        unsettled = (unsettled & ~full) |
                    rank_euclidean(search, packet->count, full, (row){neighbors, distances});
    }
    for (; unsettled; unsettled &= unsettled - 1) {
        const size_t lane = (size_t)__builtin_ctz(unsettled);
        rank_lane(search, lane, proven >> lane & 1,
                  (row){neighbors + lane * k, distances + lane * k});
    }
}

const vc_packet_ranker VC_KERNEL(vc_packet_ranker) = {rank};
