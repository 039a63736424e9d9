/* Fixed-size records partitioned into buckets on disk, to be read back a bucket at a time.
 *
 * Each writer has its own buffers and files, so writers never wait for each other. A bucket holds
 * the records of writer 0 in the order written, then those of writer 1, and so on: writers that
 * take consecutive parts of an input keep its order. The files have no names. The calls, in order:
 * vc_spill_create(), _add(), _seal(), _read() and _discard() for each bucket, _destroy().
 */
#ifndef VC_STORAGE_SPILL_H
#define VC_STORAGE_SPILL_H

#include "base/context.h"

typedef struct vc_spill_plan {
    const char *directory;
    size_t record_size;
    size_t buckets;
    size_t writers;
    size_t memory;           /* for everything; see vc_spill_most_buckets() */
    uint64_t expected_count; /* of all records; only a hint */
    size_t files;            /* to keep open, or one for each writer; 0 for the usual number */
} vc_spill_plan;

/* The unwritten part of one writer's buffer for one bucket. */
typedef struct vc_spill_room {
    char *next;
    char *end;
} vc_spill_room;

typedef struct vc_spill {
    vicino_context *ctx;
    size_t record_size;
    size_t buckets;
    size_t writers;
    vc_spill_room *rooms; /* see vc_spill_room_of() */
    struct vc_spill_files *files;
} vc_spill;

/* Each writer's rooms have cache lines of their own. */
static inline vc_spill_room *vc_spill_room_of(const vc_spill *spill, size_t writer, size_t bucket) {
    return &spill->rooms[writer * ((spill->buckets + 7) & ~(size_t)7) + bucket];
}

/* The memory for this many buckets with the smallest buffers that are still efficient. */
size_t vc_spill_least_memory(size_t record_size, size_t buckets, size_t writers);
size_t vc_spill_most_buckets(size_t record_size, size_t writers, size_t memory);

vicino_status vc_spill_create(vicino_context *ctx, const vc_spill_plan *plan, vc_spill **spill);
void vc_spill_destroy(vc_spill *spill);

vicino_status vc_spill_flush(vc_spill *spill, size_t writer, size_t bucket);

/* Where to put the next record of a bucket, or NULL after a failure. It is aligned as far as the
 * record size allows. */
static inline char *vc_spill_add(vc_spill *spill, size_t writer, size_t bucket) {
    vc_spill_room *room = vc_spill_room_of(spill, writer, bucket);
    if (room->next == room->end && vc_spill_flush(spill, writer, bucket) != VICINO_OK) {
        return NULL;
    }
    char *record = room->next;
    room->next += spill->record_size;
    /* There are too many buffers for the processor to follow by itself. */
    __builtin_prefetch(room->next + 63, 1);
    __builtin_prefetch(room->next + 127, 1);
    return record;
}

/* Adds any number of records at once. */
vicino_status vc_spill_append(vc_spill *spill, size_t writer, size_t bucket, const void *records,
                              size_t count);

/* The records that a writer has added to a bucket so far, and the way back to such a number. */
uint64_t vc_spill_added(const vc_spill *spill, size_t writer, size_t bucket);
void vc_spill_truncate(vc_spill *spill, size_t writer, size_t bucket, uint64_t count);

/* Ends the writing and frees the buffers. The calls below follow it, from any threads. */
vicino_status vc_spill_seal(vc_spill *spill);

uint64_t vc_spill_count(const vc_spill *spill, size_t bucket);
vicino_status vc_spill_read(const vc_spill *spill, size_t bucket, uint64_t first, size_t count,
                            void *records);

/* Starts reading a bucket that will be needed soon, if there is one and it is not in the page
 * cache. */
void vc_spill_prefetch(const vc_spill *spill, size_t bucket);

/* Likewise for some of its records. */
void vc_spill_prefetch_range(const vc_spill *spill, size_t bucket, uint64_t first, size_t count);

/* Gives back the disk space of records, or of a whole bucket, that will not be read again. */
void vc_spill_discard_range(const vc_spill *spill, size_t bucket, uint64_t first, size_t count);
void vc_spill_discard(vc_spill *spill, size_t bucket);

#endif
