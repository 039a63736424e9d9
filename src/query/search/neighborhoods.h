/* What a search is asked for, and the neighbourhoods that it finds. */
#ifndef VC_QUERY_SEARCH_NEIGHBORHOODS_H
#define VC_QUERY_SEARCH_NEIGHBORHOODS_H

#include "base/context.h"

/* Kernels may store this many values past the last distance, and read twice as many past the last
 * coordinate. */
enum { VC_DISTANCES_PADDING = 16 };

typedef struct vc_search_rules {
    size_t k;            /* 0 in a radius search */
    double max_distance; /* of the k nearest */
    bool excludes_self;
    bool excludes_coincident;
    bool is_brute;
    bool has_blocks;   /* a radius search may turn to brute force where the trees do not prune */
    bool counts;       /* a radius search gives only the sizes of the neighbourhoods */
    bool is_summed;    /* see below */
    size_t enough;     /* unless 0, a count stops at this */
    size_t dimensions; /* of the space if coordinates are wanted, else 0 */
} vc_search_rules;

/* Within a radius, a neighbourhood may be larger than any buffer. It then comes in parts, one after
 * another from the same worker. Its neighbours are not ranked, and fall to the parts in an order
 * that depends on the tree. */
typedef enum vc_part { VC_WHOLE, VC_PART, VC_LAST_PART } vc_part;

/* A consumer that only adds up terms of Euclidean coordinates may set `is_summed`. Its neighbours
 * are then in no order, their distances are not set, and their ids only tell padding.
 *
 * If that is within a radius, it must be one radius, in a self-join that includes each query. Then
 * duplicates take linear time: a part has `copies` and `reach`, and an empty whole neighbourhood
 * stands for the one before it from the same worker, whose query has the same coordinates. */

/* Some queries and their neighbours, nearest first. Among the k nearest, each query has k entries,
 * padded with -1 and infinity. Within a radius it has as many as its size. */
typedef struct vc_neighborhoods {
    size_t count;
    size_t capacity;
    size_t k;
    size_t dimensions;
    vc_part part;    /* unless whole, there is one query */
    uint64_t copies; /* the points that each entry of the part stands for */
    double reach;    /* the greatest offset from the query, on any axis and in any part */
    int64_t *queries;
    int64_t *sizes;     /* within a radius */
    int64_t *neighbors; /* NULL in a count, as the distances are */
    double *distances;
    double *query_coordinates; /* [count][dimensions] */
    double *coordinates;       /* [entries][dimensions] */
} vc_neighborhoods;

/* For `capacity` queries with `entries` neighbours in all. */
size_t vc_neighborhoods_memory(vc_search_rules rules, size_t capacity, size_t entries);

/* Free them even after a failure. */
vicino_status vc_neighborhoods_allocate(vicino_context *ctx, vc_neighborhoods *found,
                                        vc_search_rules rules, size_t capacity, size_t entries);
void vc_neighborhoods_free(vicino_context *ctx, vc_neighborhoods *found);

/* Where a search sends what it has found. */
typedef struct vc_receiver {
    vicino_status (*take)(void *user, const vc_neighborhoods *found);
    void *user;
} vc_receiver;

typedef struct vc_neighborhood {
    int64_t query;
    size_t size;
    const int64_t *ids;
    const double *distances;
    const double *query_coordinates; /* these two only if they were asked for */
    const double *coordinates;       /* [size][dimensions] */
    size_t next_query;
    size_t next_entry;
} vc_neighborhood;

/* Steps through them: for (vc_neighborhood each = {0}; vc_next_neighborhood(found, &each);) */
#ifdef __clang_analyzer__
/* It cannot know which arrays a consumer asked for, and would report each as possibly NULL. */
bool vc_next_neighborhood(const vc_neighborhoods *found, vc_neighborhood *each);
#else
static inline bool vc_next_neighborhood(const vc_neighborhoods *found, vc_neighborhood *each) {
    if (each->next_query == found->count) {
        return false;
    }
    const size_t i = each->next_query++;
    const size_t first = each->next_entry;
    each->query = found->queries[i];
    each->size = found->k ? found->k : (size_t)found->sizes[i];
    each->next_entry += each->size;
    if (found->neighbors) {
        each->ids = found->neighbors + first;
        each->distances = found->distances + first;
        while (each->size > 0 && each->ids[each->size - 1] < 0) {
            each->size--;
        }
    }
    if (found->dimensions) {
        each->query_coordinates = found->query_coordinates + i * found->dimensions;
        each->coordinates = found->coordinates + first * found->dimensions;
    }
    return true;
}
#endif

#endif
