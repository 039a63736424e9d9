/* The fault sweep over the writers of whole rows. Each join runs once for each of its calls, which
 * fails once, or fails from then on, or is where the process is killed. No output may then be
 * partial, nothing may leak, and the next run must leave no debris. */
#include <ftw.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>
#include <xxhash.h>

#include "imitation.h"
#include "interposer.h"
#include "support/outputs.h"
#include "support/points.h"

enum { ROWS = 40, WIDE_ROWS = 3400, WIDE_CELL = 2000, MOST_PRODUCTS = 3 };

typedef struct operation {
    const char *data;
    const char *queries; /* or NULL */
    const char *output;
    vicino_join_options options;
    const char *products[MOST_PRODUCTS]; /* of a directory */
    bool replaces;                       /* the directory exists, with all but its first product */
    bool has_least_memory;
    const char *system;                     /* one to imitate; or NULL */
    const vicino_outlier_options *outliers; /* with one of these, it is that job and no join */
    const vicino_feature_options *features;
    const vicino_cluster_options *cluster;
} operation;

/* A hash of each product, or 0 where there is none, and the number of all files and folders. */
typedef struct snapshot {
    uint64_t products[MOST_PRODUCTS];
    size_t entries;
} snapshot;

typedef struct sweep_state {
    const operation *op;
    uint64_t memory;
    snapshot before;
    snapshot after;
    uint64_t temporary_bytes;
    char message[VC_MESSAGE_SIZE];
} sweep_state;

static call_log calls;

/* ---- The inputs ---- */

static void write_table(const char *path) {
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    (void)fputs("name,x,y,z\n", file);
    for (size_t row = 0; row < ROWS; row++) {
        (void)fprintf(file, "p%zu,%zu,%zu,0\n", row, row % 9, row * 20);
    }
    assert_int_equal(fclose(file), 0);
}

/* An array needs less memory to read than text does, so fewer cells exceed the least budget. */
static void write_wide_array(const char *path) {
    char header[118];
    (void)snprintf(header, sizeof header,
                   "{'descr': [('x', '<f8'), ('y', '<f8'), ('name', '|S%d')], "
                   "'fortran_order': False, 'shape': (%d,)}",
                   WIDE_CELL, WIDE_ROWS);
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    (void)fprintf(file, "\x93NUMPY\x01%c%c%c%-117s\n", 0, (int)sizeof header, 0, header);
    for (int row = 0; row < WIDE_ROWS; row++) {
        assert_int_equal(fwrite((const double[]){row, row % 7}, sizeof(double), 2, file), 2);
        (void)fprintf(file, "%0*d", WIDE_CELL, row);
    }
    assert_int_equal(fclose(file), 0);
}

static void put(unsigned char *at, uint64_t value, size_t size) {
    for (size_t i = 0; i < size; i++) {
        at[i] = (unsigned char)(value >> 8 * i);
    }
}

/* Version 1.4 and point format 6, with a VLR, two extra bytes and an EVLR. */
static void write_las(const char *path, uint64_t seed) {
    enum { HEADER = 375, START = HEADER + 54 + 4, RECORD = 32, END = START + ROWS * RECORD };
    unsigned char bytes[END + 60 + 4] = {'L', 'A', 'S', 'F', [24] = 1, 4, [100] = 1, [104] = 6};
    put(bytes + 94, HEADER, 2);
    put(bytes + 96, START, 4);
    put(bytes + 105, RECORD, 2);
    memcpy(bytes + 131, (const double[]){1, 1, 1}, 3 * sizeof(double));
    put(bytes + 235, END, 8);
    put(bytes + 243, 1, 4);
    put(bytes + 247, ROWS, 8);
    put(bytes + HEADER + 20, 4, 2);
    put(bytes + END + 20, 4, 8);
    for (size_t row = 0; row < ROWS; row++) {
        put(bytes + START + row * RECORD, random_below(&seed, 9), 4);
        put(bytes + START + row * RECORD + 4, random_below(&seed, 900), 4);
    }
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    assert_int_equal(fwrite(bytes, sizeof bytes, 1, file), 1);
    assert_int_equal(fclose(file), 0);
}

