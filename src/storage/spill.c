/* A stream is what one writer put in one bucket. It lies in extents of doubling size, the first of
 * them the expected size, so most streams are contiguous; the unused ends are holes. Neighbouring
 * buckets share a file, which is closed, and so freed, when the last of them is discarded. */
#include "storage/spill.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/draft.h"
#include "base/file.h"
#include "base/machine.h"
#include "base/memory.h"
#include "base/parallel.h"

enum { MAX_EXTENTS = 30, FILES_WANTED = 32 };

/* Writes below the first size cost twice as much a byte; above the second they gain nothing. */
static const size_t LEAST_BUFFER = 8 * VC_KIB;
static const size_t MOST_BUFFER = 256 * VC_KIB;
static const size_t EXTENT_ALIGNMENT = 64 * VC_KIB;
/* Punching holes is slow on some file systems, so it is kept for buckets whose size matters. */
static const size_t LEAST_PUNCHED_BUCKET = VC_GIB;
static const size_t LEAST_SLOW_FILE = 16 * VC_MIB;

/* The kernel writes out dirty pages beyond about a tenth of memory anyway. So a larger spill sends
 * each stream to disk in steps and drops it from the page cache, which then stays small, warm, and
 * free for the index. */
enum { CACHED_SHARE_OF_MEMORY = 8 };
static const size_t WRITE_BEHIND_STEP = 512 * VC_KIB;
static const size_t MOST_PREFETCHED = 256 * VC_MIB;

typedef struct stream {
    uint64_t size;
    uint64_t extents[MAX_EXTENTS];
} stream;

typedef struct file {
    int fd; /* -1 until the first write */
    uint64_t size;
    atomic_size_t live_buckets;
    pthread_t closer;
    bool has_closer;
} file;

typedef struct vc_spill_files {
    char directory[PATH_MAX];
    char name[PATH_MAX + 64];
    size_t buffer_size;
    size_t first_extent_size;
    bool writes_behind;
    size_t buckets_per_file;
    size_t files_per_writer;
    char *buffers;
    stream *streams;
    file files[];
} vc_spill_files;

/* With a single bucket, a room takes as much as eight. */
static const size_t STREAM_OVERHEAD = sizeof(stream) + 8 * sizeof(vc_spill_room);
static const size_t FIXED_OVERHEAD = 16 * VC_KIB;

size_t vc_spill_least_memory(size_t record_size, size_t buckets, size_t writers) {
    return FIXED_OVERHEAD +
           buckets * writers * (vc_max(LEAST_BUFFER, record_size) + STREAM_OVERHEAD);
}

size_t vc_spill_most_buckets(size_t record_size, size_t writers, size_t memory) {
    const size_t each = vc_spill_least_memory(record_size, 1, writers) - FIXED_OVERHEAD;
    return (vc_max(memory, FIXED_OVERHEAD) - FIXED_OVERHEAD) / each;
}

static file *file_of(const vc_spill *spill, size_t writer, size_t bucket) {
    vc_spill_files *files = spill->files;
    return &files->files[writer * files->files_per_writer + bucket / files->buckets_per_file];
}

static stream *stream_of(const vc_spill *spill, size_t writer, size_t bucket) {
    return &spill->files->streams[writer * spill->buckets + bucket];
}

/* A power of two where the record size allows, since the page cache takes aligned writes in larger
 * pieces. */
static size_t buffer_size_for(const vc_spill_plan *plan, size_t stream_count,
                              size_t expected_stream_size) {
    const size_t share = (vc_max(plan->memory, FIXED_OVERHEAD) - FIXED_OVERHEAD) / stream_count;
    size_t size = MOST_BUFFER;
    while (size > LEAST_BUFFER && (size + STREAM_OVERHEAD > share ||
                                   (expected_stream_size && size / 2 > expected_stream_size))) {
        size /= 2;
    }
    return vc_max(1, size / plan->record_size) * plan->record_size;
}

