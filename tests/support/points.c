#include "support/points.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

double random_unit(uint64_t *state) {
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return (double)((*state ^ *state >> 29) * 0xd6e8feb86659fd93U >> 11) * 0x1p-53;
}

size_t random_below(uint64_t *state, size_t bound) {
    return (size_t)(random_unit(state) * (double)bound);
}

static double spot(size_t number, size_t axis) {
    uint64_t state = number * 8191 + axis;
    return random_unit(&state);
}

static double coordinate(point_kind kind, const points *set, size_t axis, double row_draw,
                         uint64_t *state) {
    const size_t cluster = (size_t)(row_draw * 6);
    const double side = ceil(pow((double)set->count, 1.0 / (double)set->dimensions));
    switch (kind) {
    case CLUSTERED:
        return spot(cluster, axis) + random_unit(state) * pow(40, -(double)cluster);
    case LATTICE:
        return 1 + floor(random_unit(state) * side);
    case HALF_PILED:
        return cluster < 3 ? spot(cluster, axis) : random_unit(state);
    case ON_A_LINE:
        return axis > 0 && axis + 1 == set->dimensions ? 7 : row_draw * (double)(axis + 1);
    case FAR_OFFSET:
        return (set->dtype == VICINO_FLOAT32 ? 4096 : 1e9) +
               floor(random_unit(state) * side * 4) / 1000;
    case WITH_OUTLIERS:
        return random_unit(state) * (row_draw < 0.02 ? 1e12 : 1);
    default:
        return random_unit(state);
    }
}

static points allocate(size_t count, size_t dimensions, vicino_dtype dtype) {
    const points set = {count, dimensions, dtype, calloc(count * dimensions + 1, sizeof(double)),
                        calloc(count * dimensions + 1, sizeof(float))};
    if (!set.values || !set.narrow) {
        abort();
    }
    return set;
}

points make_points(point_kind kind, size_t count, size_t dimensions, vicino_dtype dtype,
                   uint64_t seed) {
    points set = allocate(count, dimensions, dtype);
    for (size_t row = 0; row < count; row++) {
        const double row_draw = random_unit(&seed);
        for (size_t axis = 0; axis < dimensions; axis++) {
            set.values[row * dimensions + axis] = coordinate(kind, &set, axis, row_draw, &seed);
        }
    }
    transform_points(&set, 1, 0);
    return set;
}

points two_piles(size_t each, size_t dimensions) {
    points piles = allocate(2 * each, dimensions, VICINO_FLOAT64);
    for (size_t i = 0; i < piles.count * dimensions; i++) {
        piles.values[i] = i < each * dimensions ? 1 : 2;
    }
    return piles;
}

points copy_points(const double *values, size_t count, size_t dimensions, vicino_dtype dtype) {
    points set = allocate(count, dimensions, dtype);
    memcpy(set.values, values, count * dimensions * sizeof *values);
    transform_points(&set, 1, 0);
    return set;
}

void transform_points(points *set, double scale, double offset) {
    for (size_t i = 0; i < set->count * set->dimensions; i++) {
        const double value = set->values[i] * scale + offset;
        set->values[i] = set->dtype == VICINO_FLOAT32 ? (float)value : value;
    }
}

vicino_source *source_of(vicino_context *context, points *set) {
    const void *values = set->values;
    if (set->dtype == VICINO_FLOAT32) {
        for (size_t i = 0; i < set->count * set->dimensions; i++) {
            set->narrow[i] = (float)set->values[i];
        }
        values = set->narrow;
    }
    vicino_source *source = NULL;
    assert_ok(context, vicino_source_from_array(context, values, set->count,
                                                (uint32_t)set->dimensions, set->dtype, &source));
    return source;
}

void free_points(points *set) {
    free(set->values);
    free(set->narrow);
    *set = (points){0};
}
