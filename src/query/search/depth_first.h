/* Depth-first search, by branch and bound: one query walks the trees in float64, nearer children
 * first.
 *
 * It finds the points that rank before a limit, a (distance, id) pair which the receiver may
 * tighten as they come. A subtree is skipped when its box is beyond the limit's distance, or at it
 * with only greater ids, so a mass of ties costs no more than other points do.
 */
#ifndef VC_QUERY_SEARCH_DEPTH_FIRST_H
#define VC_QUERY_SEARCH_DEPTH_FIRST_H

#include "index/cursor.h"

#define VC_NO_ID UINT64_MAX

typedef struct vc_neighbor {
    double distance;
    uint64_t id;
} vc_neighbor;

static inline bool vc_ranks_before(vc_neighbor a, vc_neighbor b) {
    return a.distance < b.distance || (a.distance == b.distance && a.id < b.id);
}

typedef struct vc_dfs vc_dfs;

struct vc_dfs {
    /* Set by the user. */
    vicino_status (*receive)(vc_dfs *dfs, vc_neighbor found);
    /* Optional, where nothing is excluded and the limit is a radius: takes a subtree of duplicates
     * at once, as its least id and its number of points. */
    vicino_status (*receive_copies)(vc_dfs *dfs, vc_neighbor found, uint64_t copies);
    void *receiver;
    bool excludes_coincident;
    bool gives_coordinates; /* receive() then finds those of the point in `candidate` */
    uint64_t excluded_id;

    vc_cursor *cursor;
    const vicino_index *data;
    const vc_bounds *bounds;
    const vc_trail_kernel *trails;
    double slack;
    double *candidate;   /* the start of the one allocation */
    double *coordinates; /* of the query; the user may point these two elsewhere */
    double *position;
    vc_neighbor limit;
    double norm_limit; /* for points, and for the boxes of a kd or quad tree */
    double box_limit;

    uint64_t distances;        /* computed so far */
    uint64_t scalar_distances; /* those of them that vc_distance() computed */
};

size_t vc_dfs_memory(const vc_space *space);

/* Free the search even after a failure. */
vicino_status vc_dfs_init(vc_dfs *dfs, vc_cursor *cursor, const vicino_index *data, double slack);
void vc_dfs_free(vc_dfs *dfs);

/* Takes a point of a tree with the data's metric as the query. */
void vc_dfs_set_query(vc_dfs *dfs, const vc_layout *layout, const char *group, size_t slot);

/* Takes a caller's point as the query, if it is valid. `data_slack` is the data's own slack. */
vicino_status vc_dfs_set_point(vc_dfs *dfs, const double *point, size_t dimensions,
                               double data_slack);

/* Just the checks of vc_dfs_set_point(), which need no points. */
vicino_status vc_check_query(vicino_context *ctx, const vc_space *space, const double *point,
                             size_t dimensions);

void vc_dfs_set_limit(vc_dfs *dfs, vc_neighbor limit);

/* Offers the receiver the points of a group that rank before the limit, of those in `slots`. */
vicino_status vc_dfs_test_group(vc_dfs *dfs, const vc_layout *layout, const char *group,
                                uint32_t slots);

vicino_status vc_dfs_run(vc_dfs *dfs);

/* Finds the same points by testing every one. */
vicino_status vc_dfs_test_all(vc_dfs *dfs);

/* ---- The steps of a walk, for searches that take them in another order ---- */

/* Passed down in place of the distance that all points of a uniform subtree share. */
#define VC_VARIES (-1.0)

/* What a subtree inherits from the path down to it. */
typedef struct vc_descent {
    const vc_segment *segment;
    size_t depth;
    double shared;
    double trail[VC_TRAIL]; /* the query's, in a VP tree */
} vc_descent;

/* Reads a node, and extends the path to its children. */
vicino_status vc_dfs_enter_node(vc_dfs *dfs, vc_descent *path, vc_ref ref, vc_node *node);

/* Sets the shared distance to that of the subtree's first point. */
vicino_status vc_dfs_measure_uniform(vc_dfs *dfs, vc_descent *path, vc_ref ref);

/* What no point in each box is nearer than. There must be room for a multiple of VC_GROUP. */
void vc_dfs_least_distances(const vc_dfs *dfs, const vc_descent *path, vc_boxes boxes,
                            double *distances);

/* Offers the receiver the live points of a leaf's group that rank before the limit. */
vicino_status vc_dfs_visit_group(vc_dfs *dfs, const vc_descent *path, const vc_leaf *leaf,
                                 size_t number);

#endif
