/* The fault sweep. Each operation runs once for each of its calls, which fails once, or fails from
 * then on, or is where the process is killed. The index must then be exactly the old or the new
 * one, nothing may leak, and the next write must leave no debris. */
#include <glob.h>
#include <limits.h>
#include <malloc.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>
#include <xxhash.h>

#include "imitation.h"
#include "interposer.h"
#include "support/history.h"
#include "support/outputs.h"

static const char BASE[] = "base.vic";
static const char INDEX[] = "work/a.vic";
static const char RESULT[] = "work/neighbors.csv";
static const char PICTURE[] = "work/picture.svg";
enum { BASE_POINTS = 120, MANY_POINTS = 33000 };

/* The state of an index or a result that does not exist. */
static const uint64_t ABSENT = 0;

typedef struct operation {
    vicino_status (*run)(vicino_context *context);
    bool has_base;       /* it begins with a copy of BASE */
    const char *product; /* INDEX, RESULT or PICTURE */
    const char *system;  /* one to imitate, whose temporary files have names; or NULL */
} operation;

static vicino_context *checker;
static char message[VC_MESSAGE_SIZE];
static call_log calls;

/* ---- The operations ---- */

static vicino_status open_table(vicino_context *context, const char *path, vicino_source **source) {
    const vicino_input_options options = {VICINO_SIZED(vicino_input_options), .id_column = "name"};
    return vicino_source_open(context, &path, 1, &options, source);
}

static vicino_status load_table(vicino_context *context, bool appends) {
    vicino_source *source = NULL;
    VC_TRY(open_table(context, "more.csv", &source));
    const vicino_status status = appends
                                     ? vicino_append(context, INDEX, source, 0, NULL)
                                     : vicino_build(context, INDEX, source, NULL, VICINO_REPLACE);
    vicino_source_close(source);
    return status;
}

static vicino_status build(vicino_context *context) {
    return load_table(context, false);
}

static vicino_status append(vicino_context *context) {
    return load_table(context, true);
}

static vicino_status delete_range(vicino_context *context, const char *path, size_t count) {
    int64_t ids[BASE_POINTS];
    for (size_t i = 0; i < count; i++) {
        ids[i] = (int64_t)i;
    }
    return vicino_delete(context, path, ids, count, 0, NULL);
}

static vicino_status delete_box(vicino_context *context) {
    const vicino_bounds bounds = {.max = (const double[]){300, 500}, .dimensions = 2};
    return vicino_delete_box(context, INDEX, &bounds, 0, NULL);
}

static int give_one_name(void *left, const char **name) {
    *name = *(const char **)left;
    *(const char **)left = NULL;
    return 0;
}

static vicino_status delete_named(vicino_context *context) {
    const char *name = "p120-77";
    return vicino_delete_named(context, INDEX, give_one_name, (void *)&name, 0, NULL);
}

static vicino_status delete_most(vicino_context *context) {
    return delete_range(context, INDEX, BASE_POINTS - 20);
}

static vicino_status compact(vicino_context *context) {
    return vicino_compact(context, INDEX, 0, NULL);
}

static vicino_status join_into_file(vicino_context *context, vicino_source *data,
                                    vicino_source *queries, const char *method) {
    const vicino_knn_options options = {VICINO_SIZED(vicino_knn_options), .k = 1, .method = method};
    vicino_sink *sink = NULL;
    vicino_status status = vicino_sink_open(context, OUTPUT(.path = RESULT), &sink);
    status = status == VICINO_OK ? vicino_knn(context, data, queries, &options, sink) : status;
    vicino_sink_close(sink);
    vicino_source_close(data);
    vicino_source_close(queries);
    return status;
}

static vicino_status join(vicino_context *context) {
    const char *path = INDEX;
    vicino_source *data = NULL;
    vicino_source *queries = NULL;
    VC_TRY(vicino_source_open(context, &path, 1, NULL, &data));
    const vicino_status status = open_table(context, "more.csv", &queries);
    if (status != VICINO_OK) {
        vicino_source_close(data);
        return status;
    }
    return join_into_file(context, data, queries, NULL);
}

