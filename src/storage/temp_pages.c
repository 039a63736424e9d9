#include "storage/temp_pages.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/file.h"
#include "base/parallel.h"
#include "storage/read_ahead.h"

enum { MOST_LEAF_FILES = 16 };
/* A further file is worth its descriptor for this much. */
static const size_t LEAST_FILE = 8 * VC_MIB;

typedef struct file {
    int fd; /* -1 when closed */
    _Atomic uint64_t size;
    char *map;
    vc_read_ahead ahead;
} file;

struct vc_temp_pages {
    vicino_context *ctx;
    char name[PATH_MAX + 64];
    size_t node_page_size;
    size_t leaf_page_size;
    size_t stripe_leaves;
    bool writes_behind;
    size_t file_count;
    file files[1 + MOST_LEAF_FILES]; /* the first holds the nodes */
};

typedef struct place {
    size_t file;
    uint64_t offset;
    size_t size;
} place;

static place place_of(const vc_temp_pages *pages, uint64_t key) {
    const uint64_t number = key & (UINT64_MAX >> 8);
    if (key == vc_page_key(VC_PAGE_NODES, number)) {
        return (place){0, number * pages->node_page_size, pages->node_page_size};
    }
    const uint64_t stripe = number / pages->stripe_leaves;
    const size_t leaf_files = pages->file_count - 1;
    const uint64_t in_file =
        stripe / leaf_files * pages->stripe_leaves + number % pages->stripe_leaves;
    return (place){1 + stripe % leaf_files, in_file * pages->leaf_page_size, pages->leaf_page_size};
}

vicino_status vc_temp_pages_create(vicino_context *ctx, const vc_temp_pages_plan *plan,
                                   vc_temp_pages **created) {
    vc_temp_pages *pages = *created = calloc(1, sizeof *pages);
    VC_TRY(vc_check_allocated(ctx, pages));
    pages->ctx = ctx;
    (void)snprintf(pages->name, sizeof pages->name, "a temporary file in %s (see --temp-dir)",
                   plan->directory);
    pages->node_page_size = vc_stored_page_size(plan->node_body_size);
    pages->leaf_page_size = vc_stored_page_size(plan->leaf_body_size);
    pages->stripe_leaves = vc_div_up(VC_READ_CHUNK, pages->leaf_page_size);
    const uint64_t expected = plan->expected_leaves * pages->leaf_page_size;
    pages->writes_behind = expected >= VC_LEAST_WRITTEN_BEHIND;
    /* With more files than threads, two threads seldom want the same one. */
    const size_t most = ctx->threads > 1 ? vc_min(4 * ctx->threads, MOST_LEAF_FILES) : 1;
    while (pages->file_count < 1 + vc_clamp(expected / LEAST_FILE, 1, most)) {
        VC_TRY(vc_unnamed_create(ctx, plan->directory, &pages->files[pages->file_count].fd));
        pages->file_count++;
    }
    return VICINO_OK;
}

static void close_file(file *unused) {
    if (unused->fd >= 0) {
        if (unused->map) {
            munmap(unused->map, unused->size);
        }
        vc_read_ahead_free(&unused->ahead);
        close(unused->fd);
        unused->fd = -1;
    }
}

static vicino_status close_one(void *files, vc_task *task) {
    close_file((file *)files + task->number);
    return VICINO_OK;
}

/* Freeing a file takes about a third as long as writing it. A failed job runs no tasks. */
void vc_temp_pages_destroy(vc_temp_pages *pages) {
    if (!pages) {
        return;
    }
    if (pages->file_count > 2) {
        (void)vc_parallel(pages->ctx, pages->ctx->threads, pages->file_count, close_one,
                          pages->files);
    }
    for (size_t i = 0; i < pages->file_count; i++) {
        close_file(&pages->files[i]);
    }
    free(pages);
}

/* ---- Writing ---- */

