#include "io/read/stream.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/memory.h"
#include "storage/temp_file.h"

/* How long a silent pipe may delay a cancellation. */
enum { POLL_MILLISECONDS = 100 };

static const char PURPOSE[] = "reading a file";
static const size_t MOST_REMEMBERED = 512 * VC_KIB;

/* Takes over `fd`, even on failure. */
static vicino_status adopt(vicino_context *ctx, int fd, const char *name, vc_stream **result) {
    vc_stream *stream = NULL;
    const vicino_status status = VC_NEW(ctx, stream, 1, PURPOSE);
    if (status != VICINO_OK) {
        close(fd);
        return status;
    }
    *stream = (vc_stream){.ctx = ctx, .name = name, .size = VC_UNKNOWN, .fd = fd};
    struct stat about;
    const off_t origin = lseek(fd, 0, SEEK_CUR);
    /* Some virtual file systems give every file the size 0. */
    if (fstat(fd, &about) == 0 && S_ISREG(about.st_mode) && origin >= 0 && about.st_size > origin) {
        stream->origin = (uint64_t)origin;
        stream->size = (uint64_t)(about.st_size - origin);
    }
    *result = stream;
    return VICINO_OK;
}

vicino_status vc_stream_open(vicino_context *ctx, const char *path, const char *name,
                             vc_stream **stream) {
    const int fd = strcmp(path, "-") == 0 ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                          : open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0) {
        const int error = errno;
        VC_TRY(vc_check(ctx));
        return vc_fail_errno(ctx, error, "cannot open %s", name);
    }
    return adopt(ctx, fd, name, stream);
}

vicino_status vc_stream_wrap(vc_stream **stream, const vc_filter *filter) {
    vc_stream *inner = *stream;
    vc_stream *outer = NULL;
    VC_TRY(vc_allocate(inner->ctx, &outer, 1, sizeof *outer + filter->state_size, PURPOSE));
    *outer = (vc_stream){.ctx = inner->ctx,
                         .name = inner->name,
                         .size = VC_UNKNOWN,
                         .fd = -1,
                         .filter = filter,
                         .inner = inner,
                         .state = outer + 1};
    *stream = outer;
    return VICINO_OK;
}

void vc_stream_close(vc_stream *stream) {
    while (stream) {
        vc_stream *inner = stream->inner;
        if (!stream->filter) {
            close(stream->fd);
        } else if (stream->filter->release) {
            stream->filter->release(stream);
        }
        vc_free(stream->ctx, stream->ahead);
        vc_free(stream->ctx, stream);
        stream = inner;
    }
}

static vicino_status pull_from_file(vc_stream *stream, char *bytes, size_t size, size_t *got) {
    for (;;) {
        VC_TRY(vc_check(stream->ctx));
        struct pollfd wait = {.fd = stream->fd, .events = POLLIN};
        const int ready = stream->size == VC_UNKNOWN ? poll(&wait, 1, POLL_MILLISECONDS) : 1;
        if (ready == 0) {
            continue;
        }
        const ssize_t count = ready > 0 ? read(stream->fd, bytes, size) : -1;
        if (count >= 0) {
            *got = (size_t)count;
            return VICINO_OK;
        }
        if (errno != EINTR && errno != EAGAIN) {
            return vc_fail_errno(stream->ctx, errno, "cannot read %s", stream->name);
        }
    }
}

static vicino_status pull(vc_stream *stream, char *bytes, size_t size, size_t *got) {
    *got = 0;
    VC_TRY(stream->filter ? stream->filter->pull(stream, bytes, size, got)
                          : pull_from_file(stream, bytes, size, got));
    stream->ended = *got == 0;
    return stream->copy ? vc_temp_file_append(stream->copy, bytes, *got) : VICINO_OK;
}

vicino_status vc_stream_peek(vc_stream *stream, size_t least, vc_bytes *bytes) {
    const size_t held = stream->ahead_end - stream->ahead_begin;
    if (!stream->ahead || (held < least && !stream->ended)) {
        stream->remembers &= stream->position <= MOST_REMEMBERED;
        const size_t kept = stream->remembers ? stream->ahead_begin : 0;
        const size_t capacity = kept + vc_max(least, VC_STREAM_BUFFER);
        VC_TRY(VC_GROW(stream->ctx, stream->ahead, capacity, PURPOSE));
        memmove(stream->ahead + kept, stream->ahead + stream->ahead_begin, held);
        stream->ahead_begin = kept;
        stream->ahead_end = kept + held;
        while (stream->ahead_end < kept + least && !stream->ended) {
            size_t got = 0;
            VC_TRY(pull(stream, stream->ahead + stream->ahead_end, capacity - stream->ahead_end,
                        &got));
            stream->ahead_end += got;
        }
    }
    *bytes =
        (vc_bytes){stream->ahead + stream->ahead_begin, stream->ahead_end - stream->ahead_begin};
    return VICINO_OK;
}