static vicino_status join_by_strips(vicino_context *context) {
    const char *path = INDEX;
    vicino_source *data = NULL;
    VC_TRY(vicino_source_open(context, &path, 1, NULL, &data));
    return join_into_file(context, data, NULL, "strips-equal");
}

static int give_two_rows(void *left, const vicino_table_request *request, size_t *count) {
    *count = *(size_t *)left;
    *(size_t *)left = 0;
    memcpy(request->coordinates, (const double[]){1, 2}, *count * sizeof(double));
    return 0;
}

static vicino_status join_own_table(vicino_context *context) {
    size_t left = 2;
    const vicino_table table = {VICINO_SIZED(vicino_table),
                                .column_count = 1,
                                .column_types = (const uint32_t[]){VICINO_COLUMN_FLOAT64},
                                .column_names = (const char *[]){"x"},
                                .read = give_two_rows,
                                .user = &left};
    vicino_source *data = NULL;
    VC_TRY(vicino_source_from_table(context, &table, NULL, &data));
    return join_into_file(context, data, NULL, NULL);
}

static vicino_status plot(vicino_context *context) {
    const vicino_plot_options options = {VICINO_SIZED(vicino_plot_options), .axes = "y,x",
                                         .bounds = &(vicino_bounds){0}};
    const char *path = INDEX;
    vicino_source *data = NULL;
    VC_TRY(vicino_source_open(context, &path, 1, NULL, &data));
    const vicino_status status = vicino_plot(context, data, &options, PICTURE);
    vicino_source_close(data);
    return status;
}

/* Enough points to be divided into cells on disk, and built on two threads. */
static vicino_status join_many(vicino_context *context) {
    static float many[MANY_POINTS];
    for (size_t i = 0; i < MANY_POINTS; i++) {
        many[i] = (float)i;
    }
    vicino_source *data = NULL;
    vicino_source *queries = NULL;
    VC_TRY(vicino_source_from_array(context, many, MANY_POINTS, 1, VICINO_FLOAT32, &data));
    const vicino_status status =
        vicino_source_from_array(context, many, 40, 1, VICINO_FLOAT32, &queries);
    if (status != VICINO_OK) {
        vicino_source_close(data);
        return status;
    }
    return join_into_file(context, data, queries, NULL);
}

static vicino_status search_range(vicino_context *context, bool in_box) {
    const vicino_input_options input = {VICINO_SIZED(vicino_input_options), .id_column = "name",
                                        .columns = "x,y", .keep_columns = "y"};
    const vicino_radius_options radius = {VICINO_SIZED(vicino_radius_options),
                                          .radius_column = "y"};
    const char *path = "more.csv";
    vicino_source *data = NULL;
    vicino_sink *sink = NULL;
    VC_TRY(vicino_source_open(context, &path, 1, &input, &data));
    vicino_status status = vicino_sink_open(context, OUTPUT(.path = RESULT), &sink);
    if (status == VICINO_OK) {
        status = in_box ? vicino_box(context, data, NULL, sink)
                        : vicino_radius(context, data, NULL, &radius, sink);
    }
    vicino_sink_close(sink);
    vicino_source_close(data);
    return status;
}

static vicino_status radius(vicino_context *context) {
    return search_range(context, false);
}

static vicino_status box(vicino_context *context) {
    return search_range(context, true);
}

typedef enum analysis { CLASSIFY, PAIRS } analysis;

