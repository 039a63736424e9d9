#include "io/generate/distribution.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { CLUSTER_COUNT = 100 };
static const double LEAST_SPREAD = 0.005;
static const double MOST_SPREAD = 0.02;

/* Keeps apart the streams that one seed gives for different uses. */
typedef enum stream_use { FOR_ROW, FOR_CLUSTER } stream_use;

typedef struct stream {
    uint64_t counter;
    double spare_normal;
    bool has_spare;
} stream;

static stream stream_for(uint64_t seed, stream_use use, uint64_t number) {
    return (stream){.counter = vc_scramble(vc_scramble(vc_scramble(seed) + use) + number)};
}

/* In [0, 1). */
static double next_uniform(stream *random) {
    return (double)(int64_t)(vc_scramble(random->counter++) >> 11) * 0x1p-53;
}

/* The C library's log() rounds differently from one version to the next. This sums the series of
 * 2 atanh(s), where |s| < 0.172, so that the eleventh term is below the rounding error. */
static double portable_log(double value) {
    int exponent = 0;
    double mantissa = frexp(value, &exponent);
    if (mantissa < M_SQRT1_2) {
        mantissa *= 2;
        exponent--;
    }
    static const double COEFFICIENTS[] = {1.0 / 19, 1.0 / 17, 1.0 / 15, 1.0 / 13, 1.0 / 11,
                                          1.0 / 9,  1.0 / 7,  1.0 / 5,  1.0 / 3,  1.0};
    const double s = (mantissa - 1) / (mantissa + 1);
    double sum = 0;
    for (size_t i = 0; i < VC_COUNT_OF(COEFFICIENTS); i++) {
        sum = sum * (s * s) + COEFFICIENTS[i];
    }
    return 2 * s * sum + exponent * M_LN2;
}

/* Marsaglia's polar method, which gives two values at a time. */
static double next_normal(stream *random) {
    random->has_spare = !random->has_spare;
    if (!random->has_spare) {
        return random->spare_normal;
    }
    for (;;) {
        const double x = 2 * next_uniform(random) - 1;
        const double y = 2 * next_uniform(random) - 1;
        const double square = x * x + y * y;
        if (square > 0 && square < 1) {
            const double scale = sqrt(-2 * portable_log(square) / square);
            random->spare_normal = y * scale;
            return x * scale;
        }
    }
}

static void draw_uniform(uint64_t seed, uint64_t row, size_t dimensions, double *point) {
    stream random = stream_for(seed, FOR_ROW, row);
    for (size_t axis = 0; axis < dimensions; axis++) {
        point[axis] = next_uniform(&random);
    }
}

/* Equally likely Gaussian clusters of unequal spread, with centres in the unit cube. */
static void draw_clusters(uint64_t seed, uint64_t row, size_t dimensions, double *point) {
    stream random = stream_for(seed, FOR_ROW, row);
    stream cluster =
        stream_for(seed, FOR_CLUSTER, (uint64_t)(next_uniform(&random) * CLUSTER_COUNT));
    const double spread = LEAST_SPREAD + (MOST_SPREAD - LEAST_SPREAD) * next_uniform(&cluster);
    for (size_t axis = 0; axis < dimensions; axis++) {
        point[axis] = next_uniform(&cluster) + spread * next_normal(&random);
    }
}

static const struct {
    const char *name;
    vc_draw_fn draw;
} DISTRIBUTIONS[] = {
    {"uniform", draw_uniform},
    {"clusters", draw_clusters},
};

vicino_status vc_distribution_find(vicino_context *ctx, const char *name, vc_draw_fn *draw) {
    char known[256] = "";
    for (size_t i = 0; i < VC_COUNT_OF(DISTRIBUTIONS); i++) {
        if (!name || strcmp(name, DISTRIBUTIONS[i].name) == 0) {
            *draw = DISTRIBUTIONS[i].draw;
            return VICINO_OK;
        }
        const size_t length = strlen(known);
        (void)snprintf(known + length, sizeof known - length, "%s%s", i ? ", " : "",
                       DISTRIBUTIONS[i].name);
    }
    return vc_fail(ctx, VICINO_ERROR_ARGUMENT, "unknown distribution '%s': choose one of %s", name,
                   known);
}
