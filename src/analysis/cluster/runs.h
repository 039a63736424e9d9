/* What is known of each point, kept a run at a time.
 *
 * A run is as many consecutive leaves as fit the budget, at about 20 bytes a slot. One run is in
 * memory, and the others wait in a temporary file. A component is a set of core points that are
 * connected within one run. Its leader is the least core id of its cluster, once they are merged,
 * and its name is `run * capacity + number`. To a run, each other run that it touches is a partner.
 */
#ifndef VC_ANALYSIS_CLUSTER_RUNS_H
#define VC_ANALYSIS_CLUSTER_RUNS_H

#include "analysis/cluster/forest.h"
#include "analysis/cluster/mail.h"
#include "analysis/cluster/walk.h"
#include "metric/bit_positions.h"

#define VC_NO_NODE UINT32_MAX
#define VC_MANY_NODES (UINT32_MAX - 1)

typedef struct vc_group_state {
    uint16_t core;     /* a bit for each slot */
    uint16_t is_whole; /* its core points are known to be connected */
} vc_group_state;

typedef struct vc_leaf_state {
    uint32_t node;  /* that all its core points are connected to, VC_NO_NODE or VC_MANY_NODES */
    uint32_t alike; /* so many leaves just before it have no other component */
    uint32_t is_all_core;
} vc_leaf_state;

typedef struct vc_leaf_run {
    size_t number;
    vc_leaf_range leaves;
    vc_leaf_state *states;
    uint32_t first_node; /* of its components, in the forest */
    uint64_t *leaders;   /* of its components */
} vc_leaf_run;

/* The state of one leaf. */
typedef struct vc_leaf_view {
    uint32_t *nodes; /* for each slot; less the run's first */
    vc_group_state *groups;
    vc_leaf_state *state;
    const vc_leaf_run *run;
} vc_leaf_view;

typedef struct vc_runs vc_runs;

typedef struct vc_run_worker {
    _Alignas(64) vc_walk walk;
    vc_runs *runs;
    size_t number;
    vc_leaf_view own;
    vc_leaf_view other;
    uint64_t *counts; /* for each slot of the own leaf; the start of the one allocation */
    uint16_t *near;   /* likewise, from vc_walk_group() */
    uint64_t copied;  /* the end of the partner's leaf whose state is in the next two, or 0 */
    uint32_t *copied_nodes;
    vc_group_state *copied_groups;
} vc_run_worker;

struct vc_runs {
    /* Set by the user. */
    vc_join *join;
    double radius;
    uint64_t min_points;
    size_t most_leaves; /* of a run, whatever the budget */

    size_t leaf_slots; /* room for the largest leaf, in whole groups */
    uint64_t leaves;
    size_t run_leaves;
    size_t capacity; /* the slots of a run, and so the most components */
    size_t count;
    uint32_t *component_counts; /* [count] */
    uint32_t *kin;              /* [count] a forest of the runs that are one component each */

    vc_leaf_run own;
    vc_leaf_run partner;
    const vc_leaf_run *visited; /* one of those */
    vc_group_state *groups;
    uint32_t *components; /* [capacity] of each slot, or VC_NO_NODE */
    uint32_t *forest;     /* [2 * capacity], or the partner's leaders */
    uint32_t *nodes;      /* `forest` until the components are numbered, and then `components` */
    uint64_t *next;       /* of each own leaf, as in vc_walk */
    uint64_t ceiling;
    uint32_t core_components; /* of the own run; any after them are single border points */
    vc_temp_file file;

    /* A mailbox for each run, and then one for each `capacity` ids. */
    vc_mail mail;
    pthread_mutex_t mail_lock;
    vc_run_worker *workers;
};

/* These two are for the runs alone, and the workers need theirs beside it. */
size_t vc_runs_least_memory(const vc_runs *runs);
size_t vc_runs_ample_memory(const vc_runs *runs);
size_t vc_run_workers_memory(const vc_runs *runs, size_t workers);

/* The join has started. Close them even after a failure. */
vicino_status vc_runs_open(vc_runs *runs, size_t memory);
void vc_runs_close(vc_runs *runs);

/* Comes before each further sweep through the runs. By then the trees may have left the page
 * cache, and without it they would be read a disk page at a time. */
void vc_runs_rewind(const vc_runs *runs);

/* Makes `own` or `partner` that run, and moves no state. */
void vc_runs_choose(const vc_runs *runs, vc_leaf_run *run, size_t number);

/* These take a sum of parts, and do nothing where there is only one run. A partner can load only
 * the first two. */
enum { VC_LEAF_STATES = 1, VC_LEADERS = 2, VC_GROUP_STATES = 4, VC_COMPONENTS = 8 };
vicino_status vc_runs_load(vc_runs *runs, const vc_leaf_run *run, unsigned parts);
vicino_status vc_runs_save(vc_runs *runs, unsigned parts);

/* Calls `step` for each leaf of the own run, on all threads, with `own` set. The leaf itself is
 * read only if the step calls vc_walk_read(). */
typedef vicino_status (*vc_leaf_fn)(vc_run_worker *worker, void *user);
vicino_status vc_runs_each_leaf(vc_runs *runs, vc_leaf_fn step, void *user);

/* Likewise for a step that walks the own run, and looks for partners before the leaf `ceiling`. */
vicino_status vc_runs_walk_own(vc_runs *runs, uint64_t ceiling, vc_leaf_fn step);

/* After that, chooses each partner in turn, from the last. One of the next two calls must follow.
 */
bool vc_runs_next_partner(vc_runs *runs);
vicino_status vc_runs_walk_partner(vc_runs *runs, vc_leaf_fn step);
void vc_runs_skip_partner(vc_runs *runs);

/* A visitor's `enter`, which sets the worker's `other`. */
vicino_status vc_runs_enter(vc_walk *walk, uint64_t leaf);

/* Whether these leaves of the visited run are known to have no core point outside the tree of
 * `root`, which may be VC_NO_NODE. */
bool vc_runs_have_only(const vc_runs *runs, vc_leaf_range leaves, uint32_t root);

static inline uint32_t vc_view_node(const vc_leaf_view *view, size_t slot) {
    return view->run->first_node + VC_PEEK(view->nodes[slot]);
}

/* The slot of the first of these lanes of a group. */
static inline size_t vc_first_slot(size_t group, uint32_t lanes) {
    return group * VC_GROUP + (size_t)__builtin_ctz(lanes);
}

static inline size_t vc_count_lanes(uint32_t lanes) {
    return vc_bits_in((uint8_t)lanes) + vc_bits_in((uint8_t)(lanes >> 8));
}

static inline size_t vc_live_points(const vc_leaf *leaf) {
    return leaf->deleted ? vc_leaf_count_live(leaf, 0, leaf->boxes.count) : leaf->points;
}

#endif