static vicino_status analyse(vicino_context *context, analysis kind) {
    const vicino_predict_options predict = {VICINO_SIZED(vicino_predict_options), .k = 2,
                                            .flags = VICINO_STANDARDIZE, .targets.column = "name"};
    const vicino_pairs_options closest = {VICINO_SIZED(vicino_pairs_options), .count = 5};
    const char *path = INDEX;
    vicino_source *data = NULL;
    vicino_sink *sink = NULL;
    VC_TRY(vicino_source_open(context, &path, 1, NULL, &data));
    vicino_status status = vicino_sink_open(context, OUTPUT(.path = RESULT), &sink);
    if (status == VICINO_OK) {
        status = kind == PAIRS ? vicino_pairs(context, data, &closest, sink)
                               : vicino_classify(context, data, NULL, &predict, sink, NULL);
    }
    vicino_sink_close(sink);
    vicino_source_close(data);
    return status;
}

static vicino_status classify(vicino_context *context) {
    return analyse(context, CLASSIFY);
}

static vicino_status pairs(vicino_context *context) {
    return analyse(context, PAIRS);
}

/* For operations that write no file: their values are kept as the points of a result. */
static vicino_status save_values(vicino_context *context, const double *values, size_t count) {
    vicino_source *source = NULL;
    vicino_sink *sink = NULL;
    VC_TRY(vicino_source_from_array(context, values, count, 1, VICINO_FLOAT64, &source));
    vicino_status status = vicino_sink_open(context, OUTPUT(.path = RESULT), &sink);
    status = status == VICINO_OK ? vicino_write_points(context, source, sink) : status;
    vicino_sink_close(sink);
    vicino_source_close(source);
    return status;
}

static vicino_status estimate_from(vicino_context *context, const char *path, bool is_entropy) {
    const vicino_jitter jitter = {.widths = (const double[]){1}, .width_count = 1};
    const vicino_entropy_options of_entropy = {VICINO_SIZED(vicino_entropy_options),
                                               .jitter = jitter};
    const vicino_information_options of_information = {
        VICINO_SIZED(vicino_information_options), .x = "x", .y = "y", .flags = VICINO_STANDARDIZE};
    vicino_estimate estimate = {VICINO_SIZED(vicino_estimate)};
    vicino_source *data = NULL;
    VC_TRY(vicino_source_open(context, &path, 1, NULL, &data));
    const vicino_status status =
        is_entropy ? vicino_entropy(context, data, &of_entropy, &estimate)
                   : vicino_mutual_information(context, data, &of_information, &estimate);
    vicino_source_close(data);
    return status == VICINO_OK ? save_values(context, &estimate.value, 1) : status;
}

static vicino_status entropy(vicino_context *context) {
    return estimate_from(context, INDEX, true);
}

static vicino_status information(vicino_context *context) {
    return estimate_from(context, "more.csv", false);
}

/* The result is the distances of all the points, as an iterator gives them. */
static vicino_status iterate(vicino_context *context) {
    static double distances[BASE_POINTS];
    vicino_index *index = NULL;
    vicino_finder *finder = NULL;
    vicino_iterator *iterator = NULL;
    vicino_status status = vicino_index_open(context, INDEX, &index);
    status = status == VICINO_OK ? vicino_finder_open(context, index, &finder) : status;
    status = status == VICINO_OK
                 ? vicino_iterator_open(finder, (const double[]){1, 2}, 2, NULL, &iterator)
                 : status;
    size_t count = 0;
    for (int64_t id = 0; status == VICINO_OK && id >= 0; count += id >= 0) {
        status = vicino_iterator_next(iterator, &id, &distances[count]);
    }
    vicino_iterator_close(iterator);
    vicino_finder_close(finder);
    vicino_index_close(index);
    return status == VICINO_OK ? save_values(context, distances, count) : status;
}

/* ---- Preparing and judging ---- */

static void write_table(const char *path, size_t rows, uint64_t seed) {
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    (void)fputs("name,x,y\n", file);
    for (size_t row = 0; row < rows; row++) {
        const size_t x = random_below(&seed, 1000);
        (void)fprintf(file, "p%zu-%zu,%zu,%zu\n", rows, row, x, random_below(&seed, 1000));
    }
    assert_int_equal(fclose(file), 0);
}

