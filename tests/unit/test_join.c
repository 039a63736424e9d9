/* vicino_join(): its matches against a scan, and each kind of source written as whole rows. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "support/outputs.h"
#include "support/scan.h"

#define JOIN(...) (&(vicino_join_options){VICINO_SIZED(vicino_join_options), __VA_ARGS__})

enum { MOST_POINTS = 250, MOST_ROWS = MOST_POINTS * MOST_POINTS };

typedef struct row {
    int64_t query;
    int64_t neighbor;
    double distance;
} row;

typedef struct row_list {
    size_t count;
    row rows[MOST_ROWS];
} row_list;

/* ---- To a callback ---- */

static int collect(void *user, const vicino_results *results) {
    row_list *list = user;
    if (results->width != 1 || list->count + results->rows > MOST_ROWS) {
        return 1;
    }
    for (size_t i = 0; i < results->rows; i++) {
        list->rows[list->count++] =
            (row){results->ids[i], results->neighbors[i], results->distances[i]};
    }
    return 0;
}

static void scan_join(const scan_rules *rules, const points *data, const points *queries,
                      const vicino_join_options *options, row_list *list) {
    static scanned nearest[MOST_POINTS];
    list->count = 0;
    for (size_t query = 0; query < (queries ? queries : data)->count; query++) {
        const size_t found = scan_query(rules, data, queries, query, MOST_POINTS, nearest);
        if (found == 0 && options->how != VICINO_JOIN_INNER) {
            list->rows[list->count++] = (row){(int64_t)query, -1, INFINITY};
        }
        for (size_t i = 0; i < found && options->how != VICINO_JOIN_ANTI; i++) {
            if (i < options->k || (options->flags & VICINO_ALL_TIES &&
                                   nearest[i].distance == nearest[options->k - 1].distance)) {
                list->rows[list->count++] =
                    (row){(int64_t)query, nearest[i].id, nearest[i].distance};
            }
        }
    }
}

static vicino_status join_and_close(vicino_context *context, vicino_source *data,
                                    vicino_source *queries, const vicino_join_options *options,
                                    vicino_sink *sink) {
    const vicino_status status = vicino_join(context, data, queries, options, sink);
    vicino_sink_close(sink);
    vicino_source_close(data);
    vicino_source_close(queries);
    return status;
}

static vicino_sink *sink_into(vicino_context *context, vicino_write_fn write, row_list *list) {
    vicino_sink *sink = NULL;
    assert_ok(context, vicino_sink_from_callback(context, write, list, &sink));
    return sink;
}

static void check_random_join(uint64_t seed) {
    static const char *const METRICS[] = {"euclidean", "manhattan", "chebyshev"};
    static const char *const METHODS[] = {"kd", "vp", "quad", "brute", "sweep", "strips-equal"};
    static row_list found;
    static row_list right;
    uint64_t random = seed;
    const point_kind kind = seed % 2 ? LATTICE : (point_kind)random_below(&random, POINT_KINDS);
    const size_t dimensions = 2 + random_below(&random, 3);
    const vicino_dtype dtype = random_below(&random, 2) ? VICINO_FLOAT32 : VICINO_FLOAT64;
    const size_t count = 1 + random_below(&random, seed % 5 ? MOST_POINTS : 4);
    points data = make_points(kind, count, dimensions, dtype, seed);
    points others = make_points(kind, 70, dimensions, dtype, seed + 1);
    points *queries = random_below(&random, 2) ? &others : NULL;
    scan_rules rules = {.metric = METRICS[random_below(&random, 3)]};
    rules.flags = random_below(&random, 4) ? 0 : VICINO_EXCLUDE_COINCIDENT;
    rules.flags |= queries || rules.flags || random_below(&random, 3) ? 0 : VICINO_INCLUDE_SELF;
    /* Some points lie at exactly this distance. */
    scanned limit[3] = {0};
    scan_query(&rules, &data, queries, 0, 3, limit);
    rules.max_distance = random_below(&random, 2) ? &limit[seed % 3].distance : NULL;

    const vicino_index_options index = {VICINO_SIZED(vicino_index_options), .metric = rules.metric};
    vicino_join_options options = {VICINO_SIZED(vicino_join_options), .index = &index,
                                   .max_distance = rules.max_distance};
    options.k = 1 + random_below(&random, seed % 7 ? 3 : 300);
    options.flags = rules.flags | (random_below(&random, 2) ? VICINO_ALL_TIES : 0);
    options.how = random_below(&random, 3);
    options.method = METHODS[random_below(&random, sizeof METHODS / sizeof *METHODS)];

    vicino_context *context = new_context(0, 1 + seed % 3, NULL);
    found.count = 0;
    assert_ok(context, join_and_close(context, source_of(context, &data),
                                      queries ? source_of(context, queries) : NULL, &options,
                                      sink_into(context, collect, &found)));
    scan_join(&rules, &data, queries, &options, &right);
    if (found.count != right.count || memcmp((const char *)found.rows, (const char *)right.rows,
                                             right.count * sizeof(row)) != 0) {
        fail_msg("seed %d, by %s: %zu rows are not the scan's %zu", (int)seed, options.method,
                 found.count, right.count);
    }
    assert_int_equal(context->memory.charged, 0);
    vicino_context_destroy(context);
    free_points(&data);
    free_points(&others);
}

