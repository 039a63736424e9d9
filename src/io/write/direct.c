#include "io/write/direct.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/memory.h"

enum { CHUNKS = 4 };
/* A multiple of every block size that O_DIRECT asks for. */
static const size_t CHUNK_UNIT = 64 * VC_KIB;
/* A sync has a fixed cost, so one starts only when this much is waiting for it. */
static const size_t SYNC_STEP = 32 * VC_MIB;

typedef enum thread_role { WRITER, SYNCER, ROLES } thread_role;

/* Positions count bytes from `start`: synced <= written <= handed <= filled. The bytes from
 * `written` to `handed` are the writer's, and the rest of the ring is the producer's. */
struct vc_direct {
    vc_destination *file;
    uint64_t start;
    char *ring;
    size_t chunk_size;
    uint64_t filled;
    bool started;
    pthread_t threads[ROLES];
    bool running[ROLES];

    pthread_mutex_t lock; /* guards the members below */
    pthread_cond_t ring_changed;
    pthread_cond_t sync_due;
    uint64_t handed;
    uint64_t written;
    uint64_t synced;
    bool closing;
    vicino_status status;
};

vicino_status vc_direct_create(vc_destination *file, uint64_t offset, size_t memory,
                               vc_direct **direct) {
    vc_direct *made = *direct = calloc(1, sizeof *made);
    if (!made) {
        return vc_fail(file->ctx, VICINO_ERROR_MEMORY, "out of memory");
    }
    made->file = file;
    made->start = offset;
    /* One unit is left for the allocation's own overhead and the threads' shallow stacks. */
    made->chunk_size = (memory - CHUNK_UNIT) / CHUNKS / CHUNK_UNIT * CHUNK_UNIT;
    pthread_mutex_init(&made->lock, NULL);
    pthread_cond_init(&made->ring_changed, NULL);
    pthread_cond_init(&made->sync_due, NULL);
    return VC_NEW(file->ctx, made->ring, CHUNKS * made->chunk_size, "writing the output");
}

static char *at(const vc_direct *direct, uint64_t position) {
    return direct->ring + position % (CHUNKS * direct->chunk_size);
}

static void bypass_cache(const vc_direct *direct, bool bypass) {
    const int flags = fcntl(direct->file->fd, F_GETFL);
    (void)fcntl(direct->file->fd, F_SETFL, bypass ? flags | O_DIRECT : flags & ~O_DIRECT);
}

/* Whatever a direct write leaves undone goes the ordinary way, which either works, as where the
 * file system takes the flag but not the write, or fails and gives the reason. */
static vicino_status write_chunk(const vc_direct *direct, uint64_t position) {
    const char *chunk = at(direct, position);
    const uint64_t offset = direct->start + position;
    if (pwrite(direct->file->fd, chunk, direct->chunk_size, (off_t)offset) ==
        (ssize_t)direct->chunk_size) {
        return VICINO_OK;
    }
    bypass_cache(direct, false);
    return vc_destination_write(direct->file, chunk, direct->chunk_size, offset);
}

/* The caller holds the lock. */
static void note_status(vc_direct *direct, vicino_status status) {
    if (direct->status == VICINO_OK) {
        direct->status = status;
    }
    pthread_cond_broadcast(&direct->ring_changed);
}

static void *run_writer(void *argument) {
    vc_direct *direct = argument;
    pthread_mutex_lock(&direct->lock);
    while (direct->status == VICINO_OK && !direct->closing) {
        const uint64_t position = direct->written;
        if (position == direct->handed) {
            pthread_cond_wait(&direct->ring_changed, &direct->lock);
            continue;
        }
        pthread_mutex_unlock(&direct->lock);
        const vicino_status status = write_chunk(direct, position);
        pthread_mutex_lock(&direct->lock);
        direct->written += direct->chunk_size;
        note_status(direct, status);
        if (direct->written - direct->synced >= SYNC_STEP) {
            pthread_cond_signal(&direct->sync_due);
        }
    }
    pthread_mutex_unlock(&direct->lock);
    return NULL;
}

