/* The fast search: a packet of neighbouring queries, one in each vector lane, finds its candidates
 * in float32. It only filters. Every reported distance and rank is then decided in float64.
 *
 * A candidate's key is its float32 norm from each lane, with the candidate's number in the low 11
 * bits. Each lane keeps its k + 1 least keys in order, without branches. From the k-th it derives
 * its cutoff: a key that no true neighbour can exceed (see packet.c). Boxes and points beyond every
 * lane's cutoff are skipped, and all other points are kept as candidates. So at the end:
 *
 * - a lane whose key k + 1 is beyond its cutoff has its neighbours in its first k keys;
 * - any other lane has near-ties, and ranks all candidates within its cutoff;
 * - if ties are so many that the candidates overflow, the packet is left to the depth-first search.
 *
 * A packet guesses its cutoff from the packets before it. In a few dimensions it searches a patch
 * of nearby groups for what is within the guess (patch.h). Otherwise, or if that fails, it walks
 * the trees (walk.h). Queries far outside the data search from the surface of its box (outside.h).
 */
#ifndef VC_QUERY_SEARCH_PACKET_PACKET_H
#define VC_QUERY_SEARCH_PACKET_PACKET_H

#include "query/job/join.h"
#include "query/search/neighborhoods.h"

enum { VC_MAX_LANES = 16, VC_CANDIDATE_BITS = 11, VC_MAX_CANDIDATES = 1 << VC_CANDIDATE_BITS };

/* The number in a key's low bits. */
static inline size_t vc_key_number(float key, uint32_t mask) {
    uint32_t bits;
    memcpy(&bits, &key, sizeof bits);
    return bits & mask;
}

/* Long lists of keys are merged in blocks of this many. */
enum { VC_KEY_BLOCK = 8 };

/* A packet's lanes have at most half as many neighbours as there may be candidates. */
enum { VC_FOUND_STRIDE = VC_MAX_CANDIDATES / 2 + VC_MAX_LANES };

/* Added to every norm, so that keys are normal numbers and underflow is lost in the rounding. */
#define VC_KEY_BIAS 0x1p-100F
/* The scale keeps neighbours' keys below the first; the second stands for no key. */
#define VC_KEY_LIMIT 0x1p120F
#define VC_KEY_EMPTY 0x1p124F
/* In a packet no wider than this, a key below the limit in one lane is not empty in any. */
#define VC_WIDEST_PACKET 0x1p50F

/* A candidate is known by an offset: the number of its group's entry times this, plus its slot. In
 * the patch, that is also where its staged position begins. */
enum { VC_PATCH_AXES = 4, VC_GROUP_STRIDE = VC_PATCH_AXES * VC_GROUP };

typedef struct vc_candidate_group {
    const char *group;
    const vc_layout *layout;
} vc_candidate_group;

enum { VC_PATCH_GROUPS = 512, VC_PATCH_STRIDE = VC_PATCH_GROUPS + VC_MAX_LANES };

/* The groups whose boxes are within `range` of `extent`, staged. */
typedef struct vc_patch {
    float extent[2 * VC_PATCH_AXES];
    bool is_outside; /* of the queries that it was gathered for */
    float least_beyond[VC_PATCH_AXES];
    float range;         /* as a key; not above 0 if there is no patch */
    uint64_t generation; /* of the origin */
    unsigned epoch; /* of the mapped pages: those released must be fetched, and so counted, again */
    size_t count;
    float *boxes;      /* [2][axes][VC_PATCH_STRIDE]; NULL with too many axes for a patch */
    float *points;     /* by offset */
    uint16_t *untaken; /* for each group, its live slots that have no key yet */
    size_t span;       /* most groups of queries to gather for */
    size_t backoff;    /* packets to leave to the walk */
    size_t next_backoff;
} vc_patch;

/* A node or leaf that the packet is inside. */
typedef struct vc_packet_frame {
    const vc_node_children *children; /* NULL in a leaf */
    vc_leaf leaf;
    const float *boxes; /* as the packet sees them */
    size_t box_count;
    size_t stride;
    float *staged;
    float *keys; /* of the boxes still to visit, with their numbers in the low 8 bits */
    size_t key_count;
    float last_key;
} vc_packet_frame;

/* Groups and boxes as they were staged about the current origin, for the packets that follow. */
enum { VC_STAGED_BITS = 13 };

typedef struct vc_staged_entry {
    const char *source;
    float *values;
    uint64_t generation;
} vc_staged_entry;

typedef struct vc_stage_cache {
    vc_staged_entry *entries; /* [1 << VC_STAGED_BITS], if there is any capacity */
    float *values;
    size_t capacity;
    size_t used;
    uint64_t generation; /* of the entries that count */
} vc_stage_cache;