static void random_joins_equal_a_scan(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < 300; seed++) {
        check_random_join(seed);
    }
}

/* ---- To a file ---- */

static const double CORNERS[] = {0, 0, 3, 4, 30, 4.5};

static vicino_source *corners(vicino_context *context) {
    vicino_source *source = NULL;
    assert_ok(context, vicino_source_from_array(context, CORNERS, 3, 2, VICINO_FLOAT64, &source));
    return source;
}

static vicino_status join_to_file(vicino_context *context, vicino_source *data,
                                  vicino_source *queries, const vicino_join_options *options) {
    vicino_sink *sink = NULL;
    assert_ok(context, vicino_sink_open(context, OUTPUT(.path = "out.csv"), &sink));
    return join_and_close(context, data, queries, options, sink);
}

static void an_array_gives_its_coordinates(void **state) {
    (void)state;
    vicino_context *context = new_context(0, 0, NULL);
    assert_ok(context, join_to_file(context, corners(context), NULL,
                                    JOIN(.max_distance = (const double[]){5})));
    assert_file_text("out.csv", "x,y,x_right,y_right,distance\n0,0,3,4,5\n3,4,0,0,5\n30,4.5,,,\n");
    assert_ok(context, join_to_file(context, corners(context), corners(context), NULL));
    assert_file_text("out.csv",
                     "x,y,x_right,y_right,distance\n0,0,0,0,0\n3,4,3,4,0\n30,4.5,30,4.5,0\n");
    vicino_context_destroy(context);
}

/* One row at a time. The second is invalid. */
static int give_row(void *user, const vicino_table_request *request, size_t *count) {
    static const char *const CELLS[][3] = {
        {"007", "0", "1"}, {"lost", "", "2"}, {"a, \"b\"", "3", "6"}};
    static const double PLACES[][2] = {{0, 1}, {NAN, 2}, {3, 6}};
    size_t *next = user;
    *count = *next < 3;
    if (*count) {
        memcpy(request->coordinates, PLACES[*next], sizeof *PLACES);
        char *end = request->text;
        for (size_t i = 0; i < request->text_column_count; i++) {
            end = stpcpy(end, CELLS[*next][request->text_columns[i]]);
            request->text_ends[i] = (uint32_t)(end - request->text);
        }
        ++*next;
    }
    return 0;
}

static vicino_source *own_table(vicino_context *context, size_t *next) {
    static const uint32_t TYPES[] = {VICINO_COLUMN_TEXT, VICINO_COLUMN_FLOAT64,
                                     VICINO_COLUMN_FLOAT64};
    static const char *const COLUMNS[] = {"name", "x", "y"};
    const vicino_table table = {VICINO_SIZED(vicino_table), .column_count = 3,
                                .column_types = TYPES,      .column_names = COLUMNS,
                                .read = give_row,           .user = next};
    const vicino_input_options options = {VICINO_SIZED(vicino_input_options), .id_column = "name",
                                          .flags = VICINO_SKIP_INVALID};
    vicino_source *source = NULL;
    *next = 0;
    assert_ok(context, vicino_source_from_table(context, &table, &options, &source));
    return source;
}

