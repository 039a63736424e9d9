/* Between lengths and the norms of metric/bounds.h, which are squares in a Euclidean space. */
#ifndef VC_QUERY_SEARCH_NORMS_H
#define VC_QUERY_SEARCH_NORMS_H

#include "metric/space.h"

/* The norm of a length, erring upwards or downwards. A negative length stays as it is. */
static inline double vc_norm_above(const vc_space *space, double length) {
    return space->norm == VC_NORM_L2 && length >= 0 ? length * length + VC_TINY_SUM : length;
}

static inline double vc_norm_below(const vc_space *space, double length) {
    return space->norm == VC_NORM_L2 && length >= 0 ? length * length - VC_TINY_SUM : length;
}

/* If not, only vc_distance() can tell the distance. */
VC_INLINE bool vc_norm_tells_distance(const vc_space *space, double norm) {
    return space->norm_is_distance && (space->norm != VC_NORM_L2 || norm >= VC_TINY_SUM);
}

VC_INLINE double vc_norm_length(const vc_space *space, double norm) {
    return space->norm == VC_NORM_L2 ? sqrt(norm) : norm;
}

/* A norm with the gap on one more axis. */
VC_INLINE double vc_norm_with_gap(const vc_space *space, double norm, double gap) {
    return space->norm == VC_NORM_L2    ? norm + gap * gap
           : space->norm == VC_NORM_L1  ? norm + gap
           : space->norm == VC_NORM_MAX ? vc_greater(norm, gap)
                                        : norm + (gap != 0);
}

/* No point of one box has a greater norm than this from a point of the other. Each is its lows and
 * then its highs. */
static inline double vc_greatest_norm(const vc_space *space, const double *a, const double *b) {
    double norm = 0;
    for (size_t low = 0, high = space->axes; low < space->axes; low++, high++) {
        double gap = vc_greater(a[high] - b[low], b[high] - a[low]);
        if (space->periods && space->periods[low] > 0) {
            const double least = vc_greater(a[low] - b[high], b[low] - a[high]);
            gap = vc_lesser(gap, vc_lesser(space->periods[low] - least, space->periods[low] / 2));
        }
        norm = vc_norm_with_gap(space, norm, gap);
    }
    return norm;
}

#endif
