/* Seeded sets of points, of the kinds that trouble nearest-neighbour searches. */
#ifndef TEST_POINTS_H
#define TEST_POINTS_H

#include "support/harness.h"

typedef struct points {
    size_t count;
    size_t dimensions;
    vicino_dtype dtype;
    double *values; /* exactly representable in `dtype` */
    float *narrow;  /* the copy that a float32 source reads */
} points;

typedef enum point_kind {
    UNIFORM,    /* in [0, 1) */
    CLUSTERED,  /* clusters whose sizes span eight orders of magnitude */
    LATTICE,    /* small integers, with ties and duplicates everywhere */
    HALF_PILED, /* half of the points at three spots */
    ON_A_LINE,  /* and with a constant last column */
    FAR_OFFSET, /* as close together as the type allows, far from the origin */
    WITH_OUTLIERS,
    POINT_KINDS
} point_kind;

/* A uniform number in [0, 1), or an integer below `bound`. */
double random_unit(uint64_t *state);
size_t random_below(uint64_t *state, size_t bound);

points make_points(point_kind kind, size_t count, size_t dimensions, vicino_dtype dtype,
                   uint64_t seed);
/* `each` copies of (1, 1, ...), then as many of (2, 2, ...), in float64. */
points two_piles(size_t each, size_t dimensions);
points copy_points(const double *values, size_t count, size_t dimensions, vicino_dtype dtype);

/* Replaces each value v by v * scale + offset, rounded to the type. */
void transform_points(points *set, double scale, double offset);

/* The source is valid until the points change. */
vicino_source *source_of(vicino_context *context, points *set);
void free_points(points *set);

static inline const double *point_at(const points *set, size_t row) {
    return set->values + row * set->dimensions;
}

#endif
