#include "metric/trail.h"

const vc_space vc_trail_space = {
    .axes = VC_TRAIL, .axis_type = VICINO_FLOAT32, .norm = VC_NORM_MAX};

/* Three distances take part. Near antipodes the haversine formula keeps only half of its digits,
 * which is a few decimetres; and a stored value may have underflowed. */
double vc_trail_error(const vc_space *space, const double *trail, double slack) {
    double longest = 0;
    for (size_t i = 0; i < VC_TRAIL; i++) {
        longest = vc_greater(longest, trail[i]);
    }
    return longest * VC_TRAIL_ERROR + (space->metric == VC_HAVERSINE ? 1 : 3 * slack) + FLT_MIN;
}
