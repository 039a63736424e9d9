/* Constants and conversions for the metrics that measure angles. */
#ifndef VC_METRIC_SPHERE_H
#define VC_METRIC_SPHERE_H

#include <math.h>

#define VC_EARTH_RADIUS 6371008.8 /* metres; the mean radius of WGS 84 */

/* The straight line between unit vectors at an angle, which may exceed half a turn. */
static inline double vc_chord(double angle) {
    return angle < M_PI ? 2 * sin(angle / 2) : 2;
}

#endif
