/* The steps of clustering, in their order. docs/clusters.md describes the method. */
#ifndef VC_ANALYSIS_CLUSTER_STEPS_H
#define VC_ANALYSIS_CLUSTER_STEPS_H

#include "analysis/cluster/runs.h"
#include "analysis/cluster/sizes.h"
#include "storage/reorder.h"

/* In a message about components, stands for no name or no leader. */
#define VC_NOBODY UINT64_MAX

/* A part of vc_link(): marks the core points of the worker's leaf. Unless that is tight, it also
 * leaves their contacts within each group in `near`. */
vicino_status vc_find_core(vc_run_worker *worker);

/* Finds the components of each run, and posts a message for each link between two of them. */
vicino_status vc_link(vc_runs *runs);

/* Turns the leader of each component from its own least id into that of its cluster. */
vicino_status vc_merge(vc_runs *runs);

/* A part of vc_number(): gives the own run's other points their components. */
vicino_status vc_attach_borders(vc_runs *runs);

typedef struct vc_numbering {
    uint64_t min_size;
    vc_sizes_file *sizes;
    vc_reorder *rows; /* gets 2 * (cluster + 1) for each id, plus 1 for a core point */
    vicino_cluster_report report;
    uint64_t found; /* clusters of any size */
} vc_numbering;

vicino_status vc_number(vc_runs *runs, vc_numbering *numbering);

/* Notes what radius would suit the points, for one that gave no more than one cluster. */
vicino_status vc_advise_radius(vc_runs *runs, uint64_t clusters);

#endif
