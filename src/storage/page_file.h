/* An immutable LMDB file of checksummed pages, read in place from its map.
 *
 * A page is one LMDB value that fills whole disk pages. The file is written once, as a draft
 * and without syncing; it is then either read as it is, or synced and linked into an index
 * directory. Since it never changes, readers need no lock file. The pages of a temporary tree
 * (temp_pages.h) are read through the same calls.
 */
#ifndef VC_STORAGE_PAGE_FILE_H
#define VC_STORAGE_PAGE_FILE_H

#include "base/draft.h"

#define VC_DISK_PAGE ((size_t)4096)

/* What a page of N disk pages loses to LMDB's header (with 8 bytes to spare) and to ours. */
#define VC_PAGE_OVERHEAD ((size_t)40)

/* With LMDB 0.9, a body begins this far into a disk page. */
#define VC_PAGE_BODY_OFFSET ((size_t)32)

/* From this size on, pages are sent to disk as they are written. Left alone, dirty ones would pile
 * up until the kernel stops the writer, and a sync at the end would wait for them. */
#define VC_LEAST_WRITTEN_BEHIND VC_GIB

/* What a page with a body of this size takes in a file. */
static inline size_t vc_stored_page_size(size_t body_size) {
    return vc_round_up(body_size + VC_PAGE_OVERHEAD, VC_DISK_PAGE);
}

/* Stored in the top byte of a key. The most numerous kind sorts last, so that it is appended. */
typedef enum vc_page_kind { VC_PAGE_NODES = 1, VC_PAGE_LEAF = 2 } vc_page_kind;

static inline uint64_t vc_page_key(vc_page_kind kind, uint64_t number) {
    return (uint64_t)kind << 56 | number;
}

typedef struct vc_page_header {
    uint64_t checksum; /* XXH3 of the rest of the value */
    uint64_t key;
} vc_page_header;

uint64_t vc_page_checksum(const vc_page_header *header, size_t value_size);

/* What the catalog remembers of a file, to tell it from a truncated one or another one. */
typedef struct vc_page_file_identity {
    uint64_t bytes;
    uint64_t digest; /* of every page's checksum, in the order written; also in the trailer */
} vc_page_file_identity;

typedef struct vc_page {
    const char *body; /* aligned to 8 bytes, and zero-padded */
    size_t size;
} vc_page;

/* ---- Reading: any threads, any contexts ---- */

typedef struct vc_page_file vc_page_file;

typedef enum vc_access {
    VC_STRICT,
    VC_SALVAGE /* reads the whole file first, and then serves whatever pages are intact */
} vc_access;

/* Takes over a complete draft, even on failure. `name` is for messages. */
vicino_status vc_page_file_adopt(vicino_context *ctx, vc_draft *draft, const char *name,
                                 vc_page_file **file);

/* Takes over pages that have all been written, unless it fails. The file can only be read. */
struct vc_temp_pages;
vicino_status vc_page_file_adopt_temporary(vicino_context *ctx, struct vc_temp_pages **pages,
                                           vc_page_file **opened);

/* `expected` is NULL for the catalog, which nothing else describes. */
vicino_status vc_page_file_open(vicino_context *ctx, const char *path,
                                const vc_page_file_identity *expected, vc_access access,
                                vc_page_file **file);
void vc_page_file_close(vc_page_file *file);

vc_page_file_identity vc_page_file_identify(const vc_page_file *file);
const char *vc_page_file_name(const vc_page_file *file);

/* The memory that reading all of the file takes, apart from its map. */
size_t vc_page_file_memory(const vc_page_file *file);

/* The page stays readable while the file is open. Its checksum is tested on first use.
 * `read_around` asks the disk for the neighbouring pages too, for jobs that will need them. */
vicino_status vc_page_file_get(vicino_context *ctx, vc_page_file *file, uint64_t key,
                               bool read_around, vc_page *page);

/* Records that a page makes no sense, although its checksum may be right. */
vicino_status vc_page_file_damaged(vicino_context *ctx, const vc_page_file *file, uint64_t key,
                                   const char *fault);

/* Takes the file's pages out of the resident set. They come back when touched. */
void vc_page_file_release(const vc_page_file *file);

/* Before another pass over a file that may have left the page cache: has it read ahead again. */
void vc_page_file_rewind(const vc_page_file *file);

/* Tests every byte of a named file, those outside its pages included. */
vicino_status vc_page_file_check(vicino_context *ctx, const vc_page_file *file);

/* Before the file is synced: keeps readers of older versions of the format from opening it. */
void vc_page_file_set_version(vc_page_file *file, uint64_t version);

/* A file that vc_page_writer_finish() gave joins an index by these two steps, in this order. */
vicino_status vc_page_file_sync(vicino_context *ctx, vc_page_file *file);
vicino_status vc_page_file_link(vicino_context *ctx, const vc_page_file *file, const char *path);

/* ---- Writing: one thread at a time ---- */

typedef struct vc_page_writer vc_page_writer;

/* What vc_page_writer_create() charges to the budget. */
size_t vc_page_writer_memory(size_t largest_page);

vicino_status vc_page_writer_create(vicino_context *ctx, const char *directory, size_t largest_page,
                                    vc_page_writer **created);
vicino_status vc_page_writer_put(vc_page_writer *writer, uint64_t key, const void *body,
                                 size_t size);

/* After at least one page: opens what was written for reading. The writer must still be destroyed.
 */
vicino_status vc_page_writer_finish(vc_page_writer *writer, vc_page_file **file);
void vc_page_writer_destroy(vc_page_writer *writer);

#endif
