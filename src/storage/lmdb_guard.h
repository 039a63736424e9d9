/* Checks the pages of an LMDB file before LMDB follows them.
 *
 * LMDB trusts every offset and count that it reads, so one flipped bit can crash it. The guard
 * checks the meta and branch pages when the file is opened, and each of the far more numerous leaf
 * pages before the first look-up that would enter it. It knows the layout of LMDB 0.9, and only
 * the files that vicino writes: one database of 64-bit keys.
 */
#ifndef VC_STORAGE_LMDB_GUARD_H
#define VC_STORAGE_LMDB_GUARD_H

#include "base/context.h"

/* LMDB's page size is that of the machine which wrote the file. */
#define VC_LMDB_LEAST_PAGE ((size_t)4096)
#define VC_LMDB_LARGEST_PAGE ((size_t)32768)

/* Begins every page of LMDB. A value too large for a leaf page follows one such header. */
typedef struct vc_lmdb_page_header {
    uint64_t number;
    uint16_t padding;
    uint16_t flags;
    union {
        struct {
            uint16_t lower; /* where the offsets of the entries end */
            uint16_t upper; /* where the entries begin */
        };
        uint32_t overflow_pages;
    };
} vc_lmdb_page_header;

enum { VC_LMDB_BRANCH = 1, VC_LMDB_LEAF = 2, VC_LMDB_OVERFLOW = 4, VC_LMDB_META = 8 };

/* Of a branch or a leaf. A small value follows its entry. */
typedef struct vc_lmdb_entry {
    uint32_t size; /* of a leaf's value; in a branch, with `flags` above it, the child's number */
    uint16_t flags;
    uint16_t key_size;
    uint64_t key;
} vc_lmdb_entry;

typedef struct vc_lmdb_guard {
    int fd;
    const char *name;
    size_t page_size;
    uint64_t page_count;
    struct vc_lmdb_leaf *leaves; /* in the order of their keys */
    size_t leaf_count;
    size_t leaf_capacity;
} vc_lmdb_guard;

/* The checksum of the parts of the two meta pages that LMDB reads. */
vicino_status vc_lmdb_meta_checksum(vicino_context *ctx, int fd, const char *name, uint64_t bytes,
                                    uint64_t *checksum);

/* LMDB's pages are the first `bytes` of the file. Free the guard even after a failure. */
vicino_status vc_lmdb_guard_init(vicino_context *ctx, vc_lmdb_guard *guard, int fd,
                                 const char *name, uint64_t bytes, uint64_t meta_checksum);
void vc_lmdb_guard_free(vc_lmdb_guard *guard);

/* Makes it safe to look up `key`, from any thread. What comes back must still be checked. */
vicino_status vc_lmdb_guard_admit(vicino_context *ctx, const vc_lmdb_guard *guard, uint64_t key);

/* Makes it safe to look up the first value, and says where in the file that lies. */
vicino_status vc_lmdb_guard_first(vicino_context *ctx, const vc_lmdb_guard *guard,
                                  uint64_t *offset);

#endif