static vicino_status set_up(vc_spill *spill, const vc_spill_plan *plan) {
    const size_t wanted =
        vc_clamp((plan->files ? plan->files : FILES_WANTED) / plan->writers, 1, plan->buckets);
    const size_t buckets_per_file = vc_max(1, vc_div_up(plan->buckets, wanted));
    const size_t files_per_writer = vc_div_up(plan->buckets, buckets_per_file);
    const size_t file_count = files_per_writer * plan->writers;
    vc_spill_files *files = spill->files = calloc(1, sizeof *files + file_count * sizeof(file));
    VC_TRY(vc_check_allocated(spill->ctx, files));
    files->buckets_per_file = buckets_per_file;
    files->files_per_writer = files_per_writer;
    for (size_t writer = 0; writer < plan->writers; writer++) {
        for (size_t i = 0; i < files_per_writer; i++) {
            file *unopened = &files->files[writer * files_per_writer + i];
            unopened->fd = -1;
            unopened->live_buckets = vc_min(buckets_per_file, plan->buckets - i * buckets_per_file);
        }
    }
    (void)snprintf(files->directory, sizeof files->directory, "%s", plan->directory);
    (void)snprintf(files->name, sizeof files->name, "a temporary file in %s (see --temp-dir)",
                   plan->directory);

    const size_t stream_count = vc_max(1, plan->buckets * plan->writers);
    const size_t expected =
        vc_min(plan->expected_count / stream_count, 64 * VC_GIB / plan->record_size) *
        plan->record_size;
    files->buffer_size = buffer_size_for(plan, stream_count, expected);
    files->first_extent_size = vc_round_up(expected + expected / 4 + 1, EXTENT_ALIGNMENT);
    files->writes_behind = expected * stream_count > VC_GIB &&
                           expected * stream_count > vc_machine_memory() / CACHED_SHARE_OF_MEMORY;
    const char *purpose = "the buffers of temporary files";
    VC_TRY(VC_NEW(spill->ctx, files->streams, stream_count, purpose));
    VC_TRY(
        VC_NEW(spill->ctx, spill->rooms, plan->writers * vc_round_up(plan->buckets, 8), purpose));
    VC_TRY(VC_NEW(spill->ctx, files->buffers, stream_count * files->buffer_size, purpose));
    for (size_t i = 0; i < plan->buckets * plan->writers; i++) {
        char *buffer = files->buffers + i * files->buffer_size;
        *vc_spill_room_of(spill, i / plan->buckets, i % plan->buckets) =
            (vc_spill_room){buffer, buffer + files->buffer_size};
    }
    return VICINO_OK;
}

vicino_status vc_spill_create(vicino_context *ctx, const vc_spill_plan *plan, vc_spill **spill) {
    *spill = malloc(sizeof **spill);
    VC_TRY(vc_check_allocated(ctx, *spill));
    **spill = (vc_spill){.ctx = ctx,
                         .record_size = plan->record_size,
                         .buckets = plan->buckets,
                         .writers = plan->writers};
    const vicino_status status = set_up(*spill, plan);
    if (status != VICINO_OK) {
        vc_spill_destroy(*spill);
        *spill = NULL;
    }
    return status;
}

static void *close_file(void *argument) {
    file *unused = argument;
    if (unused->fd >= 0) {
        close(unused->fd);
        unused->fd = -1;
    }
    return NULL;
}

/* Freeing a large file takes long and may wait for the disk, so a thread of its own does it. */
static void close_in_background(file *unused) {
    pthread_attr_t small;
    if (unused->size >= LEAST_SLOW_FILE && pthread_attr_init(&small) == 0) {
        (void)pthread_attr_setstacksize(&small, VC_THREAD_MEMORY);
        unused->has_closer = pthread_create(&unused->closer, &small, close_file, unused) == 0;
        pthread_attr_destroy(&small);
    }
    if (!unused->has_closer) {
        close_file(unused);
    }
}

