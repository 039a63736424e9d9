/* Tests the 16 points of a group, one in each vector lane, against the points of other groups.
 *
 * The norms are those of metric/bounds.h, to the bit where no axis is periodic. Elsewhere they
 * differ by less than the slack.
 */
#ifndef VC_ANALYSIS_CLUSTER_CONTACTS_H
#define VC_ANALYSIS_CLUSTER_CONTACTS_H

#include "metric/bounds.h"

enum { VC_GROUPS_AT_ONCE = VC_MOST_LISTED / VC_GROUP };

/* A point of a leaf, and the lanes that are within the radius of it. */
typedef struct vc_contact {
    uint16_t slot; /* counted on across the leaf's groups */
    uint16_t lanes;
    uint16_t unsure; /* those of them that only vc_distance() can confirm */
} vc_contact;

typedef struct vc_lanes {
    const char *group;
    uint32_t chosen;
    double *box; /* round the chosen points: the lows, then the highs */
} vc_lanes;

/* Some slots of some groups of a leaf. */
typedef struct vc_offer {
    const char *groups;
    size_t group_size;
    size_t count;
    uint8_t numbers[VC_GROUPS_AT_ONCE];
    uint16_t slots[VC_GROUPS_AT_ONCE];
} vc_offer;

typedef struct vc_contacts {
    size_t count;
    bool has_unsure;
    uint64_t norms; /* computed so far */
    vc_contact list[VC_MOST_LISTED];
} vc_contacts;

typedef struct vc_contact_kernel {
    /* Keeps the chosen lanes that are within `limit` of a box, or all if that is NULL. If any are
     * left, sets their own box. */
    void (*narrow)(const vc_space *space, vc_lanes *lanes, const double *box, double limit);
    void (*find)(const vc_space *space, const vc_lanes *lanes, const vc_offer *offer,
                 const vc_shell_norms *shell, vc_contacts *found);
} vc_contact_kernel;

VC_DECLARE_KERNEL(vc_contact_kernel, vc_contact_kernel);

#endif
