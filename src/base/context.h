/* The state of a job that all of its threads share: its first error, its budget and its counters.
 *
 * A public function that can fail brackets its work as `vc_enter(ctx); return vc_leave(ctx, work)`.
 * Internal functions return the status that vc_fail() gave them and never call public ones.
 */
#ifndef VC_BASE_CONTEXT_H
#define VC_BASE_CONTEXT_H

#include <pthread.h>
#include <stdatomic.h>
#include <sys/types.h>

#include "base/isa.h"
#include "base/util.h"

enum { VC_MESSAGE_SIZE = 2048, VC_MAX_PHASES = 16, VC_METRIC_NAME_SIZE = 64 };

typedef struct vc_custom_metric {
    char name[VC_METRIC_NAME_SIZE]; /* with its prefix; empty when there is none */
    vicino_distance_fn distance;
    void *user;
} vc_custom_metric;

struct vicino_context {
    size_t threads;
    struct vc_pool *pool; /* of the running call, or NULL */
    vc_isa isa;
    char *temp_dir; /* NULL unless the caller chose one */
    int (*on_progress)(void *user, const vicino_progress *progress);
    void (*on_notice)(void *user, vicino_notice_kind kind, const char *text);
    void *user;
    pthread_mutex_t callback_lock;
    vc_custom_metric metric;

    struct { /* see io/convert/connection.h */
        vicino_start_converter_fn start;
        void *user;
        pthread_mutex_t lock;
        pid_t owner; /* the process that made `socket`; 0 while there is none */
        int socket;
        _Atomic uint64_t readings;
    } converter;

    bool has_warned_of_disk;          /* in the running call */
    uint64_t earlier_temporary_bytes; /* of the calls before it */
    atomic_bool cancel_requested;
    _Atomic vicino_status status; /* the first failure of the running call */
    char message[VC_MESSAGE_SIZE];
    int error; /* its errno, or 0 */

    struct {
        size_t budget;
        size_t overdraft;      /* see vc_memory_overdraw() */
        atomic_size_t charged; /* includes what the caller reserved */
        atomic_size_t peak;
    } memory;

    struct {
        const char *phase; /* NULL between phases */
        double began;
        uint64_t total;
        _Atomic uint64_t done;
        _Atomic double next_report;
        _Atomic int64_t serial_time; /* see vc_count_serial() */
        vicino_phase_time times[VC_MAX_PHASES];
        size_t time_count;
    } progress;

    struct {
        _Atomic uint64_t distances;
        _Atomic uint64_t pages_read;
        _Atomic uint64_t bytes_read;
        _Atomic uint64_t temporary_bytes;
        int64_t serial_time; /* in nanoseconds */
    } counters;

    struct {
        const char *method; /* of the latest search, or NULL */
        char reason[256];
    } plan;
};

/* Closes the connection to the converter, if there is one, which ends it. */
void vc_converter_hang_up(vicino_context *ctx);

void vc_enter(vicino_context *ctx);
vicino_status vc_leave(vicino_context *ctx, vicino_status status);

/* Records a failure and evaluates to its status. Only the first of a call is kept, since later ones
 * are its consequences; it also stops the job's other threads at their next vc_check(). A macro, so
 * that analysers see that the result is never VICINO_OK. */
#define vc_fail(ctx, status, ...)                                                                  \
    (vc_record_failure(ctx, status, __VA_ARGS__), (vicino_status)(status))
void vc_record_failure(vicino_context *ctx, vicino_status status, const char *format, ...)
    VC_PRINTF(3);

/* As vc_fail(), for a system call: appends the text of `error`, and picks the status from it. */
#define vc_fail_errno(ctx, error, ...) vc_failure(vc_record_errno(ctx, error, __VA_ARGS__))
vicino_status vc_record_errno(vicino_context *ctx, int error, const char *format, ...) VC_PRINTF(3);

/* For a status that is known to be a failure, in a form that shows analysers so. */
static inline vicino_status vc_failure(vicino_status status) {
    return status == VICINO_OK ? VICINO_ERROR_IO : status;
}

/* Forgets the recorded failure, for a caller that has handled it. No other thread may run. */
void vc_recover(vicino_context *ctx);

/* Not VICINO_OK once the job has failed or been cancelled. Long loops call it now and then. */
vicino_status vc_check(vicino_context *ctx);

/* For what malloc() or a library's constructor returned. */
static inline vicino_status vc_check_allocated(vicino_context *ctx, const void *block) {
    return block ? VICINO_OK : vc_fail(ctx, VICINO_ERROR_MEMORY, "out of memory");
}

/* For the room that a spill or a reordering gave a record. NULL means a recorded failure. */
static inline vicino_status vc_check_added(vicino_context *ctx, const void *room) {
    return room ? VICINO_OK : vc_failure(vc_check(ctx));
}

void vc_notice(vicino_context *ctx, vicino_notice_kind kind, const char *format, ...) VC_PRINTF(3);

/* Copies a caller's options, which may be NULL or of an older or newer size, into `known`. */
vicino_status vc_read_options(vicino_context *ctx, const void *given, void *known,
                              size_t known_size);

/* Copies as much of `known` as the caller's struct has room for, and zeroes the rest of it. */
void vc_write_sized(void *given, const void *known, size_t known_size);

#endif