static int set_up(void **state) {
    assert_int_equal(enter_scratch_directory(state), 0);
    checker = new_context(0, 1, NULL);
    write_table("base.csv", BASE_POINTS, 1);
    write_table("more.csv", 30, 2);
    vicino_source *source = NULL;
    assert_ok(checker, open_table(checker, "base.csv", &source));
    assert_ok(checker, vicino_build(checker, BASE, source, NULL, 0));
    vicino_source_close(source);
    assert_ok(checker, delete_range(checker, BASE, 5));
    return mkdir("work", 0777);
}

static int tear_down(void **state) {
    vicino_context_destroy(checker);
    return leave_scratch_directory(state);
}

static void for_each_file(const char *pattern, void (*visit)(const char *path)) {
    glob_t found;
    if (glob(pattern, 0, NULL, &found) == 0) {
        for (size_t i = 0; i < found.gl_pathc; i++) {
            visit(found.gl_pathv[i]);
        }
        globfree(&found);
    }
}

static void remove_file(const char *path) {
    assert_int_equal(remove(path), 0);
}

static void refuse_file(const char *path) {
    fail_msg("%s is left: %s", path, message);
}

static void link_into_index(const char *path) {
    char copy[PATH_MAX];
    (void)snprintf(copy, sizeof copy, "%s%s", INDEX, path + strlen(BASE));
    assert_int_equal(link(path, copy), 0);
}

static size_t unshared_files;

static void count_if_unshared(const char *path) {
    struct stat status;
    unshared_files += stat(path, &status) != 0 || status.st_nlink != 2;
}

/* Most faults leave just the links to BASE, which is verified once, after the sweep. */
static bool is_untouched(const operation *op) {
    if (!op->has_base || count_entries("work") != 1) {
        return !op->has_base && count_entries("work") == 0;
    }
    unshared_files = 0;
    for_each_file("base.vic/*", count_if_unshared);
    return unshared_files == 0 && count_entries(INDEX) == count_entries(BASE);
}

static void restore(const operation *op) {
    if (is_untouched(op)) {
        return;
    }
    for_each_file("work/a.vic/*", remove_file);
    for_each_file("work/*", remove_file);
    if (op->has_base) {
        assert_int_equal(mkdir(INDEX, 0777), 0);
        for_each_file("base.vic/*", link_into_index);
    }
}

static uint64_t state_of(const char *product) {
    if (access(product, F_OK) != 0) {
        return ABSENT;
    }
    uint64_t hash = 0;
    if (product != INDEX) {
        const file_contents contents = read_whole_file(product);
        hash = XXH3_64bits(contents.bytes, contents.size);
        free(contents.bytes);
        return hash;
    }
    vicino_source *source = NULL;
    assert_ok(checker, vicino_verify(checker, product));
    assert_ok(checker, vicino_source_open(checker, &product, 1, NULL, &source));
    assert_ok(checker, hash_points(checker, source, &hash));
    vicino_source_close(source);
    return hash + info_of(checker, product).deleted;
}

/* Outside an index they stay for the user to remove, if a job was kept from doing so. */
static void remove_temporary_files(const operation *op) {
    if (op->system) {
        for_each_file("work/.vicino-tmp-*", remove_file);
    }
}

/* Returns whether the fault was met. */
static bool run_with_fault(const operation *op, size_t victim, fault_mode mode, call_log *log,
                           vicino_status *status) {
    const long allocations = live_allocations();
    const size_t descriptors = count_entries("/proc/self/fd");
    vicino_context *context = new_context(64 * VC_MIB, 2, NULL);
    arm(victim, mode, log);
    *status = op->run(context);
    const bool met = disarm();
    (void)snprintf(message, sizeof message, "%s", vicino_context_message(context));
    const size_t charged = context->memory.charged;
    vicino_context_destroy(context);
    if (charged || live_allocations() != allocations ||
        count_entries("/proc/self/fd") != descriptors) {
        fail_msg("call %zu leaks %zu bytes of the budget, %ld blocks or a file: %s", victim,
                 charged, live_allocations() - allocations, message);
    }
    return met;
}

