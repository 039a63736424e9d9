/* The float64 ranking of what a packet's filter left. */
#include "query/search/packet/measure.h"

/* ---- One candidate at a time ---- */

VC_INLINE vc_neighbor entry_at(result_row list, size_t i) {
    return (vc_neighbor){list.distances[i], (uint64_t)list.neighbors[i]};
}

/* Inserts `found` among the first `count` entries, which are in order. */
VC_INLINE void insert_entry(result_row list, size_t count, vc_neighbor found) {
    for (; count > 0 && vc_ranks_before(found, entry_at(list, count - 1)); count--) {
        list.neighbors[count] = list.neighbors[count - 1];
        list.distances[count] = list.distances[count - 1];
    }
    list.neighbors[count] = (int64_t)found.id;
    list.distances[count] = found.distance;
}

/* Ranks one candidate into a row of `count` entries, and returns the new count. */
VC_INLINE size_t offer(vc_packet_search *search, const double *query, float key, result_row list,
                       size_t count) {
    const vc_search_rules *rules = &search->rules;
    const vc_neighbor found = measure(search, query, candidate_of(search, key));
    if (found.distance > rules->max_distance ||
        (rules->excludes_coincident && found.distance == 0) ||
        (count == rules->k && !vc_ranks_before(found, entry_at(list, count - 1)))) {
        return count;
    }
    insert_entry(list, vc_min(count, rules->k - 1), found);
    return vc_min(count + 1, rules->k);
}

VC_INLINE result_row row_of(const vc_packet_search *search, result_row rows, size_t lane) {
    return (result_row){rows.neighbors + lane * search->rules.k,
                        rows.distances + lane * search->rules.k};
}

VC_INLINE const double *query_of(const vc_packet_search *search, size_t lane) {
    return search->coordinates + lane * search->data->space.dimensions;
}

/* Ranks those of the lane's first k keys that are within its cutoff, and returns their count. */
static size_t rank_best(vc_packet_search *search, size_t lane, result_row list) {
    const float *best = search->best + lane;
    size_t count = 0;
    for (size_t i = 0; i < search->rules.k && best[i * VC_LANES] <= search->cutoff[lane]; i++) {
        count = offer(search, query_of(search, lane), best[i * VC_LANES], list, count);
    }
    return count;
}

/* Adds what else is within the cutoff of these lanes. Their first k keys lack only greater ones,
 * and those that may be coincident where these are excluded. */
static void rank_others(vc_packet_search *search, uint32_t lanes, result_row rows, size_t *counts) {
    const vfloat cutoff = vf_load(search->cutoff);
    const vfloat least = vf_load(search->best);
    const vfloat greatest = vf_load(search->best + (search->rules.k - 1) * VC_LANES);
    for (size_t i = 0; i < search->candidate_count; i++) {
        const float *keys = search->keys + i * VC_LANES;
        const vfloat key = vf_load(keys);
        uint32_t wanted =
            lanes & vi_lanes_set((key <= cutoff) & ((key < least) | (key > greatest)));
        for (; wanted; wanted &= wanted - 1) {
            const size_t lane = (size_t)__builtin_ctz(wanted);
            counts[lane] = offer(search, query_of(search, lane), keys[lane],
                                 row_of(search, rows, lane), counts[lane]);
        }
    }
}

/* ---- Whole Euclidean rows ---- */

