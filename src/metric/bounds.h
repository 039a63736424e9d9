/* Float64 norms from one position to many boxes or points.
 *
 * Both take their terms in axis order and round as vc_distance() does. Rounding is monotonic, so
 * where the norm is the distance, a box's bound never exceeds the value of a point inside it.
 */
#ifndef VC_METRIC_BOUNDS_H
#define VC_METRIC_BOUNDS_H

#include "metric/space.h"

/* Points are stored in groups of this many, one array for each axis. */
#define VC_GROUP ((size_t)16)

/* Values of the space's axis type: lows as [axes][stride], then highs likewise. A vector's worth
 * of bytes after them must be readable. */
typedef struct vc_boxes {
    const char *values;
    size_t stride;
    size_t count;
} vc_boxes;

/* `position` is wrapped on periodic axes. `norms` has room for the count rounded up to VC_GROUP. */
typedef struct vc_bounds {
    void (*to_boxes)(const vc_space *space, const double *position, vc_boxes boxes, double *norms);
    /* Returns one bit for each point of the group whose norm is at most `limit`. */
    uint32_t (*to_group)(const vc_space *space, const double *position, const char *group,
                         double limit, double *norms);
} vc_bounds;

VC_DECLARE_KERNEL(vc_bounds, vc_bounds);

#endif
