/* Asks the kernel for the parts of a mapped file that are about to be read. Its own read-ahead is
 * turned off, since that would read megabytes for each page of a single query. */
#ifndef VC_STORAGE_READ_AHEAD_H
#define VC_STORAGE_READ_AHEAD_H

#include "base/context.h"

#define VC_READ_CHUNK VC_MIB

typedef struct vc_read_ahead {
    int fd;
    size_t chunk_count;
    atomic_uchar *chunks; /* flags for each */
} vc_read_ahead;

/* False if there is no memory. */
bool vc_read_ahead_init(vc_read_ahead *ahead, int fd, uint64_t file_size);
void vc_read_ahead_free(vc_read_ahead *ahead);

/* Asks for some bytes, and with `read_around` for their neighbours too. Any thread may call it. */
void vc_read_ahead_request(const vc_read_ahead *ahead, size_t offset, size_t size,
                           bool read_around);

/* Forgets what was asked for. */
void vc_read_ahead_rewind(const vc_read_ahead *ahead);

/* Whether the chunk that holds the offset has been read around. */
bool vc_read_ahead_covers(const vc_read_ahead *ahead, size_t offset);

#endif
