#include "base/context.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/machine.h"
#include "base/parallel.h"
#include "base/progress.h"

/* Far above any machine's cores, and low enough that per-thread sizes cannot overflow. */
enum { MAX_THREADS = 4096 };

static vicino_status configure(vicino_context *ctx, const vicino_context_options *given) {
    vicino_context_options options;
    VC_TRY(vc_read_options(ctx, given, &options, sizeof options));
    const vc_job_defaults defaults =
        options.threads && options.memory ? (vc_job_defaults){0} : vc_machine_defaults();
    ctx->threads = vc_min(options.threads ? options.threads : defaults.threads, MAX_THREADS);
    ctx->memory.budget = options.memory ? options.memory : defaults.memory;
    ctx->memory.charged = options.memory_reserved;
    ctx->memory.peak = options.memory_reserved;
    ctx->on_progress = options.on_progress;
    ctx->on_notice = options.on_notice;
    ctx->user = options.user;

    const char *isa = options.isa ? options.isa : getenv("VICINO_ISA");
    if (!vc_isa_choose(isa, &ctx->isa)) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT,
                       "unknown instruction set '%s': VICINO_ISA takes portable, avx2 or avx512",
                       isa);
    }
    ctx->temp_dir = options.temp_dir ? strdup(options.temp_dir) : NULL;
    return options.temp_dir ? vc_check_allocated(ctx, ctx->temp_dir) : VICINO_OK;
}

vicino_status vicino_context_create(const vicino_context_options *options,
                                    vicino_context **context) {
    *context = calloc(1, sizeof **context);
    if (!*context) {
        return VICINO_ERROR_MEMORY;
    }
    pthread_mutex_init(&(*context)->callback_lock, NULL);
    pthread_mutex_init(&(*context)->converter.lock, NULL);
    return configure(*context, options);
}

void vc_converter_hang_up(vicino_context *ctx) {
    /* A forked child shares the socket: it must neither keep the converter alive nor end it. */
    if (ctx->converter.owner == getpid()) {
        shutdown(ctx->converter.socket, SHUT_RDWR);
    }
    if (ctx->converter.owner) {
        close(ctx->converter.socket);
    }
    ctx->converter.owner = 0;
}

void vicino_context_set_converter(vicino_context *context, vicino_start_converter_fn start,
                                  void *user) {
    vc_converter_hang_up(context);
    context->converter.start = start;
    context->converter.user = user;
}

void vicino_context_destroy(vicino_context *context) {
    if (context) {
        vc_pool_end(context);
        vc_converter_hang_up(context);
        pthread_mutex_destroy(&context->converter.lock);
        pthread_mutex_destroy(&context->callback_lock);
        free(context->temp_dir);
        free(context);
    }
}

const char *vicino_context_message(const vicino_context *context) {
    return context ? context->message : "out of memory";
}

int vicino_context_errno(const vicino_context *context) {
    return context ? context->error : ENOMEM;
}

void vicino_context_cancel(vicino_context *context) {
    context->cancel_requested = true;
}

void vicino_context_stats(vicino_context *context, vicino_stats *stats) {
    const vicino_stats known = {
        .threads = context->threads,
        .isa = vc_isa_name(context->isa),
        .phases = context->progress.times,
        .phase_count = context->progress.time_count,
        .distances = context->counters.distances,
        .pages_read = context->counters.pages_read,
        .bytes_read = context->counters.bytes_read,
        .temporary_bytes = context->counters.temporary_bytes,
        .memory = context->memory.budget,
        .memory_peak = context->memory.peak,
        .method = context->plan.method,
        .method_reason = context->plan.method ? context->plan.reason : NULL,
        .serial_seconds = (double)context->counters.serial_time * 1e-9,
    };
    vc_write_sized(stats, &known, sizeof known);
}

void vc_enter(vicino_context *ctx) {
    ctx->has_warned_of_disk = false;
    ctx->earlier_temporary_bytes = ctx->counters.temporary_bytes;
    vc_recover(ctx);
}

