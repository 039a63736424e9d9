/* A scan with x and y in degrees and z in metres has no meaningful straight-line distances. */
#ifndef VC_ANALYSIS_CLOUDS_DEGREES_H
#define VC_ANALYSIS_CLOUDS_DEGREES_H

#include "io/source.h"

/* Refuses files that say so, unless the user chose the columns or the metric. */
vicino_status vc_refuse_degrees(vicino_source *points, const vicino_index_options *index,
                                const char *remedy);

#endif
