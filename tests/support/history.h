/* A model of an index under updates: every point that it was ever given, and which are live. */
#ifndef TEST_HISTORY_H
#define TEST_HISTORY_H

#include <stdbool.h>

#include "support/scan.h"

typedef struct history {
    points all; /* row i will have id i */
    size_t next_id;
    bool *live;
    size_t live_count;
} history;

/* Takes over the points, none of which is in the index yet. */
history start_history(points all);
void free_history(history *model);

/* Each does to the index at `path` what it does to the model, and must succeed. */
void build_next(vicino_context *context, const char *path, history *model, size_t count,
                const vicino_index_options *options);
vicino_change append_next(vicino_context *context, const char *path, history *model, size_t count);
vicino_change delete_ids(vicino_context *context, const char *path, history *model,
                         const int64_t *ids, size_t count);
void delete_every(vicino_context *context, const char *path, history *model, size_t first,
                  size_t step);

/* Compares the index's counts, its export and every `step`-th row of a self-join with the model. */
void assert_index_matches(vicino_context *context, vicino_index *index, const history *model,
                          const scan_rules *rules, size_t k, size_t step);

vicino_index *open_index(vicino_context *context, const char *path);
vicino_info info_of(vicino_context *context, const char *path); /* without its strings */

/* Hashes the points and text of a source, and a join's rows. These never fail the test, so they may
 * run on any thread and on damaged indexes. */
vicino_status hash_points(vicino_context *context, vicino_source *source, uint64_t *hash);
vicino_status hash_self_join(vicino_context *context, vicino_source *source, uint64_t *hash);

/* Both hashes in one, of one snapshot of the index at `path`. */
vicino_status hash_index(vicino_context *context, const char *path, uint64_t *hash);

#endif
