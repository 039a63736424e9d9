/* The covariances of neighbourhoods in space, and the features of their eigenvalues.
 *
 * Offsets from the query are scaled by a power of two that brings the greatest to below 1. Each of
 * their products is then rounded to a multiple of 2^-50, and those are added up as integers. That
 * is about as accurate as a float64 sum, and does not depend on the order of the neighbours or on
 * the width of a vector. All that follows is done lane by lane, with + - * / and square roots
 * alone.
 */
#ifndef VC_ANALYSIS_CLOUDS_COVARIANCE_H
#define VC_ANALYSIS_CLOUDS_COVARIANCE_H

#include "base/isa.h"
#include "query/search/neighborhoods.h"

typedef enum vc_feature {
    VC_NX,
    VC_NY,
    VC_NZ,
    VC_CURVATURE,
    VC_LINEARITY,
    VC_PLANARITY,
    VC_SPHERICITY,
    VC_ANISOTROPY,
    VC_OMNIVARIANCE,
    VC_EIGENENTROPY,
    VC_VERTICALITY,
    VC_L1,
    VC_L2,
    VC_L3,
    VC_NEIGHBORS,
    VC_FEATURES
} vc_feature;

/* The sums of x, y, z, xx, yy, zz, xy, xz and yz. */
enum { VC_MOMENTS = 9, VC_SHAPE_BATCH = 64 };

typedef struct vc_moments {
    __int128 sums[VC_MOMENTS];
    uint64_t points;
} vc_moments;

/* Neighbourhoods that are solved together. Entries past the count are solved too, and ignored, so
 * it must begin zeroed. */
typedef struct vc_shapes {
    _Alignas(64) double sums[VC_MOMENTS][VC_SHAPE_BATCH];
    double points[VC_SHAPE_BATCH];
    double scales[VC_SHAPE_BATCH];
    double sights[3][VC_SHAPE_BATCH]; /* the directions that normals face; 0 for upwards */
    double features[VC_FEATURES][VC_SHAPE_BATCH];
    size_t count;
} vc_shapes;

typedef struct vc_covariance_kernel {
    /* Sets the sums and the scale of entry `at` to those of a whole neighbourhood. */
    void (*sum_whole)(const vc_neighborhood *whole, vc_shapes *shapes, size_t at);
    /* Adds a part, with its `copies` and `reach`, to moments that began zeroed. */
    void (*add_part)(const vc_neighborhood *part, uint64_t copies, double reach,
                     vc_moments *moments);
    /* Sets VC_NZ and the features whose bits are in `wanted`. */
    void (*solve)(vc_shapes *shapes, uint32_t wanted);
} vc_covariance_kernel;

VC_DECLARE_KERNEL(vc_covariance_kernel, vc_covariance_kernel);

/* The power of two that brings an offset into [1/2, 1), or a subnormal one below that. */
static inline double vc_scale_for(double reach) {
    uint64_t bits;
    memcpy(&bits, &reach, sizeof bits);
    bits = (2045 - (bits >> 52)) << 52;
    memcpy(&reach, &bits, sizeof bits);
    return reach;
}

/* As sum_whole(), from the moments of all the parts. */
static inline void vc_shapes_set(vc_shapes *shapes, size_t at, const vc_moments *moments,
                                 double reach) {
    for (size_t i = 0; i < VC_MOMENTS; i++) {
        shapes->sums[i][at] = (double)moments->sums[i];
    }
    shapes->scales[at] = vc_scale_for(reach);
}

#endif