static void *run_syncer(void *argument) {
    vc_direct *direct = argument;
    pthread_mutex_lock(&direct->lock);
    while (direct->status == VICINO_OK && !direct->closing) {
        if (direct->written - direct->synced < SYNC_STEP) {
            pthread_cond_wait(&direct->sync_due, &direct->lock);
            continue;
        }
        direct->synced = direct->written;
        pthread_mutex_unlock(&direct->lock);
        /* The system reports a lost write only once, so the final sync would not see it. */
        const vicino_status status =
            fdatasync(direct->file->fd) == 0
                ? VICINO_OK
                : vc_fail_errno(direct->file->ctx, errno, "cannot write %s", direct->file->name);
        pthread_mutex_lock(&direct->lock);
        note_status(direct, status);
    }
    pthread_mutex_unlock(&direct->lock);
    return NULL;
}

/* The threads take no signals, so SIGXFSZ cannot end the process. Should the system refuse the
 * writer, the producer does its work. */
static void start_threads(vc_direct *direct) {
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    direct->running[WRITER] =
        pthread_create(&direct->threads[WRITER], NULL, run_writer, direct) == 0;
    if (direct->running[WRITER]) {
        bypass_cache(direct, true);
        direct->running[SYNCER] =
            pthread_create(&direct->threads[SYNCER], NULL, run_syncer, direct) == 0;
    }
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    direct->started = true;
}

static void stop_threads(vc_direct *direct) {
    pthread_mutex_lock(&direct->lock);
    direct->closing = true;
    pthread_cond_broadcast(&direct->ring_changed);
    pthread_cond_signal(&direct->sync_due);
    pthread_mutex_unlock(&direct->lock);
    for (int role = 0; role < ROLES; role++) {
        if (direct->running[role]) {
            pthread_join(direct->threads[role], NULL);
            direct->running[role] = false;
        }
    }
}

/* Hands over the full chunks, and waits until at most `backlog` of them are unwritten. */
static vicino_status hand_over(vc_direct *direct, size_t backlog) {
    pthread_mutex_lock(&direct->lock);
    direct->handed = direct->filled - direct->filled % direct->chunk_size;
    pthread_cond_broadcast(&direct->ring_changed);
    while (direct->status == VICINO_OK &&
           direct->handed - direct->written > backlog * direct->chunk_size) {
        pthread_cond_wait(&direct->ring_changed, &direct->lock);
    }
    const vicino_status status = direct->status;
    pthread_mutex_unlock(&direct->lock);
    return status;
}

/* Writes the last `size` bytes that were appended, on this thread. */
static vicino_status write_last(vc_direct *direct, size_t size) {
    const uint64_t position = direct->filled - size;
    return vc_destination_write(direct->file, at(direct, position), size, direct->start + position);
}

vicino_status vc_direct_append(vc_direct *direct, const void *bytes, size_t size) {
    for (size_t done = 0; done < size;) {
        const size_t room = direct->chunk_size - direct->filled % direct->chunk_size;
        const size_t part = vc_min(size - done, room);
        memcpy(at(direct, direct->filled), (const char *)bytes + done, part);
        direct->filled += part;
        done += part;
        if (part == room) {
            if (!direct->started) {
                start_threads(direct);
            }
            VC_TRY(direct->running[WRITER] ? hand_over(direct, CHUNKS - 1)
                                           : write_last(direct, direct->chunk_size));
        }
    }
    return VICINO_OK;
}

vicino_status vc_direct_finish(vc_direct *direct) {
    if (direct->running[WRITER]) {
        VC_TRY(hand_over(direct, 0));
        stop_threads(direct);
        VC_TRY(direct->status);
        bypass_cache(direct, false);
    }
    return write_last(direct, direct->filled % direct->chunk_size);
}

void vc_direct_destroy(vc_direct *direct) {
    if (direct) {
        stop_threads(direct);
        pthread_cond_destroy(&direct->sync_due);
        pthread_cond_destroy(&direct->ring_changed);
        pthread_mutex_destroy(&direct->lock);
        vc_free(direct->file->ctx, direct->ring);
        free(direct);
    }
}