void vc_spill_destroy(vc_spill *spill) {
    if (!spill) {
        return;
    }
    if (spill->files) {
        for (size_t i = 0; i < spill->files->files_per_writer * spill->writers; i++) {
            file *next = &spill->files->files[i];
            if (next->has_closer) {
                pthread_join(next->closer, NULL);
            }
            close_file(next);
        }
        vc_free(spill->ctx, spill->files->buffers);
        vc_free(spill->ctx, spill->files->streams);
    }
    vc_free(spill->ctx, spill->rooms);
    free(spill->files);
    free(spill);
}

/* The contiguous bytes from an offset in a stream to the end of its extent. */
typedef struct piece {
    size_t extent;
    uint64_t offset; /* within the extent */
    size_t size;
} piece;

static piece piece_at(const vc_spill *spill, uint64_t offset) {
    const size_t first_size = spill->files->first_extent_size;
    const size_t extent = 63 - (size_t)__builtin_clzll(offset / first_size + 1);
    const uint64_t within = offset + first_size - (first_size << extent);
    return (piece){extent, within, (first_size << extent) - within};
}

/* After `size` bytes were written up to `end`: starts the step that they complete on its way,
 * and drops the one before it, which has arrived by now. Both are only advice. */
static void write_behind(int fd, uint64_t end, size_t size) {
    const size_t step = WRITE_BEHIND_STEP;
    const uint64_t boundary = end / step * step;
    if (boundary > end - size && boundary >= 2 * step) {
        (void)sync_file_range(fd, (off_t)(boundary - step), (off_t)step, SYNC_FILE_RANGE_WRITE);
        (void)posix_fadvise(fd, (off_t)(boundary - 2 * step), (off_t)step, POSIX_FADV_DONTNEED);
    }
}

vicino_status vc_spill_flush(vc_spill *spill, size_t writer, size_t bucket) {
    vc_spill_room *room = vc_spill_room_of(spill, writer, bucket);
    stream *out = stream_of(spill, writer, bucket);
    file *target = file_of(spill, writer, bucket);
    char *buffer = room->end - spill->files->buffer_size;
    for (const char *bytes = buffer; bytes < room->next;) {
        if (target->fd < 0) {
            VC_TRY(vc_unnamed_create(spill->ctx, spill->files->directory, &target->fd));
        }
        const piece next = piece_at(spill, out->size);
        if (next.extent >= MAX_EXTENTS) {
            return vc_fail(spill->ctx, VICINO_ERROR_NO_SPACE, "%s is too large",
                           spill->files->name);
        }
        if (next.offset == 0) {
            out->extents[next.extent] = target->size;
            target->size += next.size;
        }
        const size_t size = vc_min(next.size, (size_t)(room->next - bytes));
        VC_TRY(vc_write_at(spill->ctx, target->fd, bytes, size,
                           out->extents[next.extent] + next.offset, spill->files->name));
        if (spill->files->writes_behind) {
            write_behind(target->fd, out->extents[next.extent] + next.offset + size, size);
        }
        out->size += size;
        bytes += size;
    }
    vc_count_temporary(spill->ctx, target->fd, (size_t)(room->next - buffer));
    room->next = buffer;
    return VICINO_OK;
}

vicino_status vc_spill_append(vc_spill *spill, size_t writer, size_t bucket, const void *records,
                              size_t count) {
    vc_spill_room *room = vc_spill_room_of(spill, writer, bucket);
    const char *end = (const char *)records + count * spill->record_size;
    for (const char *at = records; at < end;) {
        VC_TRY(room->next == room->end ? vc_spill_flush(spill, writer, bucket) : VICINO_OK);
        const size_t size = vc_min((size_t)(end - at), (size_t)(room->end - room->next));
        memcpy(room->next, at, size);
        room->next += size;
        at += size;
    }
    return VICINO_OK;
}

uint64_t vc_spill_added(const vc_spill *spill, size_t writer, size_t bucket) {
    const vc_spill_room *room = vc_spill_room_of(spill, writer, bucket);
    const size_t buffered = spill->files->buffer_size - (size_t)(room->end - room->next);
    return (stream_of(spill, writer, bucket)->size + buffered) / spill->record_size;
}