/* Keys misorder only near-ties, so most rows are in order as they come. */
VC_INLINE void sort_if_needed(result_row list, size_t k) {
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

/* Insertion sort of tied neighbours mispredicts a branch at each step. Counting those that rank
 * before each has no branches, and is quicker for up to this many. */
enum { MOST_COUNTED = 48, WORD_BITS = 32 };

/* Room for what is counted, and for a last vector that runs past it. */
typedef struct short_row {
    int64_t neighbors[MOST_COUNTED + VC_WIDE_LANES];
    double distances[MOST_COUNTED + VC_WIDE_LANES];
} short_row;

typedef struct near_ties {
    /* For each lane, the candidates within its cutoff, as bits. */
    uint32_t words[VC_MAX_CANDIDATES / WORD_BITS][VC_LANES];
    short_row sorted; /* zeroed, since an index that has an id twice leaves an entry unfilled */
} near_ties;

/* Returns the lanes that have few enough to count. */
static uint32_t mark_near_ties(const vc_packet_search *search, near_ties *found) {
    const vfloat cutoff = vf_load(search->cutoff);
    vint counts = vi_all(0);
    found->sorted = (short_row){0};
    for (size_t first = 0; first < search->candidate_count; first += WORD_BITS) {
        vint bits = vi_all(0);
        for (size_t i = first; i < vc_min(first + WORD_BITS, search->candidate_count); i++) {
            const vint within = vf_load(search->keys + i * VC_LANES) <= cutoff;
            bits |= within & (int32_t)(1U << i % WORD_BITS);
            counts -= within;
        }
        vf_store(found->words[first / WORD_BITS], (vfloat)bits);
    }
    return vi_lanes_set(counts <= MOST_COUNTED);
}

/* Distances are not negative, so they are ordered as their bits are, and a lesser id can count as
 * one less of those. */
VC_INLINE void sort_by_counting(short_row *tied, size_t count, short_row *sorted) {
    /* The last vector's spare lanes rank last: as ids too, these bits exceed any real one. */
    vd_store(tied->neighbors + count, vd_all(INFINITY));
    vd_store(tied->distances + count, vd_all(INFINITY));
    for (size_t first = 0; first < count; first += VC_WIDE_LANES) {
        const vlong ids = (vlong)vd_load(tied->neighbors, VICINO_FLOAT64, first);
        const vlong bits = (vlong)vd_load(tied->distances, VICINO_FLOAT64, first);
        vlong ranks = {0};
#pragma GCC unroll 2
        for (size_t i = 0; i < count; i++) {
            ranks -= (vlong)vd_all(tied->distances[i]) + (tied->neighbors[i] < ids) < bits;
        }
        for (size_t i = 0; i < VC_WIDE_LANES; i++) {
            sorted->neighbors[ranks[i]] = tied->neighbors[first + i];
            sorted->distances[ranks[i]] = tied->distances[first + i];
        }
    }
}

/* Ranks all that is within the cutoff of a lane, which is more than k. */
static void rank_near_ties(const vc_packet_search *search, near_ties *found, size_t lane,
                           result_row list) {
    float keys[MOST_COUNTED * VC_LANES];
    size_t count = 0;
    for (size_t first = 0; first < search->candidate_count; first += WORD_BITS) {
        for (uint32_t bits = found->words[first / WORD_BITS][lane]; bits; bits &= bits - 1) {
            keys[count++ * VC_LANES] =
                search->keys[(first + (size_t)__builtin_ctz(bits)) * VC_LANES + lane];
        }
    }
    short_row tied;
    measure_euclidean(
        search,
        &(keyed_rows){keys, query_of(search, lane), count, 1, {tied.neighbors, tied.distances}});
    sort_by_counting(&tied, count, &found->sorted);
    memcpy(list.neighbors, found->sorted.neighbors, search->rules.k * sizeof *list.neighbors);
    memcpy(list.distances, found->sorted.distances, search->rules.k * sizeof *list.distances);
}

/* As rank_best() for the lanes whose first k keys are all within the cutoff, and also as
 * rank_others() for those that it takes out of `unproven`. Returns the lanes that it ranked. */
static uint32_t rank_euclidean(vc_packet_search *search, result_row rows, uint32_t skipped,
                               uint32_t *unproven) {
    const size_t k = search->rules.k;
    const uint32_t full =
        vf_at_most(vf_load(search->best + (k - 1) * VC_LANES), vf_load(search->cutoff)) & ~skipped;
    near_ties found;
    const uint32_t counted = *unproven && k < MOST_COUNTED && !search->rules.excludes_coincident
                                 ? *unproven & mark_near_ties(search, &found)
                                 : 0;
    measure_euclidean(search,
                      &(keyed_rows){search->best, search->coordinates, k, full & ~counted, rows});
    uint32_t ranked = 0;
    for (uint32_t lanes = full; lanes; lanes &= lanes - 1) {
        const size_t lane = (size_t)__builtin_ctz(lanes);
        const result_row list = row_of(search, rows, lane);
        if (counted >> lane & 1) {
            rank_near_ties(search, &found, lane, list);
        } else {
            sort_if_needed(list, k);
        }
        /* Differences of float32 values, as are used in place, cannot underflow. */
        const bool may_be_tiny = !search->in_place && list.distances[0] <= sqrt(VC_TINY_SUM);
        ranked |= (uint32_t)(!may_be_tiny && list.distances[k - 1] <= search->rules.max_distance)
                  << lane;
    }
    *unproven &= ~(counted & ranked);
    return ranked;
}

/* ---- The packet ---- */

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

static void rank(vc_packet_search *search, const vc_packet *packet, uint32_t skipped,
                 int64_t *neighbors, double *distances) {
    const vc_space *space = &search->data->space;
    const size_t k = search->rules.k;
    const char *values = packet->group + vc_group_coordinates_offset(packet->layout);
    if (packet->layout->space->dtype == VICINO_FLOAT32) {
        widen_queries(search, packet, values, VICINO_FLOAT32);
    } else {
        widen_queries(search, packet, values, VICINO_FLOAT64);
    }
    const result_row rows = {neighbors, distances};
    const uint32_t used = vc_first_lanes(packet->count);
    uint32_t unproven =
        search->rules.excludes_coincident
            ? used
            : vf_at_most(vf_load(search->best + k * VC_LANES), vf_load(search->cutoff));
    const bool is_euclidean = space->metric.distance == vc_euclidean && !search->is_tiny;
    const uint32_t ranked =
        skipped |
        (is_euclidean && skipped != used ? rank_euclidean(search, rows, skipped, &unproven) : 0);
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
