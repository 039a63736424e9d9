/* The pages of a temporary tree, in unnamed files that any threads write at once.
 *
 * No other process ever reads them, so they need neither LMDB nor checksums: a page's key says
 * where it lies. The leaves are striped over several files, since file systems take one write to a
 * file at a time. The calls, in order: vc_temp_pages_create(), _put() and _flush(), _map(), _get().
 */
#ifndef VC_STORAGE_TEMP_PAGES_H
#define VC_STORAGE_TEMP_PAGES_H

#include "storage/page_file.h"

typedef struct vc_temp_pages vc_temp_pages;

typedef struct vc_temp_pages_plan {
    const char *directory;
    size_t node_body_size; /* the most, as is the next */
    size_t leaf_body_size;
    uint64_t expected_leaves;
} vc_temp_pages_plan;

/* They are destroyed during the same call of the context, even after a failure. */
vicino_status vc_temp_pages_create(vicino_context *ctx, const vc_temp_pages_plan *plan,
                                   vc_temp_pages **created);
void vc_temp_pages_destroy(vc_temp_pages *pages);

/* One thread's consecutive pages, on their way to a file. It has room for at least one. */
typedef struct vc_page_buffer {
    char *bytes;
    size_t capacity;
    size_t used;
    uint64_t first_key;
} vc_page_buffer;

/* A fault maps as much as one write wrote, so a larger buffer would make searches need more memory.
 */
#define VC_MOST_PAGE_BUFFER (256 * VC_KIB)

vicino_status vc_temp_pages_put(vc_temp_pages *pages, vc_page_buffer *buffer, uint64_t key,
                                const void *body, size_t size);
vicino_status vc_temp_pages_flush(vc_temp_pages *pages, vc_page_buffer *buffer);

/* Ends the writing, and gives the size of the maps. */
vicino_status vc_temp_pages_map(vc_temp_pages *pages, uint64_t *bytes);

/* As vc_page_file_get(), but false if the page lies beyond those written. */
bool vc_temp_pages_get(const vc_temp_pages *pages, uint64_t key, bool read_around, vc_page *page);
void vc_temp_pages_release(const vc_temp_pages *pages);
void vc_temp_pages_rewind(const vc_temp_pages *pages);

#endif
