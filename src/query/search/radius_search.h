/* One thread's search for the points within a radius of each query in a group.
 *
 * The queries of a group lie close together, so one walk collects the groups of points that
 * any of them needs, and each query then tests only those. Where that would be too many, or the
 * trees have no boxes, each query searches by itself: depth first, or for a count with a ball.
 * Where that meets much of the data, as in many dimensions, the queries that follow go in blocks.
 */
#ifndef VC_QUERY_SEARCH_RADIUS_SEARCH_H
#define VC_QUERY_SEARCH_RADIUS_SEARCH_H

#include "query/search/radius/ball.h"
#include "query/search/radius/block.h"
#include "query/search/radius/matches.h"
#include "query/search/radius/near.h"
#include "query/search/sweep/sweep.h"

/* The most neighbours that the receiver gets at once. */
#define VC_MATCH_CAPACITY ((size_t)6144)

/* Some slots of a group of queries. Of the run's leaf, only the groups are read. */
typedef struct vc_query_group {
    const vc_query_run *run;
    size_t number; /* within the run's leaf */
    uint32_t slots;
    double radii[VC_GROUP]; /* nothing is within a negative one */
} vc_query_group;

typedef struct vc_radius_search {
    vc_search_rules rules;
    vc_receiver receiver;
    vc_neighborhoods found;
    size_t entries; /* that those have */

    vc_dfs dfs; /* also holds the current query */
    vc_sweeper sweeper;
    vc_shell_norms shell;
    vc_sure_norms sure;
    uint64_t query;
    vc_matches matches; /* a count has only their number */

    /* Of summed neighbourhoods. */
    bool lacks_reach; /* the matches have overflowed, and are searched only to find it */
    bool has_reach;
    bool was_large; /* the latest one, whose query `dfs` still has */

    bool may_share;
    vc_near near;

    vc_radius_block block;
    size_t blocks_left; /* before the trees are tried again */
    size_t respite;     /* groups to search without blocks, after one has overflowed */
} vc_radius_search;

size_t vc_radius_search_memory(const vc_space *space, vc_search_rules rules);

/* Free the search even after a failure. */
vicino_status vc_radius_search_init(vc_radius_search *search, const vc_join *join, size_t worker,
                                    vc_search_rules rules, vc_receiver receiver);
void vc_radius_search_free(vicino_context *ctx, vc_radius_search *search);

vicino_status vc_radius_search_run(vc_radius_search *search, const vc_query_group *queries);

/* Ends the search of any queries that wait, and gives the receiver the neighbourhoods that it has
 * not had. */
vicino_status vc_radius_search_flush(vc_radius_search *search);

#endif