void vc_spill_truncate(vc_spill *spill, size_t writer, size_t bucket, uint64_t count) {
    vc_spill_room *room = vc_spill_room_of(spill, writer, bucket);
    stream *out = stream_of(spill, writer, bucket);
    out->size = vc_min(out->size, count * spill->record_size);
    room->next = room->end - spill->files->buffer_size + (count * spill->record_size - out->size);
}

static vicino_status flush_writer(void *job, vc_task *task) {
    vc_spill *spill = job;
    for (size_t bucket = 0; bucket < spill->buckets; bucket++) {
        VC_TRY(vc_spill_flush(spill, task->number, bucket));
    }
    return VICINO_OK;
}

vicino_status vc_spill_seal(vc_spill *spill) {
    VC_TRY(vc_parallel(spill->ctx, spill->writers, spill->writers, flush_writer, spill));
    VC_FREE(spill->ctx, spill->files->buffers);
    VC_FREE(spill->ctx, spill->rooms);
    return VICINO_OK;
}

uint64_t vc_spill_count(const vc_spill *spill, size_t bucket) {
    uint64_t size = 0;
    for (size_t writer = 0; writer < spill->writers; writer++) {
        size += stream_of(spill, writer, bucket)->size;
    }
    return size / spill->record_size;
}

/* Contiguous bytes of a bucket in one file. */
typedef struct span {
    int fd;
    uint64_t offset;
    size_t size;
} span;

static span span_at(const vc_spill *spill, size_t bucket, uint64_t offset, size_t most) {
    size_t writer = 0;
    while (offset >= stream_of(spill, writer, bucket)->size) {
        offset -= stream_of(spill, writer++, bucket)->size;
    }
    const stream *in = stream_of(spill, writer, bucket);
    const piece next = piece_at(spill, offset);
    return (span){file_of(spill, writer, bucket)->fd, in->extents[next.extent] + next.offset,
                  vc_min(most, vc_min(next.size, in->size - offset))};
}

vicino_status vc_spill_read(const vc_spill *spill, size_t bucket, uint64_t first, size_t count,
                            void *records) {
    const size_t size = count * spill->record_size;
    for (size_t done = 0; done < size;) {
        const span next = span_at(spill, bucket, first * spill->record_size + done, size - done);
        VC_TRY(vc_read_at(spill->ctx, next.fd, (char *)records + done, next.size, next.offset,
                          spill->files->name));
        done += next.size;
    }
    return VICINO_OK;
}

void vc_spill_prefetch_range(const vc_spill *spill, size_t bucket, uint64_t first, size_t count) {
    const size_t size =
        spill->files->writes_behind ? vc_min(count * spill->record_size, MOST_PREFETCHED) : 0;
    for (size_t done = 0; done < size;) {
        const span next = span_at(spill, bucket, first * spill->record_size + done,
                                  vc_min(size - done, 2 * VC_MIB));
        (void)posix_fadvise(next.fd, (off_t)next.offset, (off_t)next.size, POSIX_FADV_WILLNEED);
        done += next.size;
    }
}

void vc_spill_prefetch(const vc_spill *spill, size_t bucket) {
    if (bucket < spill->buckets) {
        vc_spill_prefetch_range(spill, bucket, 0, vc_spill_count(spill, bucket));
    }
}

void vc_spill_discard_range(const vc_spill *spill, size_t bucket, uint64_t first, size_t count) {
    if (vc_spill_count(spill, bucket) * spill->record_size < LEAST_PUNCHED_BUCKET) {
        return;
    }
    const size_t size = count * spill->record_size;
    for (size_t done = 0; done < size;) {
        const span next = span_at(spill, bucket, first * spill->record_size + done, size - done);
        /* Where this fails, the space still comes back when the file is closed. */
        (void)fallocate(next.fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, (off_t)next.offset,
                        (off_t)next.size);
        done += next.size;
    }
}

void vc_spill_discard(vc_spill *spill, size_t bucket) {
    for (size_t writer = 0; writer < spill->writers; writer++) {
        file *holder = file_of(spill, writer, bucket);
        if (--holder->live_buckets == 0) {
            close_in_background(holder);
        }
    }
}
