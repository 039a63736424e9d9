#include "support/harness.h"

#include <dirent.h>
#include <ftw.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static char scratch[PATH_MAX];

vicino_context *new_context(uint64_t memory, uint64_t threads, const char *isa) {
    const vicino_context_options options = {VICINO_SIZED(vicino_context_options), .memory = memory,
                                            .threads = threads, .isa = isa};
    vicino_context *context = NULL;
    const vicino_status status = vicino_context_create(&options, &context);
    assert_ok(context, status);
    return context;
}

void check_status(vicino_context *context, vicino_status got, vicino_status expected,
                  const char *words, const char *file, int line) {
    const char *message = vicino_context_message(context);
    if (got != expected || !strstr(message, words)) {
        print_error("expected status %d with \"%s\", got %d: %s\n", expected, words, got, message);
        _fail(file, line);
    }
}

int enter_scratch_directory(void **state) {
    (void)state;
    const char *parent = getenv("TMPDIR");
    (void)snprintf(scratch, sizeof scratch, "%s/vicino-test-XXXXXX", parent ? parent : "/tmp");
    return mkdtemp(scratch) ? chdir(scratch) : -1;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place) {
    (void)status, (void)kind, (void)place;
    return remove(path);
}

int leave_scratch_directory(void **state) {
    (void)state;
    return chdir("/") == 0 ? nftw(scratch, remove_entry, 16, FTW_DEPTH | FTW_PHYS) : -1;
}

size_t count_entries(const char *directory) {
    DIR *listing = opendir(directory);
    size_t count = 0;
    assert_non_null(listing);
    for (const struct dirent *entry; listing && (entry = readdir(listing));) {
        count += strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0;
    }
    if (listing) {
        closedir(listing);
    }
    return count;
}

int cancel_at_once(void *user, const vicino_results *results) {
    (void)user, (void)results;
    return 1;
}
