/* Counts the points in a ball of positions. It takes the subtrees and groups that lie wholly inside
 * without reading them, so a large ball costs only its surface.
 */
#ifndef VC_QUERY_SEARCH_RADIUS_BALL_H
#define VC_QUERY_SEARCH_RADIUS_BALL_H

#include "index/box.h"
#include "query/search/norms.h"

/* Lengths in the norm between positions, never squared. */
typedef struct vc_shell {
    double outer;  /* nothing farther is wanted */
    double inner;  /* everything up to here is wanted; negative where that is never certain */
    double hollow; /* except, perhaps, what is as near as this; negative for no exception */
} vc_shell;

/* For a query with this radius. `slack` is that of vc_join_slack(). */
vc_shell vc_shell_of(const vc_space *space, double radius, double slack, bool excludes_coincident);

static inline vc_shell_norms vc_shell_as_norms(const vc_space *space, vc_shell shell) {
    return (vc_shell_norms){vc_norm_above(space, shell.outer), vc_norm_below(space, shell.inner),
                            vc_norm_above(space, shell.hollow)};
}

typedef struct vc_ball vc_ball;

struct vc_ball {
    vc_cursor *cursor;
    const vicino_index *data; /* which has boxes */
    const vc_bounds *bounds;
    const double *center; /* a position, wrapped on periodic axes */
    vc_shell_norms shell;
    /* Takes a group that the surface cuts. */
    void (*touch)(vc_ball *ball, const vc_layout *layout, vc_chosen_points points);
    /* Whether the first point of a group is wanted, which settles all its duplicates. */
    bool (*wants)(vc_ball *ball, const vc_layout *layout, const char *group);
    void *user;
    uint64_t enough; /* unless 0, the walk may end once `whole` exceeds this */

    uint64_t whole; /* wanted points that `touch` was not given, and any that it adds */
};

vicino_status vc_ball_walk(vc_ball *ball);

#endif