static void write_mesh(const char *path) {
    write_text_file(path, "ply\nformat ascii 1.0\nelement vertex 3\nproperty float x\n"
                          "property float y\nproperty float z\nelement face 1\n"
                          "property list uchar int vertex_indices\nend_header\n"
                          "0 0 0\n3 400 0\n8 800 0\n3 0 1 2\n");
}

static int set_up(void **state) {
    assert_int_equal(enter_scratch_directory(state), 0);
    assert_int_equal(mkdir("parts", 0777), 0);
    write_wide_array("wide.npy");
    write_table("parts/a.csv");
    write_las("parts/b.las", 3);
    write_mesh("parts/c.ply");
    return mkdir("work", 0777);
}

/* ---- Preparing and judging ---- */

static size_t entries_seen;

static int count_entry(const char *path, const struct stat *about, int kind, struct FTW *place) {
    (void)path, (void)about, (void)kind;
    entries_seen += place->level > 0;
    return 0;
}

static int remove_entry(const char *path, const struct stat *about, int kind, struct FTW *place) {
    (void)about, (void)kind;
    return place->level > 0 ? remove(path) : 0;
}

/* Where temporary files have names, a job that is kept from removing them leaves them. */
static int remove_temporary(const char *path, const struct stat *about, int kind,
                            struct FTW *place) {
    return strstr(path, "/.vicino-tmp-") ? remove_entry(path, about, kind, place) : 0;
}

static void walk(int (*visit)(const char *, const struct stat *, int, struct FTW *)) {
    assert_int_equal(nftw("work", visit, 8, FTW_DEPTH | FTW_PHYS), 0);
}

static void restore(const operation *op) {
    walk(remove_entry);
    if (op->replaces) {
        assert_int_equal(mkdir(op->output, 0777), 0);
        write_text_file(op->products[1], "old");
        write_text_file(op->products[2], "older");
    }
}

static snapshot look(const operation *op) {
    entries_seen = 0;
    walk(count_entry);
    snapshot seen = {.entries = entries_seen};
    for (size_t i = 0; i < MOST_PRODUCTS; i++) {
        const char *path = op->products[0] ? op->products[i] : op->output;
        if (access(path, F_OK) == 0) {
            const file_contents contents = read_whole_file(path);
            seen.products[i] = XXH3_64bits(contents.bytes, contents.size);
            free(contents.bytes);
        }
    }
    return seen;
}

static bool has_products_of(snapshot seen, snapshot known) {
    return memcmp(seen.products, known.products, sizeof seen.products) == 0;
}

static bool is_each_whole(const sweep_state *run, snapshot seen) {
    bool is_whole = true;
    for (size_t i = 0; i < MOST_PRODUCTS; i++) {
        is_whole &= seen.products[i] == run->before.products[i] ||
                    seen.products[i] == run->after.products[i];
    }
    return is_whole;
}

static vicino_status run_job(vicino_context *context, const operation *op) {
    vicino_join_options options = op->options;
    options.struct_size = sizeof options;
    vicino_source *data = NULL;
    vicino_source *queries = NULL;
    vicino_sink *sink = NULL;
    vicino_status status = vicino_source_open(context, &op->data, 1, NULL, &data);
    if (status == VICINO_OK && op->queries) {
        status = vicino_source_open(context, &op->queries, 1, NULL, &queries);
    }
    if (status == VICINO_OK) {
        status = vicino_sink_open(context, OUTPUT(.path = op->output), &sink);
    }
    if (status == VICINO_OK) {
        status = op->outliers   ? vicino_outliers(context, data, op->outliers, sink, NULL)
                 : op->features ? vicino_features(context, data, op->features, sink)
                 : op->cluster  ? vicino_cluster(context, data, op->cluster, sink, NULL)
                                : vicino_join(context, data, queries, &options, sink);
    }
    vicino_sink_close(sink);
    vicino_source_close(queries);
    vicino_source_close(data);
    return status;
}

