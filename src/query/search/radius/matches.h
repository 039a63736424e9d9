/* One query's matches as they are found, and their ranking. */
#ifndef VC_QUERY_SEARCH_RADIUS_MATCHES_H
#define VC_QUERY_SEARCH_RADIUS_MATCHES_H

#include "index/layout.h"
#include "query/search/neighborhoods.h"

typedef struct vc_matches {
    const struct vc_match_kernel *kernel;
    size_t count;
    size_t capacity;
    size_t dimensions; /* of the coordinates, if they are wanted */
    /* The start of the one allocation. These two have VC_DISTANCES_PADDING values to spare. */
    double *distances;
    int64_t *ids;
    double *coordinates;
    uint64_t *records; /* for sorting */
} vc_matches;

size_t vc_matches_memory(size_t capacity, size_t dimensions);

/* Free them even after a failure. */
vicino_status vc_matches_init(vicino_context *ctx, vc_matches *matches, size_t capacity,
                              size_t dimensions);
void vc_matches_free(vicino_context *ctx, vc_matches *matches);

/* Both write the entries of `found` from `first` on. Ranking spoils the matches. */
void vc_matches_copy(const vc_matches *matches, const vc_neighborhoods *found, size_t first);
void vc_matches_rank(vc_matches *matches, double radius, const vc_neighborhoods *found,
                     size_t first);

/* What the list_points() of vc_bounds took and gave. */
typedef struct vc_candidates {
    const vc_chosen_points *groups;
    const vc_layout *const *layouts; /* of each group */
    const uint8_t *numbers;
    size_t count;
    uint8_t list[VC_LIST_ROOM];
    double norms[VC_MOST_LISTED];
} vc_candidates;

/* A norm above `least` and up to `most` is that of a match, and gives its distance. */
typedef struct vc_sure_norms {
    double least;
    double most;
    bool are_squares;
} vc_sure_norms;

typedef struct vc_match_kernel {
    /* Writes each candidate's id and the length of its norm after the matches, which have room.
     * Returns whether all the norms are sure. */
    bool (*measure)(const vc_matches *matches, const vc_candidates *candidates,
                    const vc_sure_norms *sure);
    /* As vc_matches_rank(), but returns false if they are too many. */
    bool (*rank)(const vc_matches *matches, double radius, const vc_neighborhoods *found,
                 size_t first);
} vc_match_kernel;

VC_DECLARE_KERNEL(vc_match_kernel, vc_match_kernel);

#endif
