/* Finds the contacts of one leaf's points, which are the pairs within the radius, for a visitor
 * that says all along which of them could still tell it something.
 *
 * In a tree of boxes the whole leaf walks at once. In a VP tree each point walks by itself. Leaves
 * are numbered on across the segments, so those of a subtree are a range.
 */
#ifndef VC_ANALYSIS_CLUSTER_WALK_H
#define VC_ANALYSIS_CLUSTER_WALK_H

#include "analysis/cluster/contacts.h"
#include "query/job/join.h"
#include "query/search/depth_first.h"

#define VC_WHOLE_LEAF SIZE_MAX

typedef struct vc_leaf_range {
    uint64_t first;
    uint64_t end;
} vc_leaf_range;

typedef struct vc_walk vc_walk;

typedef struct vc_visitor {
    /* Whether these leaves, which lie in the window, may have anything of use. */
    bool (*wants)(vc_walk *walk, vc_leaf_range leaves);
    /* Optional: takes the number of points in a subtree that is all within the radius of these
     * lanes, in place of their contacts. */
    void (*take_all)(vc_walk *walk, size_t group, uint32_t lanes, uint64_t points);
    /* Optional: comes before the calls below, which are about this leaf. */
    vicino_status (*enter)(vc_walk *walk, uint64_t leaf);
    /* Which of these lanes of an own group have a use for it. */
    uint32_t (*lanes)(vc_walk *walk, size_t group, uint32_t asking);
    /* Which slots of one of its groups are of use to them. */
    uint32_t (*slots)(vc_walk *walk, size_t group, size_t other);
    vicino_status (*take)(vc_walk *walk, size_t group, const vc_contacts *found);
} vc_visitor;

struct vc_walk {
    /* Set by the user. */
    uint64_t number; /* of the own leaf */
    const vc_visitor *visitor;
    uint16_t asking[VC_MAX_LEAF_GROUPS]; /* the own points that take part */
    size_t groups_at_once;               /* to test before the visitor is asked again */
    vc_leaf_range window;                /* the leaves to visit */
    /* The walk raises `next` to the end of the last leaf that may have a contact, of those that lie
     * before `ceiling` and are not at `home`. */
    uint64_t ceiling;
    vc_leaf_range home;
    uint64_t next;

    /* The own leaf. */
    const vc_segment *segment;
    uint64_t number_in_segment;
    vc_leaf leaf;
    bool is_uniform;
    bool is_tight;  /* all its points are within the radius of each other */
    size_t walking; /* the slot of the point that walks, or VC_WHOLE_LEAF */

    /* The leaf that it meets, which may be itself. */
    bool meets_itself;
    vc_leaf other;
    const vc_layout *other_layout;

    vc_dfs dfs; /* has the radius as its limit, and the point that walks as its query */
    const vc_contact_kernel *kernel;
    vc_shell_norms shell;
    double *box; /* of the own leaf; the start of the one allocation */
    double *other_box;
    vc_lanes lanes;
    vc_offer offer;
    vc_contacts found;
};

size_t vc_walk_memory(const vc_space *space);

/* Free it even after a failure. */
vicino_status vc_walk_init(vc_walk *walk, const vc_join *join, size_t worker, double radius);
void vc_walk_free(vicino_context *ctx, vc_walk *walk);

/* Reads the own leaf, for its points alone or for the calls below. */
vicino_status vc_walk_read(vc_walk *walk);
vicino_status vc_walk_begin(vc_walk *walk);

/* If the own leaf is uniform, leaves one point to ask for all. */
void vc_walk_ask_once(vc_walk *walk);

/* Sets, for each slot of an own group, the live slots of that group which are within the radius. */
vicino_status vc_walk_group(vc_walk *walk, size_t group, uint16_t near[VC_GROUP]);

vicino_status vc_walk_own_leaf(vc_walk *walk);
vicino_status vc_walk_other_leaves(vc_walk *walk);

#endif