static vicino_status run_with_fault(sweep_state *run, size_t victim, fault_mode mode,
                                    call_log *log) {
    const long allocations = live_allocations();
    const size_t descriptors = count_entries("/proc/self/fd");
    /* One thread makes its calls in the same order each time, and so meets each fault. */
    vicino_context *context = new_context(run->memory, 1, NULL);
    arm(victim, mode, log);
    const vicino_status status = run_job(context, run->op);
    disarm();
    (void)snprintf(run->message, sizeof run->message, "%s", vicino_context_message(context));
    run->temporary_bytes = context->counters.temporary_bytes;
    const size_t charged = context->memory.charged;
    vicino_context_destroy(context);
    if (charged || live_allocations() != allocations ||
        count_entries("/proc/self/fd") != descriptors) {
        fail_msg("call %zu leaks %zu bytes of the budget, %ld blocks or a file: %s", victim,
                 charged, live_allocations() - allocations, run->message);
    }
    return status;
}

static void rehearse(sweep_state *run) {
    const operation *op = run->op;
    restore(op);
    run->before = look(op);
    run->memory = op->has_least_memory ? VC_MIB : 64 * VC_MIB;
    while (run_with_fault(run, SIZE_MAX, FAIL_ONCE, &calls) == VICINO_ERROR_MEMORY) {
        run->memory += VC_MIB / 4;
    }
    assert_string_equal(run->message, "");
    assert_in_range(calls.count, 20, MOST_LOGGED_CALLS);
    /* The cells went to disk by the row of the data, and again by the row of the output. */
    assert_in_range(run->temporary_bytes, op->has_least_memory * 2UL * WIDE_ROWS * WIDE_CELL,
                    SIZE_MAX);
    run->after = look(op);
    for (size_t i = 0; i < MOST_PRODUCTS; i++) {
        assert_true(run->after.products[i] != run->before.products[i]);
    }
}

static void assert_next_run_clears_up(sweep_state *run, size_t victim) {
    if (run->op->system) {
        walk(remove_temporary);
    }
    const snapshot left = look(run->op);
    if ((has_products_of(left, run->before) && left.entries == run->before.entries) ||
        (has_products_of(left, run->after) && left.entries == run->after.entries)) {
        return;
    }
    const vicino_status status = run_with_fault(run, SIZE_MAX, FAIL_ONCE, NULL);
    const snapshot seen = look(run->op);
    if (status != VICINO_OK || !has_products_of(seen, run->after) ||
        seen.entries != run->after.entries) {
        fail_msg("after call %zu, the next run leaves %zu entries for %zu: %s", victim,
                 seen.entries, run->after.entries, run->message);
    }
}

static void check_failure(sweep_state *run, size_t victim, fault_mode mode) {
    restore(run->op);
    const call_kind kind = calls.calls[victim].kind;
    const vicino_status status = run_with_fault(run, victim, mode, NULL);
    const snapshot seen = look(run->op);
    const snapshot due = status == VICINO_OK ? run->after : run->before;
    const bool is_explained =
        *run->message && (status == VICINO_ERROR_MEMORY || status == VICINO_ERROR_IO ||
                          status == VICINO_ERROR_NO_SPACE);
    /* Files that were replaced cannot be put back once nothing can be renamed. */
    const bool is_stuck = run->op->replaces && kind == RENAME && mode == FAIL_FROM_THEN_ON;
    if ((status != VICINO_OK && !is_explained) ||
        !(is_stuck ? is_each_whole(run, seen) : has_products_of(seen, due)) ||
        (seen.entries != due.entries && kind != REMOVE && !is_stuck)) {
        fail_msg("call %zu, of kind %d in mode %d, gave status %d and %zu entries for %zu: %s",
                 victim, kind, mode, status, seen.entries, due.entries, run->message);
    }
    if (mode == FAIL_FROM_THEN_ON && kind >= WRITE && kind <= RENAME) {
        assert_int_not_equal(status, VICINO_OK);
    }
    assert_next_run_clears_up(run, victim);
}

static bool follows_a_rename(size_t victim) {
    while (victim > 0 && calls.calls[victim - 1].kind != RENAME) {
        victim--;
    }
    return victim > 0;
}

