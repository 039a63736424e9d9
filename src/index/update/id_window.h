/* A set of ids from one range of ids, at a bit each. A job that cannot hold a bit for every id
 * moves the window along them, and passes over the index once for each range. */
#ifndef VC_INDEX_UPDATE_ID_WINDOW_H
#define VC_INDEX_UPDATE_ID_WINDOW_H

#include "base/bits.h"
#include "index/pass.h"

#define VC_ID_WINDOW_LEAST_MEMORY (128 * VC_KIB)

typedef struct vc_id_window {
    uint64_t first;
    uint64_t size; /* a multiple of 64 */
    uint64_t *bits;
} vc_id_window;

/* Takes what `id_count` ids need, or else all that is available beyond `spared` bytes. */
vicino_status vc_id_window_create(vicino_context *ctx, vc_id_window *window, uint64_t id_count,
                                  size_t spared);
void vc_id_window_free(vicino_context *ctx, vc_id_window *window);

/* Empties the window, and makes it begin at `first`. */
void vc_id_window_move(vc_id_window *window, uint64_t first);

static inline bool vc_id_window_covers(const vc_id_window *window, uint64_t id) {
    return id - window->first < window->size;
}

static inline bool vc_id_window_has(const vc_id_window *window, uint64_t id) {
    const uint64_t bit = id - window->first;
    return bit < window->size && vc_has_bit(window->bits, bit);
}

/* Adds an id that the window covers, and returns whether it is new. */
static inline bool vc_id_window_add(vc_id_window *window, uint64_t id) {
    const bool is_new = !vc_id_window_has(window, id);
    vc_set_bit(window->bits, id - window->first);
    return is_new;
}

/* How many of the ids from `first` to below `end` it holds. */
uint64_t vc_id_window_count(const vc_id_window *window, uint64_t first, uint64_t end);

/* Moves the window and fills it with the index's live ids. An id that occurs twice is damage. */
vicino_status vc_id_window_load(vc_id_window *window, uint64_t first, vc_pass *pass,
                                const vicino_index *index);

#endif
