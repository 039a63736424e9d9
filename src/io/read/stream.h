/* A stream of bytes with look-ahead: a file, a pipe, or a filter over another stream. */
#ifndef VC_IO_READ_STREAM_H
#define VC_IO_READ_STREAM_H

#include "base/context.h"

#define VC_UNKNOWN UINT64_MAX

/* The look-ahead that a stream holds unless a peek asks for more. */
#define VC_STREAM_BUFFER (64 * VC_KIB)

typedef struct vc_bytes {
    const char *data;
    size_t size;
} vc_bytes;

/* The initialiser for a string literal. */
#define VC_BYTES(literal)                                                                          \
    { literal, sizeof(literal) - 1 }

static inline vc_bytes vc_bytes_of(const char *text) {
    return (vc_bytes){text, strlen(text)};
}

static inline vc_bytes vc_trimmed(const char *begin, const char *end) {
    while (begin < end && *begin == ' ') {
        begin++;
    }
    while (end > begin && end[-1] == ' ') {
        end--;
    }
    return (vc_bytes){begin, (size_t)(end - begin)};
}

static inline bool vc_begins_with(vc_bytes bytes, vc_bytes start) {
    return bytes.size >= start.size && memcmp(bytes.data, start.data, start.size) == 0;
}

static inline bool vc_bytes_are(vc_bytes bytes, const char *text) {
    return bytes.size == strlen(text) && memcmp(bytes.data, text, bytes.size) == 0;
}

typedef struct vc_stream vc_stream;

typedef struct vc_filter {
    size_t state_size;
    /* Makes between 1 and `size` bytes from the inner stream, or none at the end. */
    vicino_status (*pull)(vc_stream *stream, char *bytes, size_t size, size_t *got);
    void (*release)(vc_stream *stream); /* optional; must accept a state that is still zeroed */
} vc_filter;

struct vc_stream {
    vicino_context *ctx;
    const char *name;
    uint64_t position; /* bytes consumed */
    uint64_t size;     /* VC_UNKNOWN unless the bytes are those of a regular file */
    int fd;            /* -1 for a filter */
    uint64_t origin;   /* in a regular file, the offset of position 0 */

    const vc_filter *filter;
    vc_stream *inner;
    void *state;

    char *ahead; /* [ahead_begin, ahead_end) is read but not consumed */
    size_t ahead_begin;
    size_t ahead_end;
    bool ended;
    bool remembers;            /* `ahead` also holds all that was consumed */
    struct vc_temp_file *copy; /* gets each byte as it arrives, or is NULL */
};

/* "-" is standard input. `name` must outlive the stream. */
vicino_status vc_stream_open(vicino_context *ctx, const char *path, const char *name,
                             vc_stream **stream);

/* Replaces `*stream` with a filter that owns it. */
vicino_status vc_stream_wrap(vc_stream **stream, const vc_filter *filter);

/* Closes the inner streams too. */
void vc_stream_close(vc_stream *stream);

/* Shows at least `least` bytes, or all that are left, until the stream is next peeked or read. */
vicino_status vc_stream_peek(vc_stream *stream, size_t least, vc_bytes *bytes);

/* Passes over bytes that the last peek showed. */
void vc_stream_consume(vc_stream *stream, size_t size);

/* Both get fewer than `size` bytes only at the end. */
vicino_status vc_stream_read(vc_stream *stream, void *bytes, size_t size, size_t *got);
vicino_status vc_stream_skip(vc_stream *stream, uint64_t size, uint64_t *got);

/* Of a stream whose size is known. */
vicino_status vc_stream_seek(vc_stream *stream, uint64_t position);

/* Passes over the rest, and counts it but for any zeros at its end. */
vicino_status vc_stream_skip_padded(vc_stream *stream, uint64_t *size);

/* Reads exactly `size` bytes, or passes over them if `bytes` is NULL. `part` completes "it ends
 * within ...". */
vicino_status vc_stream_take(vc_stream *stream, void *bytes, uint64_t size, const char *part);

/* Moves the next `size` bytes, or all that are left, to a temporary file, and replaces `*stream`
 * with a stream over that. Counts in `*beyond` the bytes that followed them. */
vicino_status vc_stream_spool(vc_stream **stream, uint64_t size, uint64_t *beyond);

/* Before a header is read: keeps it in memory, unless it is very long or can be read again, so that
 * vc_stream_copy() may still begin with it. */
static inline void vc_stream_remember(vc_stream *stream) {
    stream->remembers = stream->size == VC_UNKNOWN && stream->position == stream->ahead_begin;
}

/* Appends to `copy` what is remembered, and from now on all the rest as it is read. A position in
 * the stream, plus `*origin` modulo 2^64, is an offset in the copy. */
vicino_status vc_stream_copy(vc_stream *stream, struct vc_temp_file *copy, uint64_t *origin);

static inline uint64_t vc_stream_left(const vc_stream *stream) {
    return stream->size == VC_UNKNOWN ? VC_UNKNOWN
                                      : stream->size - vc_min(stream->position, stream->size);
}

#endif
