#include "io/write/tape.h"

#include <unistd.h>

#include "base/file.h"

static const char NAME[] = "a temporary copy of the output (see --temp-dir)";

vicino_status vc_tape_open(vicino_context *ctx, const char *directory, vc_tape *tape) {
    int fd = -1;
    VC_TRY(vc_unnamed_create(ctx, directory, &fd));
    *tape = (vc_tape){.ctx = ctx, .fd = fd};
    return VICINO_OK;
}

void vc_tape_close(vc_tape *tape) {
    if (tape->ctx) {
        close(tape->fd);
    }
    *tape = (vc_tape){0};
}

vicino_status vc_tape_append(void *receiver, const void *bytes, size_t size) {
    vc_tape *tape = receiver;
    VC_TRY(vc_write_at(tape->ctx, tape->fd, bytes, size, tape->size, NAME));
    tape->size += size;
    tape->ctx->counters.temporary_bytes += size;
    return VICINO_OK;
}

vicino_status vc_tape_fill(vc_tape_reader *reader) {
    const vc_tape *tape = reader->tape;
    if (reader->at < reader->end) {
        return VICINO_OK;
    }
    reader->at = 0;
    reader->end = vc_min(reader->capacity, tape->size - reader->offset);
    VC_TRY(vc_read_at(tape->ctx, tape->fd, reader->buffer, reader->end, reader->offset, NAME));
    reader->offset += reader->end;
    return vc_check(tape->ctx);
}

vicino_status vc_tape_read(vc_tape_reader *reader, void *bytes, size_t size) {
    for (size_t done = 0; done < size;) {
        VC_TRY(vc_tape_fill(reader));
        const size_t part = vc_min(size - done, reader->end - reader->at);
        if (part == 0) {
            return vc_fail(reader->tape->ctx, VICINO_ERROR_IO, "%s ends early", NAME);
        }
        memcpy((char *)bytes + done, reader->buffer + reader->at, part);
        reader->at += part;
        done += part;
    }
    return VICINO_OK;
}
