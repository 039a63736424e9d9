#include "storage/read_ahead.h"

#include <fcntl.h>
#include <stdlib.h>

#include "storage/page_file.h"

/* In chunks. A join reads the file in order, and would otherwise wait at the start of each. */
enum { READ_AHEAD = 4 };
enum { CHUNK_USED = 1, CHUNK_REQUESTED = 2 };

bool vc_read_ahead_init(vc_read_ahead *ahead, int fd, uint64_t file_size) {
    const size_t count = file_size / VC_READ_CHUNK + 1;
    *ahead = (vc_read_ahead){fd, count, calloc(count, sizeof *ahead->chunks)};
    return ahead->chunks;
}

void vc_read_ahead_free(vc_read_ahead *ahead) {
    free((void *)ahead->chunks);
}

static void request(const vc_read_ahead *ahead, size_t start, size_t end) {
    (void)posix_fadvise(ahead->fd, (off_t)start, (off_t)(end - start), POSIX_FADV_WILLNEED);
}

void vc_read_ahead_rewind(const vc_read_ahead *ahead) {
    for (size_t i = 0; i < ahead->chunk_count; i++) {
        ahead->chunks[i] = 0;
    }
}

bool vc_read_ahead_covers(const vc_read_ahead *ahead, size_t offset) {
    return ahead->chunks[offset / VC_READ_CHUNK] & CHUNK_USED;
}

/* The kernel looks up each disk page of a request even if it has them all, which for a whole chunk
 * costs more than the page's checksum. So each chunk is asked for once. If the chunk before it was
 * used, the reads are taken to be sequential. */
void vc_read_ahead_request(const vc_read_ahead *ahead, size_t offset, size_t size,
                           bool read_around) {
    request(ahead, offset / VC_DISK_PAGE * VC_DISK_PAGE, vc_round_up(offset + size, VC_DISK_PAGE));
    if (!read_around || vc_read_ahead_covers(ahead, offset)) {
        return;
    }
    const size_t own = offset / VC_READ_CHUNK;
    ahead->chunks[own] |= CHUNK_USED;
    const bool is_sequential = own > 0 && ahead->chunks[own - 1] & CHUNK_USED;
    const size_t end = vc_min(own + 1 + (is_sequential ? READ_AHEAD : 0), ahead->chunk_count);
    for (size_t i = own; i < end; i++) {
        if (!(atomic_fetch_or(&ahead->chunks[i], CHUNK_REQUESTED) & CHUNK_REQUESTED)) {
            request(ahead, i * VC_READ_CHUNK, (i + 1) * VC_READ_CHUNK);
        }
    }
}