typedef struct vc_packet_search {
    const struct vc_packet_filter *filter;
    const struct vc_packet_ranker *ranker;
    vc_cursor *cursor;
    const vicino_index *data;
    vc_search_rules rules;
    size_t lanes; /* most queries in a packet */

    /* Positions are staged as float32((position - origin) * scale), unless they are used in place.
     */
    bool in_place;
    double scale;
    bool is_float32; /* both sides, with no periods, so they could be used in place */
    /* The scale suits the latest neighbours, and no longer every point. The keys of far points may
     * then exceed VC_KEY_LIMIT, and those points are never candidates. */
    bool is_rescaled;
    /* The metric is Euclidean, and every sum of squares is below VC_TINY_SUM. Processors are slow
     * to find that out, as the squares are subnormal. */
    bool is_tiny;
    bool has_box; /* `box` has been read */
    /* Packets are projected onto the box while they are more than this outside it on some axis. 0
     * if they are not. */
    double outside_gap;
    float slack;       /* scaled */
    float growth;      /* cutoff = k-th key * growth + floor */
    float distortion;  /* of a Minkowski distance by the norm, as a factor on keys */
    float initial_key; /* stands for max_distance */
    size_t candidate_limit;
    vc_stage_cache staged;
    vc_patch patch;
    float usual_cutoff; /* about the most of the latest packets' greatest cutoffs; 0 when unknown */
    float mean_cutoff;  /* about their mean */

    char *memory;               /* holds all of the arrays below */
    double *origin;             /* [axes] */
    double *coordinates;        /* [lanes][dimensions] of the queries, and one more row to spare */
    float *periods;             /* [axes] scaled; infinite on ordinary axes */
    float *queries;             /* [axes][lanes] staged */
    float *extent;              /* [2][axes] the box round them */
    double *box;                /* [2][axes] round the data, in a Euclidean space */
    float *beyond;              /* [axes][lanes] twice the queries' scaled gaps from that */
    float *least_beyond;        /* [axes] */
    float *staged_group;        /* [axes][VC_GROUP] */
    float *best;                /* [k + 1][lanes], in whole blocks */
    float *keys;                /* [candidates][lanes] */
    size_t candidate_count;     /* that have keys */
    uint32_t *candidates;       /* offsets, by the number in their keys */
    vc_candidate_group *groups; /* the patch's, then those that the walk adds */
    /* [dimensions][VC_FOUND_STRIDE] coordinates of the neighbours, in few dimensions */
    char *found;
    vc_packet_frame *frames;
    float *cutoff;      /* [lanes] */
    uint64_t distances; /* computed so far */
    uint64_t scalar_distances;
} vc_packet_search;

/* Consecutive slots of a group of queries. */
typedef struct vc_packet {
    const vc_layout *layout;
    const vc_leaf *leaf;
    const char *group;
    size_t first_slot;
    size_t count;
} vc_packet;

typedef struct vc_packet_filter {
    size_t lanes;
    /* Leaves the candidates, their keys, the best keys and the cutoff in `search`. */
    vicino_status (*run)(vc_packet_search *search, const vc_packet *packet, bool *overflowed);
} vc_packet_filter;

/* Fills a row for each query from what the filter left, except in the `skipped` lanes. `distances`
 * has room for VC_DISTANCES_PADDING more values after the last row. */
typedef struct vc_packet_ranker {
    void (*run)(vc_packet_search *search, const vc_packet *packet, uint32_t skipped,
                int64_t *neighbors, double *distances);
} vc_packet_ranker;

VC_DECLARE_KERNEL(vc_packet_filter, vc_packet_filter);
VC_DECLARE_KERNEL(vc_packet_ranker, vc_packet_ranker);

/* Whether packets can serve this search, and beat the depth-first search. */
bool vc_packets_suit(const vicino_index *data, size_t k);

size_t vc_packet_search_memory(const vicino_index *data, size_t k);

/* Free the search even after a failure. */
vicino_status vc_packet_search_init(vc_packet_search *search, const vc_join *join,
                                    vc_cursor *cursor, vc_search_rules rules);
void vc_packet_search_free(vc_packet_search *search);

/* Whether the latest packet kept far more candidates than its lanes have neighbours. */
static inline bool vc_packet_was_crowded(const vc_packet_search *search) {
    return search->candidate_count > search->candidate_limit / 4;
}

/* After a crowded packet or an overflow, tells the search how far away a query's last neighbour
 * was. */
vicino_status vc_packet_search_adapt(vc_packet_search *search, double distance);

/* After the filter: the lanes that need no ranking, since their neighbours are summed and are
 * surely their first k keys. */
uint32_t vc_packet_summed_lanes(const vc_packet_search *search, const vc_packet *packet);

/* After the ranker: gives neighbourhood `number`, which is that of `lane`, its coordinates. */
void vc_packet_copy_coordinates(const vc_packet_search *search, size_t lane, bool is_ranked,
                                vc_neighborhoods *found, size_t number);

#endif