static void check_kill(sweep_state *run, size_t victim) {
    restore(run->op);
    const pid_t child = fork();
    assert_true(child >= 0);
    if (child == 0) {
        run_with_fault(run, victim, KILL, NULL);
        _exit(0);
    }
    int outcome = 0;
    assert_int_equal(waitpid(child, &outcome, 0), child);
    assert_true(WIFSIGNALED(outcome) && WTERMSIG(outcome) == SIGKILL);
    const snapshot seen = look(run->op);
    /* No call names several files in an existing directory at once. */
    const bool is_between = run->op->replaces && calls.calls[victim].kind == RENAME &&
                            follows_a_rename(victim) && is_each_whole(run, seen);
    if (!has_products_of(seen, run->before) && !has_products_of(seen, run->after) && !is_between) {
        fail_msg("a kill at call %zu leaves a partial output", victim);
    }
    assert_next_run_clears_up(run, victim);
}

/* ---- The sweep ---- */

static void sweep(void **state) {
    sweep_state run = {.op = *state};
    imitate(run.op->system ? run.op->system : "local");
    rehearse(&run);
    for (size_t victim = 0; victim < calls.count; victim++) {
        check_failure(&run, victim, FAIL_ONCE);
        if (!ONLY_SINGLE_FAILURES) {
            check_failure(&run, victim, FAIL_FROM_THEN_ON);
            check_kill(&run, victim);
        }
    }
    print_message("%zu calls\n", calls.count);
}

#define SWEEP(title, ...)                                                                          \
    {                                                                                              \
        .name = (title), .test_func = sweep, .initial_state = &(operation) {                       \
            __VA_ARGS__                                                                            \
        }                                                                                          \
    }
#define TO_DIRECTORY                                                                               \
    .data = "parts/a.csv", .queries = "parts", .output = "work/out/",                              \
    .products = {"work/out/a.csv", "work/out/b.las", "work/out/c.ply"}

int main(void) {
    const struct CMUnitTest tests[] = {
        SWEEP("csv_with_ties", .data = "parts/b.las", .queries = "parts/a.csv",
              .output = "work/out.csv.zst", .options = {.k = 2, .flags = VICINO_ALL_TIES}),
        SWEEP("csv_fetched_by_sorting", .data = "wide.npy", .output = "work/out.csv",
              .options = {.flags = VICINO_INCLUDE_SELF}, .has_least_memory = true),
        SWEEP("las", .data = "parts/a.csv", .queries = "parts/b.las", .output = "work/out.las",
              .options = {.how = VICINO_JOIN_INNER,
                          .keep = "y",
                          .max_distance = (const double[]){10}}),
        SWEEP("mesh", .data = "parts/b.las", .queries = "parts/c.ply", .output = "work/out.ply",
              .options = {.keep = "intensity"}),
        SWEEP("las_to_ply", .data = "parts/b.las", .output = "work/out.ply"),
        SWEEP("npy", .data = "parts/c.ply", .output = "work/out.npy"),
        SWEEP("outliers", .data = "parts/b.las", .output = "work/out.las",
              .outliers = &(vicino_outlier_options){VICINO_SIZED(vicino_outlier_options),
                                                    .flags = VICINO_DROP_OUTLIERS}),
        SWEEP("features", .data = "parts/b.las", .output = "work/out.las",
              .features = &(vicino_feature_options){VICINO_SIZED(vicino_feature_options),
                                                    .radius = (const double[]){200}}),
        SWEEP("cluster", .data = "parts/b.las", .output = "work/out.las",
              .cluster =
                  &(vicino_cluster_options){VICINO_SIZED(vicino_cluster_options), .radius = 200}),
        SWEEP("new_directory", TO_DIRECTORY),
        SWEEP("existing_directory", TO_DIRECTORY, .replaces = true),
        SWEEP("new_directory_by_names", TO_DIRECTORY, .system = "wsl"),
    };
    return cmocka_run_group_tests(tests, set_up, leave_scratch_directory);
}
