/* A union-find forest that any number of threads use at once, without locks.
 *
 * A node's parent is never greater than it, and only ever changes to one of its ancestors. So a
 * stale value is still a true one, and no ordering of memory is needed.
 */
#ifndef VC_ANALYSIS_CLUSTER_FOREST_H
#define VC_ANALYSIS_CLUSTER_FOREST_H

#include "base/util.h"

#define VC_PEEK(place) __atomic_load_n(&(place), __ATOMIC_RELAXED)
#define VC_POKE(place, value) __atomic_store_n(&(place), value, __ATOMIC_RELAXED)
#define VC_SWAP_IF(place, expected, value)                                                         \
    __atomic_compare_exchange_n(&(place), &(expected), value, false, __ATOMIC_RELAXED,             \
                                __ATOMIC_RELAXED)

/* Makes each of these nodes a tree of its own. */
static inline void vc_forest_plant(uint32_t *parents, size_t first, size_t count) {
    for (size_t node = first; node < first + count; node++) {
        parents[node] = (uint32_t)node;
    }
}

/* Halves the path on its way. */
static inline uint32_t vc_forest_root(uint32_t *parents, uint32_t node) {
    for (;;) {
        const uint32_t parent = VC_PEEK(parents[node]);
        const uint32_t above = VC_PEEK(parents[parent]);
        if (above == parent) {
            return parent;
        }
        VC_POKE(parents[node], above);
        node = above;
    }
}

typedef struct vc_union {
    uint32_t root;
    uint32_t joined; /* the root that was put under it, or `root` if they were one already */
} vc_union;

static inline vc_union vc_forest_unite(uint32_t *parents, uint32_t a, uint32_t b) {
    for (;;) {
        a = vc_forest_root(parents, a);
        b = vc_forest_root(parents, b);
        const vc_union both = {a < b ? a : b, a < b ? b : a};
        uint32_t expected = both.joined;
        if (a == b || VC_SWAP_IF(parents[both.joined], expected, both.root)) {
            return both;
        }
    }
}

#endif
