/* The converter decodes into a file in memory, filling one half while the other is read here. */
#include "io/convert/laz_stream.h"

#include <errno.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/file.h"
#include "io/convert/connection.h"

typedef struct laz_state {
    uint64_t count;
    bool has_begun;
    int shared;
    vc_word reading;
    struct {
        uint64_t offset, size;
    } unread;
} laz_state;

static const vc_converted_format *laz(void) {
    return vc_converted_format_named(vc_bytes_of("laz"));
}

static vicino_status fetch(vc_stream *stream) {
    laz_state *state = stream->state;
    const vc_word origin = vc_word_of(stream->inner->origin);
    const vc_word count = vc_word_of(state->count);
    vc_request request = {"next", laz(), stream->name, .words = {state->reading.text},
                          .reply = {{&state->unread, .capacity = sizeof state->unread}}};
    if (!state->has_begun) {
        state->shared = memfd_create("vicino-laz", MFD_CLOEXEC);
        if (state->shared < 0) {
            return vc_fail_errno(stream->ctx, errno, "cannot read %s", stream->name);
        }
        state->has_begun = true;
        state->reading = vc_converter_new_reading(stream->ctx);
        request.verb = "records";
        request.words[1] = origin.text;
        request.words[2] = count.text;
        request.fds[request.fd_count++] = stream->inner->fd;
        request.fds[request.fd_count++] = state->shared;
    }
    return vc_converter_ask(stream->ctx, &request);
}

static vicino_status pull(vc_stream *stream, char *bytes, size_t size, size_t *got) {
    laz_state *state = stream->state;
    if (state->unread.size == 0 && state->count) {
        VC_TRY(fetch(stream));
    }
    *got = vc_min(size, state->unread.size);
    VC_TRY(vc_read_at(stream->ctx, state->shared, bytes, *got, state->unread.offset, stream->name));
    state->unread.offset += *got;
    state->unread.size -= *got;
    return VICINO_OK;
}

static void release(vc_stream *stream) {
    const laz_state *state = stream->state;
    if (state->has_begun) {
        vc_converter_end_reading(stream->ctx, &state->reading);
        close(state->shared);
    }
}

vicino_status vc_stream_decode_laz(vc_stream **stream, uint64_t count) {
    static const vc_filter FILTER = {sizeof(laz_state), pull, release};
    VC_TRY(vc_converter_check((*stream)->ctx, laz(), (*stream)->name));
    VC_TRY(vc_stream_wrap(stream, &FILTER));
    ((laz_state *)(*stream)->state)->count = count;
    return VICINO_OK;
}