vicino_status vc_temp_pages_flush(vc_temp_pages *pages, vc_page_buffer *buffer) {
    const size_t size = buffer->used;
    if (size == 0) {
        return VICINO_OK;
    }
    buffer->used = 0;
    const place to = place_of(pages, buffer->first_key);
    file *target = &pages->files[to.file];
    VC_TRY(vc_write_at(pages->ctx, target->fd, buffer->bytes, size, to.offset, pages->name));
    vc_count_temporary(pages->ctx, target->fd, size);
    if (pages->writes_behind) {
        (void)sync_file_range(target->fd, (off_t)to.offset, (off_t)size, SYNC_FILE_RANGE_WRITE);
    }
    for (uint64_t known = target->size;
         known < to.offset + size &&
         !atomic_compare_exchange_weak(&target->size, &known, to.offset + size);) {
    }
    return VICINO_OK;
}

/* The disk pages that a short body does not reach are left as a hole. */
vicino_status vc_temp_pages_put(vc_temp_pages *pages, vc_page_buffer *buffer, uint64_t key,
                                const void *body, size_t size) {
    const size_t stored = vc_stored_page_size(size);
    if (buffer->used > 0) {
        const place first = place_of(pages, buffer->first_key);
        const place next = place_of(pages, key);
        const bool follows = next.file == first.file && next.offset == first.offset + buffer->used;
        VC_TRY(follows && buffer->used + stored <= buffer->capacity
                   ? VICINO_OK
                   : vc_temp_pages_flush(pages, buffer));
    }
    buffer->first_key = buffer->used > 0 ? buffer->first_key : key;
    char *page = buffer->bytes + buffer->used;
    memset(page, 0, VC_PAGE_BODY_OFFSET);
    memcpy(page + VC_PAGE_BODY_OFFSET, body, size);
    memset(page + VC_PAGE_BODY_OFFSET + size, 0, stored - VC_PAGE_BODY_OFFSET - size);
    buffer->used += stored;
    return VICINO_OK;
}

/* ---- Reading ---- */

vicino_status vc_temp_pages_map(vc_temp_pages *pages, uint64_t *bytes) {
    *bytes = 0;
    for (file *next = pages->files; next < pages->files + pages->file_count; next++) {
        if (next->size == 0) {
            continue;
        }
        char *map = mmap(NULL, next->size, PROT_READ, MAP_SHARED, next->fd, 0);
        if (map == MAP_FAILED) {
            return vc_fail_errno(pages->ctx, errno, "cannot read %s", pages->name);
        }
        next->map = map;
        (void)madvise(map, next->size, MADV_RANDOM);
        if (!vc_read_ahead_init(&next->ahead, next->fd, next->size)) {
            return vc_fail(pages->ctx, VICINO_ERROR_MEMORY, "out of memory");
        }
        *bytes += next->size;
    }
    return VICINO_OK;
}

bool vc_temp_pages_get(const vc_temp_pages *pages, uint64_t key, bool read_around, vc_page *page) {
    const place at = place_of(pages, key);
    const file *holder = &pages->files[at.file];
    if (at.offset >= holder->size) {
        return false;
    }
    const size_t size = vc_min(at.size, holder->size - at.offset);
    if (!vc_read_ahead_covers(&holder->ahead, at.offset)) {
        vc_read_ahead_request(&holder->ahead, at.offset, size, read_around);
    }
    *page = (vc_page){holder->map + at.offset + VC_PAGE_BODY_OFFSET, size - VC_PAGE_OVERHEAD};
    return true;
}

void vc_temp_pages_rewind(const vc_temp_pages *pages) {
    for (size_t i = 0; i < pages->file_count; i++) {
        vc_read_ahead_rewind(&pages->files[i].ahead);
    }
}

void vc_temp_pages_release(const vc_temp_pages *pages) {
    for (const file *next = pages->files; next < pages->files + pages->file_count; next++) {
        if (next->map) {
            madvise(next->map, next->size, MADV_DONTNEED);
        }
    }
}
