/* The four methods that sort the points and sweep along them. They exist for comparison, and this
 * header is all that the rest of the library knows of them. */
#ifndef VC_QUERY_SEARCH_SWEEP_SWEEP_H
#define VC_QUERY_SEARCH_SWEEP_SWEEP_H

#include "query/job/join.h"
#include "query/search/depth_first.h"

typedef enum vc_strip_cut { VC_ONE_STRIP, VC_EQUAL_HEIGHTS, VC_EQUAL_COUNTS } vc_strip_cut;

typedef struct vc_sweep_plan {
    const char *name; /* NULL when the method is not a sweep */
    bool alternates;  /* between left and right; else all of the left comes first */
    vc_strip_cut cut;
    uint64_t strips; /* in each block, as asked for; 0 for the default */
} vc_sweep_plan;

bool vc_is_sweep(const char *method);

/* Refuses a metric, or a number of strips, that the method has no use for. `method` may be NULL. */
vicino_status vc_sweep_plan_for(vicino_context *ctx, const char *method, uint64_t strips,
                                const vc_space *space, vc_sweep_plan *plan);

/* What to give vc_join_load() for a search that needs `search_memory`, under any plan. */
size_t vc_sweep_least_memory(const vc_join *join, const vc_sweep_plan *plan, size_t search_memory);

/* If the plan is a sweep, sorts a loaded join's data for it and records it in the statistics. The
 * search will need `search_memory` in all. `k` is 0 in a search that may want every point. */
vicino_status vc_sweep_sort(vc_join *join, const vc_sweep_plan *plan, size_t k,
                            size_t search_memory);

/* For one thread. */
typedef struct vc_sweeper {
    const struct vc_strips *strips; /* the join's: NULL when the method is not a sweep */
    size_t home;                    /* the block that last tightened a limit */
} vc_sweeper;

/* In place of vc_dfs_run(), which it calls if the method is not a sweep. */
vicino_status vc_sweep(vc_sweeper *sweeper, vc_dfs *dfs);

#endif
