/* Appends to a large file in the background, past the page cache.
 *
 * Copying gigabytes into the page cache costs about as much processor time as computing them. Here
 * the producer fills a ring of chunks and a thread writes them with O_DIRECT, or the ordinary way
 * where the file system refuses that.
 *
 * A disk may hold up all writes while it flushes, so an early sync would stall a busy producer. The
 * thread syncs only when the producer has paused, which spares that time at the end.
 */
#ifndef VC_IO_WRITE_DIRECT_H
#define VC_IO_WRITE_DIRECT_H

#include "io/write/destination.h"

typedef struct vc_direct vc_direct;

/* One huge page. */
#define VC_DIRECT_LEAST_MEMORY (2 * VC_MIB)

/* Charges at most `memory`, and touches none of it yet. The first append goes to `offset`, a
 * multiple of 4096. */
vicino_status vc_direct_create(vc_destination *file, uint64_t offset, size_t memory,
                               vc_direct **direct);

/* One caller at a time. The thread starts when the first chunk is full. */
vicino_status vc_direct_append(vc_direct *direct, const void *bytes, size_t size);

/* Writes the rest, ends the thread, and leaves the file ready for ordinary writes. */
vicino_status vc_direct_finish(vc_direct *direct);

void vc_direct_destroy(vc_direct *direct);

#endif
