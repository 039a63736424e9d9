/* The distributions of synthetic points.
 *
 * A point depends only on the seed and its row number, so rows can be made in any order and on any
 * thread. Only operations that IEEE 754 rounds exactly are used, so they are the same everywhere.
 */
#ifndef VC_IO_GENERATE_DISTRIBUTION_H
#define VC_IO_GENERATE_DISTRIBUTION_H

#include "base/context.h"

typedef void (*vc_draw_fn)(uint64_t seed, uint64_t row, size_t dimensions, double *point);

/* NULL is "uniform". An unknown name fails, listing the known ones. */
vicino_status vc_distribution_find(vicino_context *ctx, const char *name, vc_draw_fn *draw);

#endif
