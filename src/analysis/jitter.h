/* Some coordinates of another source, widened to float64 and with the noise that was asked for. */
#ifndef VC_ANALYSIS_JITTER_H
#define VC_ANALYSIS_JITTER_H

#include "io/source.h"

/* `axes` lists the `count` coordinates to take, or is NULL for the first `count`. The ids stay as
 * they are, and an invalid value is refused. `points` has been claimed; it and the arrays outlive
 * the new source. */
vicino_status vc_jitter_open(vicino_source *points, const uint32_t *axes, uint32_t count,
                             vicino_jitter jitter, vicino_source **source);

/* Element `i` of a list that has one value for each column, one for all, or none. */
static inline double vc_for_column(const double *values, uint64_t count, size_t i) {
    return count == 0 ? 0 : values[count == 1 ? 0 : i];
}

/* Refuses such a list unless it suits `columns`, with lengths that are 0 or in a usable range. */
vicino_status vc_check_lengths(vicino_context *ctx, const char *option, const double *values,
                               uint64_t count, size_t columns);

#endif
