#include "metric/simd.h"
#include "query/search/radius/matches.h"

static bool measure(const vc_matches *matches, const vc_candidates *candidates,
                    const vc_sure_norms *sure) {
    double *restrict distances = matches->distances + matches->count;
    int64_t *restrict ids = matches->ids + matches->count;
    const size_t count = candidates->count;
    for (size_t i = 0; i < count; i++) {
        const size_t index = candidates->list[i];
        const size_t number = candidates->numbers[index / VC_GROUP];
        distances[i] = candidates->norms[index];
        ids[i] = (int64_t)vc_group_id(candidates->layouts[number], candidates->groups[number].group,
                                      index % VC_GROUP);
    }
    vd_store(distances + count, vd_all(sure->most));
    const vc_sure_norms range = *sure;
    vlong unsure = {0};
    for (size_t i = 0; i < count; i += VC_WIDE_LANES) {
        const vdouble norms = vd_load(distances, VICINO_FLOAT64, i);
        unsure |= (vlong)(norms <= range.least) | (vlong)(norms > range.most);
        vd_store(distances + i, range.are_squares ? vd_sqrt(norms) : norms);
    }
    return !vi_lanes_set((vint)unsure);
}

/* ---- Ranking ---- */

/* A match's rank is the number of matches before it, counted a vector at a time. That is quadratic,
 * but up to a dozen vectors it beats any sort that mispredicts. */
enum { MOST_MATCHES = 12 * VC_LANES, AT_ONCE = 2 * VC_LANES };

/* A vector holds twice as many float32 keys as distances. Scaling and narrowing are monotonic, so
 * keys that differ order as their distances do. The scale only keeps them from all being equal. */
VC_INLINE void count_lesser_keys(const vc_matches *matches, double radius, int32_t *ranks) {
    const size_t count = matches->count;
    const double scale = radius > 0x1p-1000 && radius < VC_MAX_MAGNITUDE ? 1 / radius : 1;
    float keys[MOST_MATCHES];
    for (size_t first = 0; first < count; first += AT_ONCE) {
#pragma GCC unroll 2
        for (size_t at = first; at < first + AT_ONCE; at += VC_LANES) {
            vf_store(keys + at,
                     vf_narrowed(vd_load(matches->distances, VICINO_FLOAT64, at) * scale,
                                 vd_load(matches->distances, VICINO_FLOAT64, at + VC_WIDE_LANES) *
                                     scale));
        }
    }
    for (size_t first = 0; first < count; first += AT_ONCE) {
        const vint low = (vint)vf_load(keys + first);
        const vint high = (vint)vf_load(keys + first + VC_LANES);
        vint low_ranks = {0};
        vint high_ranks = {0};
        for (size_t i = 0; i < count; i++) {
            const vint key = (vint)vf_all(keys[i]);
            low_ranks -= low > key;
            high_ranks -= high > key;
        }
        vf_store(ranks + first, (vfloat)low_ranks);
        vf_store(ranks + first + VC_LANES, (vfloat)high_ranks);
    }
}

/* Distances are not negative, so they are ordered as their bits are, and a lesser id can count as
 * one less of those. */
VC_INLINE void count_lesser_matches(const vc_matches *matches, int32_t *ranks) {
    for (size_t first = 0; first < matches->count; first += VC_WIDE_LANES) {
        const vlong ids = (vlong)vd_load(matches->ids, VICINO_FLOAT64, first);
        const vlong bits = (vlong)vd_load(matches->distances, VICINO_FLOAT64, first);
        vlong lesser = {0};
        for (size_t i = 0; i < matches->count; i++) {
            lesser -= (vlong)vd_all(matches->distances[i]) + (matches->ids[i] < ids) < bits;
        }
        for (size_t i = 0; i < VC_WIDE_LANES; i++) {
            ranks[first + i] = (int32_t)lesser[i];
        }
    }
}

/* Returns false if some ranks are equal. Those share the lower one, which shows in the sum. */
VC_INLINE bool place(vc_matches matches, const int32_t *ranks, double *restrict distances,
                     int64_t *restrict ids) {
    size_t sum = 0;
    for (size_t i = 0; i < matches.count; i++) {
        /* NOLINTNEXTLINE(clang-analyzer-core.uninitialized.Assign): they are stored as vectors */
        sum += (size_t)ranks[i];
        distances[ranks[i]] = matches.distances[i];
        ids[ranks[i]] = matches.ids[i];
    }
    return 2 * sum + matches.count == matches.count * matches.count;
}

static bool rank(const vc_matches *matches, double radius, const vc_neighborhoods *found,
                 size_t first) {
    if (matches->count > MOST_MATCHES) {
        return false;
    }
    int32_t ranks[MOST_MATCHES];
    count_lesser_keys(matches, radius, ranks);
    if (!place(*matches, ranks, found->distances + first, found->neighbors + first)) {
        count_lesser_matches(matches, ranks);
        /* Only a damaged index has an id twice. */
        if (!place(*matches, ranks, found->distances + first, found->neighbors + first)) {
            return false;
        }
    }
    const size_t dimensions = matches->dimensions;
    for (size_t i = 0; dimensions && i < matches->count; i++) {
        memcpy(found->coordinates + (first + (size_t)ranks[i]) * dimensions,
               matches->coordinates + i * dimensions, dimensions * sizeof(double));
    }
    return true;
}

const vc_match_kernel VC_KERNEL(vc_match_kernel) = {measure, rank};
