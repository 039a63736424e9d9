#include "io/convert/connection.h"

#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/memory.h"

/* Changes with the meaning of any request or reply. */
static const char PROTOCOL[] = "1";

/* How long a busy converter may delay a cancellation. */
enum { POLL_MILLISECONDS = 50 };

/* The status of a reply that says that the format's library cannot be imported. */
enum { LIBRARY_MISSING = 100 };

typedef struct reply_head {
    uint32_t status;
    int32_t error;
    uint64_t sizes[VC_REPLY_PARTS];
} reply_head;

/* One request and its reply. */
typedef struct exchange {
    vicino_context *ctx;
    vc_request *request;
    bool is_greeting;
    bool is_complete; /* so the connection is fit for another, even if this one failed */
} exchange;

/* ---- Failures ------------------------------------------------------------------------------- */

static vicino_status refuse_missing(const exchange *talk, const char *lack, const char *more) {
    const vc_request *request = talk->request;
    return vc_fail(talk->ctx, VICINO_ERROR_INPUT,
                   "%.500s is %s, which needs %.500s: run `pip install 'vicino[all]'`, or for this "
                   "format alone `pip install 'vicino[%s]'`%s",
                   request->name, request->format->what, lack, request->format->extra, more);
}

static vicino_status refuse_no_package(const exchange *talk) {
    return refuse_missing(talk, "vicino's Python package",
                          "; if it is installed, set VICINO_PYTHON to the python3 that has it");
}

static vicino_status fail_ended(const exchange *talk) {
    VC_TRY(vc_check(talk->ctx));
    return talk->is_greeting
               ? refuse_no_package(talk)
               : vc_fail(talk->ctx, VICINO_ERROR_IO,
                         "the converter ended while it worked on %s: see whether the file is "
                         "damaged, or the machine is out of memory",
                         talk->request->name);
}

static vicino_status fail_garbled(const exchange *talk) {
    return vc_fail(talk->ctx, VICINO_ERROR_IO,
                   "the converter's reply about %s makes no sense: run `pip install "
                   "--force-reinstall 'vicino[all]==" VICINO_VERSION "'`",
                   talk->request->name);
}

/* ---- Bytes ---------------------------------------------------------------------------------- */

/* After a call on the socket that moved nothing. */
static vicino_status wait_or_fail(const exchange *talk, ssize_t result, short event) {
    if (result == 0 || errno == EPIPE || errno == ECONNRESET) {
        return fail_ended(talk);
    }
    if (errno != EAGAIN && errno != EINTR) {
        return vc_fail_errno(talk->ctx, errno, "cannot reach the converter for %s",
                             talk->request->name);
    }
    struct pollfd wait = {.fd = talk->ctx->converter.socket, .events = event};
    (void)poll(&wait, 1, POLL_MILLISECONDS);
    return vc_check(talk->ctx);
}

static vicino_status send_all(const exchange *talk, vc_bytes bytes, size_t fd_count) {
    union {
        struct cmsghdr head;
        char room[CMSG_SPACE(VC_REQUEST_FDS * sizeof(int))];
    } control = {.room = {0}};
    control.head.cmsg_len = CMSG_LEN(fd_count * sizeof(int));
    control.head.cmsg_level = SOL_SOCKET;
    control.head.cmsg_type = SCM_RIGHTS;
    memcpy(control.room + CMSG_LEN(0), talk->request->fds, fd_count * sizeof(int));
    while (bytes.size) {
        struct iovec part = {.iov_len = bytes.size};
        memcpy(&part.iov_base, &bytes.data, sizeof part.iov_base); /* which lacks the const */
        const struct msghdr message = {.msg_iov = &part,
                                       .msg_iovlen = 1,
                                       .msg_control = fd_count ? &control : NULL,
                                       .msg_controllen =
                                           fd_count ? CMSG_SPACE(fd_count * sizeof(int)) : 0};
        const ssize_t sent =
            sendmsg(talk->ctx->converter.socket, &message, MSG_NOSIGNAL | MSG_DONTWAIT);
        if (sent <= 0) {
            VC_TRY(wait_or_fail(talk, sent, POLLOUT));
            continue;
        }
        bytes = (vc_bytes){bytes.data + sent, bytes.size - (size_t)sent};
        fd_count = 0;
    }
    return VICINO_OK;
}

static vicino_status receive_all(const exchange *talk, void *bytes, size_t size) {
    for (size_t done = 0; done < size;) {
        const ssize_t got =
            recv(talk->ctx->converter.socket, (char *)bytes + done, size - done, MSG_DONTWAIT);
        if (got > 0) {
            done += (size_t)got;
        } else {
            VC_TRY(wait_or_fail(talk, got, POLLIN));
        }
    }
    return VICINO_OK;
}

/* ---- Requests and replies ------------------------------------------------------------------- */

