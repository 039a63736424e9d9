/* Stands between the program and the C library, by the linker's --wrap. It counts the calls that
 * allocate, open, write, sync or change a name, makes one of them fail or kills the process there,
 * and keeps a log. Syncs are logged but not carried out, since no test cuts the power. */
#ifndef FAULTS_INTERPOSER_H
#define FAULTS_INTERPOSER_H

#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

typedef enum call_kind { ALLOCATE, OPEN, WRITE, SYNC, LINK, RENAME, REMOVE } call_kind;

typedef enum fault_mode {
    FAIL_ONCE,
    FAIL_FROM_THEN_ON, /* every later call of the same kind fails too */
    KILL
} fault_mode;

typedef struct logged_call {
    call_kind kind;
    ino_t file;      /* that is written, synced, linked or removed; else 0 */
    ino_t directory; /* whose names change; else 0 */
} logged_call;

enum { MOST_LOGGED_CALLS = 8192 };

typedef struct call_log {
    size_t count;
    logged_call calls[MOST_LOGGED_CALLS];
} call_log;

/* Until disarm(), call number `victim` meets the fault. `log` may be NULL. */
void arm(size_t victim, fault_mode mode, call_log *log);

/* Returns whether the fault was met. */
bool disarm(void);

/* Heap blocks and mappings that have not been freed. */
long live_allocations(void);

/* For the sweeps. Sanitizers make each run slow, and find nothing in a process that is killed. */
#ifdef VICINO_SANITIZED
enum { ONLY_SINGLE_FAILURES = true };
#else
enum { ONLY_SINGLE_FAILURES = false };
#endif

#endif