void vc_stream_consume(vc_stream *stream, size_t size) {
    stream->ahead_begin += size;
    stream->position += size;
}

vicino_status vc_stream_read(vc_stream *stream, void *bytes, size_t size, size_t *got) {
    for (*got = 0; *got < size;) {
        char *to = (char *)bytes + *got;
        const size_t wanted = size - *got;
        size_t count = 0;
        if (wanted >= VC_STREAM_BUFFER && stream->ahead_begin == stream->ahead_end &&
            !stream->ended && !stream->remembers) {
            VC_TRY(pull(stream, to, wanted, &count));
            stream->position += count;
        } else {
            vc_bytes ahead;
            VC_TRY(vc_stream_peek(stream, 1, &ahead));
            count = vc_min(wanted, ahead.size);
            memcpy(to, ahead.data, count);
            vc_stream_consume(stream, count);
        }
        if (count == 0) {
            break;
        }
        *got += count;
    }
    return VICINO_OK;
}

/* Consumes up to `size` bytes, and appends them to `copy` unless that is NULL. */
static vicino_status pass(vc_stream *stream, uint64_t size, vc_temp_file *copy, uint64_t *got) {
    for (*got = 0; *got < size;) {
        vc_bytes ahead;
        VC_TRY(vc_stream_peek(stream, 1, &ahead));
        const size_t count = vc_min(ahead.size, size - *got);
        if (count == 0) {
            break;
        }
        VC_TRY(copy ? vc_temp_file_append(copy, ahead.data, count) : VICINO_OK);
        vc_stream_consume(stream, count);
        *got += count;
    }
    return VICINO_OK;
}

vicino_status vc_stream_skip(vc_stream *stream, uint64_t size, uint64_t *got) {
    return pass(stream, size, NULL, got);
}

vicino_status vc_stream_seek(vc_stream *stream, uint64_t position) {
    stream->position = position;
    stream->ahead_begin = stream->ahead_end = 0;
    stream->ended = false;
    return lseek(stream->fd, (off_t)(stream->origin + position), SEEK_SET) >= 0
               ? VICINO_OK
               : vc_fail_errno(stream->ctx, errno, "cannot read %s", stream->name);
}

vicino_status vc_stream_skip_padded(vc_stream *stream, uint64_t *size) {
    const uint64_t begin = stream->position;
    *size = 0;
    for (;;) {
        vc_bytes ahead;
        VC_TRY(vc_stream_peek(stream, 1, &ahead));
        if (ahead.size == 0) {
            return VICINO_OK;
        }
        size_t filled = ahead.size;
        while (filled && ahead.data[filled - 1] == 0) {
            filled--;
        }
        *size = filled ? stream->position + filled - begin : *size;
        vc_stream_consume(stream, ahead.size);
    }
}

vicino_status vc_stream_take(vc_stream *stream, void *bytes, uint64_t size, const char *part) {
    size_t got = 0;
    VC_TRY(bytes ? vc_stream_read(stream, bytes, size, &got) : vc_stream_skip(stream, size, &got));
    if (got < size) {
        return vc_fail(stream->ctx, VICINO_ERROR_INPUT,
                       "%s is truncated: it ends within %s, at byte %" PRIu64
                       "; copy or download it again",
                       stream->name, part, stream->position);
    }
    return VICINO_OK;
}

vicino_status vc_stream_copy(vc_stream *stream, vc_temp_file *copy, uint64_t *origin) {
    const size_t first = stream->remembers ? 0 : stream->ahead_begin;
    *origin = copy->size + (stream->ahead_begin - first) - stream->position;
    stream->copy = copy;
    stream->remembers = false;
    return stream->ahead_end > first
               ? vc_temp_file_append(copy, stream->ahead + first, stream->ahead_end - first)
               : VICINO_OK;
}

vicino_status vc_stream_spool(vc_stream **stream, uint64_t size, uint64_t *beyond) {
    vc_stream *from = *stream;
    vc_temp_file file;
    VC_TRY(vc_temp_file_create(from->ctx, vc_temp_directory(from->ctx, NULL), &file));
    vc_stream *copy = NULL;
    VC_TRY(adopt(from->ctx, file.fd, from->name, &copy));
    vicino_status status = pass(from, size, &file, &copy->size);
    if (status == VICINO_OK) {
        status = vc_stream_skip(from, VC_UNKNOWN, beyond);
    }
    *stream = copy;
    vc_stream_close(from);
    return status;
}
