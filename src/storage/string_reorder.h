/* Puts strings of bytes in the order of their keys, which are distinct and lie in a known range. It
 * is storage/reorder.h for records of any size.
 *
 * The strings are partitioned into buckets of consecutive keys on disk, and are then loaded a
 * window of keys at a time. A window is a whole bucket if that fits, and otherwise a part that is
 * picked out of it, so no distribution of sizes can break the budget. The calls, in order:
 * vc_string_reorder_create(), _add(), _seal(), _next() until the window ends at the last key, and
 * _destroy().
 */
#ifndef VC_STORAGE_STRING_REORDER_H
#define VC_STORAGE_STRING_REORDER_H

#include "storage/spill.h"

typedef struct vc_string_reorder_plan {
    const char *directory;
    uint64_t key_count;    /* keys lie below this; some may be missing */
    uint64_t string_count; /* these two are only hints */
    size_t usual_size;
    size_t workers;
    size_t filling_memory; /* to use until it is sealed */
    size_t window_memory;  /* to use after that */
} vc_string_reorder_plan;

typedef struct vc_string_reorder {
    vc_string_reorder_plan plan;
    vc_spill *spill;
    unsigned shift; /* from a key to its bucket */
    uint64_t first; /* the window's keys */
    uint64_t end;
    uint32_t *places; /* for each of them, where its string is from `places` on; 0 for none */
    size_t capacity;
} vc_string_reorder;

/* Before each string: its size, above the low bits of its key. */
enum { VC_STRING_KEY_BITS = 38 };

/* The least `window_memory`. Strings are shorter than 64 MiB. */
static inline size_t vc_string_reorder_least_window(size_t longest) {
    return 2 * longest + 64 * VC_KIB;
}

/* Destroy it even after a failure. That leaves it zeroed. */
vicino_status vc_string_reorder_create(vicino_context *ctx, const vc_string_reorder_plan *plan,
                                       vc_string_reorder *reorder);
void vc_string_reorder_destroy(vc_string_reorder *reorder);

vicino_status vc_string_reorder_add(vc_string_reorder *reorder, size_t worker, uint64_t key,
                                    const char *bytes, size_t size);
vicino_status vc_string_reorder_seal(vc_string_reorder *reorder);

/* Loads the window that begins where the last one ended. */
vicino_status vc_string_reorder_next(vc_string_reorder *reorder);

/* The string of a key in the window, or NULL. */
static inline const char *vc_string_reorder_get(const vc_string_reorder *reorder, uint64_t key,
                                                size_t *size) {
    const size_t place = reorder->places[key - reorder->first];
    const char *bytes = (const char *)reorder->places + place;
    uint64_t header = 0;
    if (place) {
        memcpy(&header, bytes - sizeof header, sizeof header);
    }
    *size = header >> VC_STRING_KEY_BITS;
    return place ? bytes : NULL;
}

/* How many lookups ahead each step should be. */
enum { VC_PREFETCH_LATER = 24, VC_PREFETCH_SOONER = 12 };

/* Each lookup misses the cache twice, so the keys that come next are announced in two steps. Those
 * outside the window are ignored. */
static inline void vc_string_reorder_prefetch(const vc_string_reorder *reorder, uint64_t later,
                                              uint64_t sooner) {
    if (later - reorder->first < reorder->end - reorder->first) {
        __builtin_prefetch(&reorder->places[later - reorder->first]);
    }
    if (sooner - reorder->first < reorder->end - reorder->first) {
        const char *bytes =
            (const char *)reorder->places + reorder->places[sooner - reorder->first];
        __builtin_prefetch(bytes - sizeof(uint64_t));
        __builtin_prefetch(bytes + 64 - sizeof(uint64_t));
    }
}

#endif