static vicino_status send_request(const exchange *talk) {
    const vc_request *request = talk->request;
    const char *words[3 + VC_REQUEST_WORDS + 1] = {request->verb, request->format->name,
                                                   request->name};
    memcpy(words + 3, request->words, sizeof request->words);
    uint64_t size = request->more_words.size;
    for (size_t i = 0; words[i]; i++) {
        size += strlen(words[i]) + 1;
    }
    VC_TRY(send_all(talk, (vc_bytes){(const char *)&size, sizeof size}, request->fd_count));
    for (size_t i = 0; words[i]; i++) {
        VC_TRY(send_all(talk, (vc_bytes){words[i], strlen(words[i]) + 1}, 0));
    }
    return send_all(talk, request->more_words, 0);
}

static vicino_status receive_failure(exchange *talk, const reply_head *head) {
    char message[VC_MESSAGE_SIZE] = {0};
    if (head->sizes[0] >= sizeof message ||
        (head->status > VICINO_PIPE_CLOSED && head->status != LIBRARY_MISSING)) {
        return fail_garbled(talk);
    }
    VC_TRY(receive_all(talk, message, head->sizes[0]));
    talk->is_complete = true;
    if (head->status == LIBRARY_MISSING) {
        return refuse_missing(talk, message, "");
    }
    return head->error ? vc_fail_errno(talk->ctx, head->error, "%s", message)
                       : vc_fail(talk->ctx, (vicino_status)head->status, "%s", message);
}

static vicino_status converse(exchange *talk) {
    VC_TRY(send_request(talk));
    reply_head head;
    VC_TRY(receive_all(talk, &head, sizeof head));
    if (head.status != VICINO_OK) {
        return receive_failure(talk, &head);
    }
    for (size_t i = 0; i < VC_REPLY_PARTS; i++) {
        vc_reply_part *part = &talk->request->reply[i];
        part->size = head.sizes[i];
        if (part->size > part->capacity) {
            return fail_garbled(talk);
        }
        if (!part->bytes && part->capacity) {
            VC_TRY(vc_allocate(talk->ctx, &part->bytes, part->size + 1, 1, "describing a file"));
        }
        VC_TRY(receive_all(talk, part->bytes, part->size));
    }
    talk->is_complete = true;
    return VICINO_OK;
}

/* ---- The connection ------------------------------------------------------------------------- */

static vicino_status start(vicino_context *ctx, const vc_request *first) {
    const vc_word threads = vc_word_of(ctx->threads);
    vc_request hello = {"hello", first->format, first->name,
                        .words = {PROTOCOL, VICINO_VERSION, threads.text}};
    exchange talk = {ctx, &hello, .is_greeting = true};
    if (!ctx->converter.start) {
        return refuse_missing(&talk, "the converter of vicino's Python package",
                              "; then start it through vicino_context_set_converter()");
    }
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0) {
        return vc_fail_errno(ctx, errno, "cannot start the converter for %s", first->name);
    }
    ctx->converter.socket = ends[0];
    ctx->converter.owner = getpid();
    const int error = ctx->converter.start(ctx->converter.user, ends[1]);
    close(ends[1]);
    if (error) {
        return error == ENOENT
                   ? refuse_no_package(&talk)
                   : vc_fail_errno(ctx, error, "cannot start the converter for %s", first->name);
    }
    return converse(&talk);
}

vicino_status vc_converter_ask(vicino_context *ctx, vc_request *request) {
    pthread_mutex_lock(&ctx->converter.lock);
    exchange talk = {.ctx = ctx, .request = request};
    vicino_status status = ctx->converter.owner ? VICINO_OK : start(ctx, request);
    if (status == VICINO_OK) {
        status = converse(&talk);
    }
    if (!talk.is_complete) {
        vc_converter_hang_up(ctx);
    }
    pthread_mutex_unlock(&ctx->converter.lock);
    return status;
}

vicino_status vc_converter_check(vicino_context *ctx, const vc_converted_format *format,
                                 const char *name) {
    return vc_converter_ask(ctx, &(vc_request){.verb = "check", .format = format, .name = name});
}

vc_word vc_word_of(uint64_t number) {
    vc_word word;
    snprintf(word.text, sizeof word.text, "%" PRIu64, number);
    return word;
}

vc_word vc_converter_new_reading(vicino_context *ctx) {
    return vc_word_of(++ctx->converter.readings);
}

void vc_converter_end_reading(vicino_context *ctx, const vc_word *reading) {
    struct {
        uint64_t size;
        char words[sizeof "end\0\0" + sizeof reading->text];
    } request = {0};
    const int length =
        snprintf(request.words, sizeof request.words, "end%c%c%c%s", 0, 0, 0, reading->text);
    request.size = (uint64_t)length + 1;
    const size_t size = sizeof request.size + request.size;
    pthread_mutex_lock(&ctx->converter.lock);
    if (ctx->converter.owner &&
        send(ctx->converter.socket, &request, size, MSG_NOSIGNAL | MSG_DONTWAIT) != (ssize_t)size) {
        vc_converter_hang_up(ctx);
    }
    pthread_mutex_unlock(&ctx->converter.lock);
}
