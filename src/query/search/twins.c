#include "query/search/twins.h"

/* The latest twin of the query, or NULL. */
static const vc_place *find(const vc_twins *twins, const vc_layout *layout, vc_place query) {
    for (size_t age = 1; age <= vc_min(twins->count, VC_RECENT_PLACES); age++) {
        const vc_place *place = &twins->places[(twins->count - age) % VC_RECENT_PLACES];
        if (vc_are_twins(layout, place->group, place->slot, query.group, query.slot)) {
            return place;
        }
    }
    return NULL;
}

static void note(vc_twins *twins, vc_place query) {
    twins->places[twins->count++ % VC_RECENT_PLACES] = query;
}

size_t vc_twins_count_new(const vc_twins *twins, const vc_layout *layout, const char *group,
                          uint32_t slots) {
    vc_twins known = *twins;
    for (; slots; slots &= slots - 1) {
        const vc_place query = {group, (size_t)__builtin_ctz(slots), 0};
        if (!find(&known, layout, query)) {
            note(&known, query);
        }
    }
    return known.count - twins->count;
}

static void move_entries(vc_neighborhoods *found, size_t to, size_t from, size_t count) {
    const size_t dimensions = found->dimensions;
    memmove(found->neighbors + to, found->neighbors + from, count * sizeof(int64_t));
    memmove(found->distances + to, found->distances + from, count * sizeof(double));
    if (dimensions) {
        memmove(found->coordinates + to * dimensions, found->coordinates + from * dimensions,
                count * dimensions * sizeof(double));
    }
}

/* How many of a row's neighbours rank before the point `id` at distance 0. */
static size_t rank_at_zero(const vc_neighborhoods *found, size_t row, int64_t id) {
    const int64_t *ids = found->neighbors + row * found->k;
    const double *distances = found->distances + row * found->k;
    size_t rank = 0;
    while (rank < found->k && distances[rank] == 0 && ids[rank] < id) {
        rank++;
    }
    return rank;
}

/* A row holds its twin's neighbours, which lack the twin. If that ranks among them, the two make
 * the k + 1 nearest of all points, and the row becomes the first k of those but its own query.
 * Otherwise they are the k nearest of all, which is not enough for a query that is one of them. */
static bool exchange_selves(vc_neighborhoods *found, size_t row, int64_t twin) {
    const size_t k = found->k;
    const size_t first = row * k;
    const size_t own_rank = rank_at_zero(found, row, found->queries[row]);
    size_t rank = rank_at_zero(found, row, twin);
    if (rank == k) {
        return own_rank == k;
    }
    const size_t dropped = vc_min(own_rank, k - 1);
    if (dropped < rank) {
        rank--;
        move_entries(found, first + dropped, first + dropped + 1, rank - dropped);
    } else {
        move_entries(found, first + rank + 1, first + rank, dropped - rank);
    }
    found->neighbors[first + rank] = twin;
    found->distances[first + rank] = 0;
    if (found->dimensions) {
        memcpy(found->coordinates + (first + rank) * found->dimensions,
               found->query_coordinates + row * found->dimensions,
               found->dimensions * sizeof(double));
    }
    return true;
}

bool vc_twins_answer(vc_twins *twins, const vc_search_rules *rules, const vc_layout *layout,
                     const char *group, size_t slot, vc_neighborhoods *found) {
    const vc_place query = {group, slot, found->count};
    const vc_place *twin = find(twins, layout, query);
    if (twin) {
        found->queries[query.row] = (int64_t)vc_group_id(layout, group, slot);
        move_entries(found, query.row * found->k, twin->row * found->k, found->k);
        if (found->dimensions) {
            vc_group_coordinates(layout, group, slot,
                                 found->query_coordinates + query.row * found->dimensions);
        }
        if (!rules->excludes_self || rules->excludes_coincident ||
            exchange_selves(found, query.row, found->queries[twin->row])) {
            found->count++;
            return true;
        }
    }
    note(twins, query);
    return false;
}
