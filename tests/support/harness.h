/* What every test program needs: cmocka, a context, a scratch directory and status checks. */
#ifndef TEST_HARNESS_H
#define TEST_HARNESS_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "vicino.h"

/* A budget of 0, and so on, are the defaults. */
vicino_context *new_context(uint64_t memory, uint64_t threads, const char *isa);

/* Fails the test with the context's message unless the call succeeds. */
#define assert_ok(context, call) check_status(context, call, VICINO_OK, "", __FILE__, __LINE__)

/* Fails the test unless the call gives `status` and a message that holds `words`. */
#define assert_fails(context, call, status, words)                                                 \
    check_status(context, call, status, words, __FILE__, __LINE__)

void check_status(vicino_context *context, vicino_status got, vicino_status expected,
                  const char *words, const char *file, int line);

/* Setup and teardown that run a test inside a new, empty working directory. */
int enter_scratch_directory(void **state);
int leave_scratch_directory(void **state);
#define scratch_test(function)                                                                     \
    cmocka_unit_test_setup_teardown(function, enter_scratch_directory, leave_scratch_directory)

size_t count_entries(const char *directory);

/* A callback for results that cancels the job. */
int cancel_at_once(void *user, const vicino_results *results);

#endif