vicino_status vc_leave(vicino_context *ctx, vicino_status status) {
    vc_pool_end(ctx);
    vc_phase_end(ctx);
    ctx->memory.overdraft = 0;
    if (status == VICINO_OK) {
        return status;
    }
    if (ctx->status != VICINO_OK) {
        status = ctx->status;
    }
    if (status == VICINO_CANCELLED) {
        ctx->cancel_requested = false;
    }
    return status;
}

void vc_recover(vicino_context *ctx) {
    ctx->status = VICINO_OK;
    ctx->message[0] = '\0';
    ctx->error = 0;
}

static bool is_first_failure(vicino_context *ctx, vicino_status status) {
    vicino_status none = VICINO_OK;
    return atomic_compare_exchange_strong(&ctx->status, &none, status);
}

void vc_record_failure(vicino_context *ctx, vicino_status status, const char *format, ...) {
    if (is_first_failure(ctx, status)) {
        va_list arguments;
        va_start(arguments, format);
        (void)vsnprintf(ctx->message, sizeof ctx->message, format, arguments);
        va_end(arguments);
    }
}

static vicino_status status_of_errno(int error) {
    switch (error) {
    case ENOSPC:
    case EDQUOT:
    case EFBIG:
        return VICINO_ERROR_NO_SPACE;
    case ENOMEM:
        return VICINO_ERROR_MEMORY;
    case EPIPE:
        return VICINO_PIPE_CLOSED;
    default:
        return VICINO_ERROR_IO;
    }
}

vicino_status vc_record_errno(vicino_context *ctx, int error, const char *format, ...) {
    const vicino_status status = status_of_errno(error);
    if (!is_first_failure(ctx, status)) {
        return status;
    }
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(ctx->message, sizeof ctx->message, format, arguments);
    va_end(arguments);

    char buffer[128];
    const size_t length = strlen(ctx->message);
    (void)snprintf(ctx->message + length, sizeof ctx->message - length, ": %s%s",
                   strerror_r(error, buffer, sizeof buffer),
                   status == VICINO_ERROR_NO_SPACE ? "; make room there or use another disk" : "");
    ctx->error = error;
    return status;
}

vicino_status vc_check(vicino_context *ctx) {
    if (ctx->cancel_requested) {
        return vc_fail(ctx, VICINO_CANCELLED, "cancelled");
    }
    return ctx->status;
}

void vc_notice(vicino_context *ctx, vicino_notice_kind kind, const char *format, ...) {
    if (!ctx->on_notice) {
        return;
    }
    char text[VC_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    pthread_mutex_lock(&ctx->callback_lock);
    ctx->on_notice(ctx->user, kind, text);
    pthread_mutex_unlock(&ctx->callback_lock);
}

vicino_status vc_read_options(vicino_context *ctx, const void *given, void *known,
                              size_t known_size) {
    memset(known, 0, known_size);
    if (!given) {
        return VICINO_OK;
    }
    const size_t given_size = *(const size_t *)given;
    if (given_size < sizeof(size_t) || given_size > 4 * VC_KIB) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT,
                       "an options struct has struct_size %zu: set it with VICINO_SIZED(type)",
                       given_size);
    }
    for (size_t i = known_size; i < given_size; i++) {
        if (((const unsigned char *)given)[i] != 0) {
            return vc_fail(ctx, VICINO_ERROR_ARGUMENT,
                           "an option at byte %zu of its struct is unknown to vicino %s: use a "
                           "newer library",
                           i, VICINO_VERSION);
        }
    }
    memcpy(known, given, vc_min(known_size, given_size));
    return VICINO_OK;
}

void vc_write_sized(void *given, const void *known, size_t known_size) {
    const size_t given_size = *(const size_t *)given;
    if (given_size >= sizeof(size_t)) {
        memset(given, 0, given_size);
        memcpy(given, known, vc_min(known_size, given_size));
        *(size_t *)given = given_size;
    }
}
