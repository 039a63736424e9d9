/* The distributions of synthetic points: a standard form, moved and stretched on each axis.
 *
 * A point depends only on the options and its row number, so rows can be made in any order and on
 * any thread. Only operations that IEEE 754 rounds exactly are used, so they are the same
 * everywhere.
 */
#ifndef VC_IO_GENERATE_DISTRIBUTION_H
#define VC_IO_GENERATE_DISTRIBUTION_H

#include "base/context.h"

typedef struct vc_standard_form vc_standard_form;

typedef struct vc_distribution {
    const vc_standard_form *form;
    uint64_t seed;
    uint64_t count;
    size_t dimensions;
    bool is_standard;  /* no location or scale was given */
    double *locations; /* [dimensions]; the memory of the next two follows it */
    double *scales;
    double *skews;
    uint64_t clusters;
    uint64_t side; /* sites along an axis of a lattice; 0 for other forms */
    size_t intrinsic_dimensions;
    double *waves; /* of a surface: for each further axis, a phase and a wave vector, in turns */
} vc_distribution;

struct vc_standard_form {
    const char *name;
    /* Makes `count` consecutive rows. */
    void (*draw)(const vc_distribution *from, uint64_t first_row, size_t count, double *points);
    /* Optional: works out what all rows share. */
    vicino_status (*prepare)(vicino_context *ctx, vc_distribution *distribution);
};

/* NULL is "uniform". An unknown name fails, listing the known ones. */
vicino_status vc_standard_form_find(vicino_context *ctx, const char *name,
                                    const vc_standard_form **form);

/* The dimensions of `options` have been checked. Free the distribution even after a failure. */
vicino_status vc_distribution_init(vicino_context *ctx, vc_distribution *distribution,
                                   const vc_standard_form *form,
                                   const vicino_generate_options *options);
void vc_distribution_free(vicino_context *ctx, vc_distribution *distribution);

void vc_distribution_draw(const vc_distribution *from, uint64_t first_row, size_t count,
                          double *points);

#endif