static void a_supplied_table_is_read_once(void **state) {
    (void)state;
    vicino_context *context = new_context(0, 0, NULL);
    size_t next = 0;
    assert_ok(context, join_to_file(context, own_table(context, &next), corners(context),
                                    JOIN(.keep = "name", .how = VICINO_JOIN_INNER,
                                         .max_distance = (const double[]){2})));
    assert_file_text("out.csv", "x,y,name,distance\n0,0,007,1\n3,4,\"a, \"\"b\"\"\",2\n");
    assert_ok(context,
              join_to_file(context, corners(context), own_table(context, &next), JOIN(.keep = "")));
    assert_file_text("out.csv", "name,x,y,distance\n007,0,1,1\nlost,,2,\n\"a, \"\"b\"\"\",3,6,2\n");
    vicino_context_destroy(context);
}

static vicino_source *open_index(vicino_context *context) {
    const char *path = "a.vic";
    vicino_source *source = NULL;
    assert_ok(context, vicino_source_open(context, &path, 1, NULL, &source));
    return source;
}

static void an_index_gives_the_points_that_it_holds(void **state) {
    (void)state;
    vicino_context *context = new_context(0, 0, NULL);
    size_t next = 0;
    vicino_source *table = own_table(context, &next);
    assert_ok(context, vicino_build(context, "a.vic", table, NULL, 0));
    vicino_source_close(table);
    assert_ok(context, join_to_file(context, corners(context), open_index(context),
                                    JOIN(.keep = "y", .k = 1)));
    assert_file_text("out.csv",
                     "name,x,y,y_right,distance\n007,0,1,0,1\n\"a, \"\"b\"\"\",3,6,4,2\n");
    assert_ok(context, vicino_delete(context, "a.vic", (const int64_t[]){2}, 1, 0, NULL));
    assert_ok(context, join_to_file(context, open_index(context), corners(context),
                                    JOIN(.k = 2, .max_distance = (const double[]){2})));
    assert_file_text("out.csv", "x,y,name,x_right,y_right,rank,distance\n"
                                "0,0,007,0,1,1,1\n3,4,,,,,\n30,4.5,,,,,\n");
    vicino_context_destroy(context);
}

/* ---- Refusals ---- */

static void wrong_arguments_are_refused_and_a_callback_may_cancel(void **state) {
    (void)state;
    vicino_context *context = new_context(0, 0, NULL);
    assert_fails(context, join_to_file(context, corners(context), NULL, JOIN(.how = 3)),
                 VICINO_ERROR_ARGUMENT, "how");
    assert_fails(context, join_to_file(context, corners(context), NULL, JOIN(.flags = 1U << 20)),
                 VICINO_ERROR_ARGUMENT, "flags");
    assert_fails(context, join_to_file(context, NULL, corners(context), NULL),
                 VICINO_ERROR_ARGUMENT, "");
    assert_fails(context, join_and_close(context, corners(context), NULL, NULL, NULL),
                 VICINO_ERROR_ARGUMENT, "sink");
    assert_int_equal(join_and_close(context, corners(context), NULL, NULL,
                                    sink_into(context, cancel_at_once, NULL)),
                     VICINO_CANCELLED);
    assert_int_equal(count_entries("."), 0);
    assert_int_equal(context->memory.charged, 0);
    vicino_context_destroy(context);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        scratch_test(random_joins_equal_a_scan),
        scratch_test(an_array_gives_its_coordinates),
        scratch_test(a_supplied_table_is_read_once),
        scratch_test(an_index_gives_the_points_that_it_holds),
        scratch_test(wrong_arguments_are_refused_and_a_callback_may_cancel),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
