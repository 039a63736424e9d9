/* The definition of every reported distance: subtract, then accumulate in dimension order, in
 * float64 and without fused multiply-add. */
#include "metric/space.h"
#include "metric/sphere.h"

static const double RADIANS_PER_DEGREE = M_PI / 180;

VC_INLINE double gap_on(const vc_space *space, const double *a, const double *b, size_t axis) {
    const double gap = fabs(a[axis] - (b ? b[axis] : 0));
    return space->periods && space->periods[axis] > 0 ? vc_minimum_image(gap, space->periods[axis])
                                                      : gap;
}

VC_INLINE double sum_of_squares(const vc_space *space, const double *a, const double *b,
                                double scale) {
    double sum = 0;
    for (size_t axis = 0; axis < space->dimensions; axis++) {
        const double gap = gap_on(space, a, b, axis) * scale;
        sum += gap * gap;
    }
    return sum;
}

/* `b` may be NULL, for the origin. Scaling by a power of two changes no bit of a sum that did not
 * underflow, and rescues one that did. */
VC_INLINE double euclidean(const vc_space *space, const double *a, const double *b) {
    const double sum = sum_of_squares(space, a, b, 1);
    return sum >= VC_TINY_SUM ? sqrt(sum) : sqrt(sum_of_squares(space, a, b, 0x1p600)) * 0x1p-600;
}

static double manhattan(const vc_space *space, const double *a, const double *b) {
    double sum = 0;
    for (size_t axis = 0; axis < space->dimensions; axis++) {
        sum += gap_on(space, a, b, axis);
    }
    return sum;
}

static double chebyshev(const vc_space *space, const double *a, const double *b) {
    double widest = 0;
    for (size_t axis = 0; axis < space->dimensions; axis++) {
        widest = vc_greater(widest, gap_on(space, a, b, axis));
    }
    return widest;
}

static double sum_of_powers(const vc_space *space, const double *a, const double *b, double unit) {
    double sum = 0;
    for (size_t axis = 0; axis < space->dimensions; axis++) {
        sum += pow(gap_on(space, a, b, axis) / unit, space->exponent);
    }
    return sum;
}

/* Powers that leave the range of float64 are taken in units of the widest gap. */
static double minkowski(const vc_space *space, const double *a, const double *b) {
    const double sum = sum_of_powers(space, a, b, 1);
    if (sum >= VC_TINY_SUM && isfinite(sum)) {
        return pow(sum, 1 / space->exponent);
    }
    const double unit = chebyshev(space, a, b);
    return unit == 0 ? 0 : unit * pow(sum_of_powers(space, a, b, unit), 1 / space->exponent);
}

static double hamming(const vc_space *space, const double *a, const double *b) {
    size_t differing = 0;
    for (size_t axis = 0; axis < space->dimensions; axis++) {
        differing += a[axis] != b[axis];
    }
    return (double)differing;
}

/* Exactly 0 at the poles, where every longitude is the same place. */
static double cosine_of_latitude(double degrees) {
    return sin((90 - fabs(degrees)) * RADIANS_PER_DEGREE);
}

static double within_one_turn(double degrees) {
    return fabs(degrees) <= 360 ? degrees : fmod(degrees, 360);
}

static double haversine(const double *a, const double *b) {
    const double turn = vc_minimum_image(fabs(within_one_turn(a[1]) - within_one_turn(b[1])), 360);
    const double north = sin(fabs(a[0] - b[0]) * (RADIANS_PER_DEGREE / 2));
    const double east = sin(turn * (RADIANS_PER_DEGREE / 2));
    const double half_chord_squared =
        north * north + cosine_of_latitude(a[0]) * cosine_of_latitude(b[0]) * (east * east);
    return 2 * VC_EARTH_RADIUS * asin(sqrt(vc_lesser(half_chord_squared, 1)));
}

/* From the difference and the sum of the unit vectors, which unlike the arc cosine of their
 * product keeps its precision at small angles. */
static double angular(const vc_space *space, const double *a, const double *b) {
    const double a_length = euclidean(space, a, NULL);
    const double b_length = euclidean(space, b, NULL);
    double apart = 0;
    double together = 0;
    for (size_t axis = 0; axis < space->dimensions; axis++) {
        const double a_unit = a[axis] / a_length;
        const double b_unit = b[axis] / b_length;
        apart += (a_unit - b_unit) * (a_unit - b_unit);
        together += (a_unit + b_unit) * (a_unit + b_unit);
    }
    return 2 * atan2(sqrt(apart), sqrt(together));
}

double vc_distance(const vc_space *space, const double *a, const double *b) {
    switch (space->metric) {
    case VC_MANHATTAN:
        return manhattan(space, a, b);
    case VC_CHEBYSHEV:
        return chebyshev(space, a, b);
    case VC_MINKOWSKI:
        return minkowski(space, a, b);
    case VC_HAVERSINE:
        return haversine(a, b);
    case VC_ANGULAR:
        return angular(space, a, b);
    case VC_HAMMING:
        return hamming(space, a, b);
    case VC_CUSTOM:
        return space->custom.distance(space->custom.user, a, b, space->dimensions) +
               0.0; /* never -0 */
    case VC_EUCLIDEAN:
        break;
    }
    return euclidean(space, a, b);
}

void vc_space_embed(const vc_space *space, const double *coordinates, double *position) {
    if (space->metric == VC_HAVERSINE) {
        const double across = cosine_of_latitude(coordinates[0]);
        const double longitude = within_one_turn(coordinates[1]) * RADIANS_PER_DEGREE;
        position[0] = across * cos(longitude);
        position[1] = across * sin(longitude);
        position[2] = sin(coordinates[0] * RADIANS_PER_DEGREE);
        return;
    }
    const double length = euclidean(space, coordinates, NULL);
    for (size_t axis = 0; axis < space->dimensions; axis++) {
        position[axis] = coordinates[axis] / length;
    }
}
