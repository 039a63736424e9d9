/* Finds the leaves whose points may be new, or have a new point among their k nearest. A point is
 * new if its id is at least `since`.
 *
 * In a subtree of more than k live points, no point's k-th distance exceeds the subtree's diameter.
 * So if no new point lies within that of the subtree, its rows are as they were, and its pages are
 * not read. The same holds for the groups of a leaf. No box says whether it holds new points, so a
 * segment that has both kinds, as after a merge, first has all its ids read.
 */
#ifndef VC_QUERY_JOB_SINCE_H
#define VC_QUERY_JOB_SINCE_H

#include "query/job/join.h"
#include "query/search/neighborhoods.h"

/* Zeroed, it is closed. */
typedef struct vc_since {
    bool is_asked;
    uint64_t id;
    uint64_t *chosen; /* a bit for each leaf, segment after segment */
    uint64_t slots;   /* of the chosen leaves, by which progress is counted */
} vc_since;

/* What choosing takes, for the index as it is. */
size_t vc_since_memory(const vicino_index *index);

/* For a self-join that is loaded. */
vicino_status vc_since_choose(vc_since *since, const vc_join *join, vc_search_rules rules);

/* As vc_join_run(), for the chosen leaves. */
vicino_status vc_since_run(const vc_since *since, vc_join *join, vc_join_work work);

/* Closes up the k nearest of some queries, keeping those that involve a new point. Returns their
 * number. */
size_t vc_since_filter(const vc_since *since, const vc_neighborhoods *found);

#endif