/* The next write changes nothing if it can, so that it clears up by itself and not by chance. */
static void assert_no_debris_after_next_write(const operation *op) {
    if (is_untouched(op)) {
        return;
    }
    if (op->product != INDEX) {
        assert_int_equal(count_entries("work"), op->has_base + (access(op->product, F_OK) == 0));
        return;
    }
    assert_ok(checker, access(INDEX, F_OK) == 0 ? delete_range(checker, INDEX, 0) : build(checker));
    const vicino_info info = info_of(checker, INDEX);
    assert_int_equal(count_entries(INDEX), 3 + (info.deleted > 0)); /* catalog, tree and text */
    assert_int_equal(count_entries("work"), 1);
}

typedef struct states {
    uint64_t before;
    uint64_t after;
} states;

static states rehearse(const operation *op) {
    vicino_status status;
    restore(op);
    states known = {.before = state_of(op->product)};
    run_with_fault(op, SIZE_MAX, FAIL_ONCE, &calls, &status);
    assert_string_equal(message, "");
    assert_in_range(calls.count, 20, MOST_LOGGED_CALLS);
    known.after = state_of(op->product);
    assert_true(known.after != known.before);
    return known;
}

static void check_failure(const operation *op, states known, size_t victim, fault_mode mode) {
    vicino_status status;
    restore(op);
    run_with_fault(op, victim, mode, NULL, &status);
    const bool is_made = status == VICINO_OK || strstr(message, "is made");
    const bool is_explained = status == VICINO_ERROR_MEMORY || status == VICINO_ERROR_IO ||
                              status == VICINO_ERROR_NO_SPACE;
    const uint64_t found = is_untouched(op) ? known.before : state_of(op->product);
    if ((status != VICINO_OK && (!is_explained || !*message)) ||
        found != (is_made ? known.after : known.before)) {
        fail_msg("call %zu, of kind %d, gave status %d and the %s state: %s", victim,
                 calls.calls[victim].kind, status,
                 found == known.before  ? "old"
                 : found == known.after ? "new"
                                        : "wrong",
                 message);
    }
    const call_kind kind = calls.calls[victim].kind;
    if (mode == FAIL_FROM_THEN_ON && kind >= WRITE && kind <= RENAME) {
        assert_int_not_equal(status, VICINO_OK);
    }
    if (kind == REMOVE) {
        remove_temporary_files(op);
    } else {
        for_each_file("work/a.vic/.vicino-tmp-*", refuse_file);
    }
    assert_no_debris_after_next_write(op);
}

static void check_kill(const operation *op, states known, size_t victim) {
    restore(op);
    const pid_t child = fork();
    assert_true(child >= 0);
    if (child == 0) {
        vicino_status status;
        run_with_fault(op, victim, KILL, NULL, &status);
        _exit(0);
    }
    int outcome = 0;
    assert_int_equal(waitpid(child, &outcome, 0), child);
    assert_true(WIFSIGNALED(outcome) && WTERMSIG(outcome) == SIGKILL);
    remove_temporary_files(op);
    const uint64_t found = is_untouched(op) ? known.before : state_of(op->product);
    assert_true(found == known.before || found == known.after);
    assert_no_debris_after_next_write(op);
}

/* ---- The order of the system calls ---- */

static bool has_call(size_t first, size_t end, call_kind kind, ino_t file) {
    for (size_t i = first; i < end; i++) {
        if (calls.calls[i].kind == kind && calls.calls[i].file == file) {
            return true;
        }
    }
    return false;
}

static size_t next_rename(size_t first) {
    while (first < calls.count && calls.calls[first].kind != RENAME) {
        first++;
    }
    return first;
}

