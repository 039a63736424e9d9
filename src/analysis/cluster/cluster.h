#ifndef VC_ANALYSIS_CLUSTER_CLUSTER_H
#define VC_ANALYSIS_CLUSTER_CLUSTER_H

#include "base/util.h"

/* vicino_cluster(), with at most so many leaves in a run. Short runs take a few points down the
 * paths that otherwise only millions reach. */
vicino_status vc_cluster_in_runs(vicino_context *context, vicino_source *points,
                                 const vicino_cluster_options *options, vicino_sink *sink,
                                 vicino_cluster_report *report, size_t most_leaves);

#endif