static void assert_synced_before_named(size_t link) {
    const ino_t file = calls.calls[link].file;
    size_t last_write = link;
    while (last_write > 0 && !has_call(last_write, last_write + 1, WRITE, file)) {
        last_write--;
    }
    assert_true(last_write > 0 && has_call(last_write, link, SYNC, file));
    assert_false(has_call(link, calls.count, WRITE, file));
    assert_true(has_call(link, next_rename(link), SYNC, calls.calls[link].directory));
}

/* A file is synced before it is named, and its name before the catalog's rename. That in turn is
 * synced before an old file is removed, and before the call returns. */
static void assert_durable_order(void) {
    size_t links = 0;
    for (size_t i = 0; i < calls.count; i++) {
        if (calls.calls[i].kind == LINK) {
            assert_synced_before_named(i);
            assert_true(next_rename(i) < calls.count);
            links++;
        } else if (calls.calls[i].kind == RENAME) {
            size_t end = i;
            while (end < calls.count &&
                   !(calls.calls[end].kind == REMOVE && calls.calls[end].file)) {
                end++;
            }
            assert_true(has_call(i, end, SYNC, calls.calls[i].directory));
        } else if (calls.calls[i].kind == REMOVE && calls.calls[i].file) {
            assert_true(next_rename(0) < i);
        }
    }
    assert_true(links >= 2);
}

/* ---- The sweep ---- */

static void sweep(void **state) {
    const operation *op = *state;
    imitate(op->system ? op->system : "local");
    const states known = rehearse(op);
    if (op->product == INDEX && !op->system) {
        assert_durable_order();
    }
    for (size_t victim = 0; victim < calls.count; victim++) {
        check_failure(op, known, victim, FAIL_ONCE);
        if (!ONLY_SINGLE_FAILURES) {
            check_failure(op, known, victim, FAIL_FROM_THEN_ON);
            check_kill(op, known, victim);
        }
    }
    assert_ok(checker, vicino_verify(checker, BASE));
    print_message("%zu calls\n", calls.count);
}

#define SWEEP_ON(imitated, title, ...)                                                             \
    {                                                                                              \
        .name = (title), .test_func = sweep, .initial_state = &(operation) {                       \
            __VA_ARGS__, imitated                                                                  \
        }                                                                                          \
    }
#define SWEEP(...) SWEEP_ON(NULL, __VA_ARGS__)

int main(void) {
    /* Keeps LMDB's large, sparse tables out of the heap, where each would have to be zeroed. */
    mallopt(M_MMAP_THRESHOLD, 128 * 1024);
    const struct CMUnitTest tests[] = {
        SWEEP("build", build, false, INDEX),
        SWEEP("replace", build, true, INDEX),
        SWEEP("append", append, true, INDEX),
        SWEEP("delete_box", delete_box, true, INDEX),
        SWEEP("delete_named", delete_named, true, INDEX),
        SWEEP("delete_most", delete_most, true, INDEX),
        SWEEP("compact", compact, true, INDEX),
        SWEEP("join", join, true, RESULT),
        SWEEP("join_by_strips", join_by_strips, true, RESULT),
        SWEEP("join_own_table", join_own_table, false, RESULT),
        SWEEP("join_many", join_many, false, RESULT),
        SWEEP("plot", plot, true, PICTURE),
        SWEEP("radius", radius, false, RESULT),
        SWEEP("box", box, false, RESULT),
        SWEEP("classify", classify, true, RESULT),
        SWEEP("pairs", pairs, true, RESULT),
        SWEEP("entropy", entropy, true, RESULT),
        SWEEP("information", information, false, RESULT),
        SWEEP("iterate", iterate, true, RESULT),
        SWEEP_ON("wsl", "build_by_names", build, false, INDEX),
        SWEEP_ON("wsl", "append_by_names", append, true, INDEX),
        SWEEP_ON("wsl", "join_by_names", join, true, RESULT),
    };
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
