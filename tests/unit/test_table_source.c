/* The caller's own table as a source. */
#include <math.h>
#include <stdio.h>

#include "support/outputs.h"
#include "support/reading.h"

enum { ROWS = 4, COLUMNS = 3 };

static const char *const NAMES[COLUMNS] = {"lon", "name", "lat"};
static const uint32_t TYPES[COLUMNS] = {VICINO_COLUMN_FLOAT32, VICINO_COLUMN_TEXT,
                                        VICINO_COLUMN_FLOAT64};
static const double NUMBERS[ROWS][COLUMNS] = {{1, 0, 2}, {NAN, 0, 4}, {5, 0, 91}, {7, 0, 8}};
static const char *const LABELS[ROWS] = {"first", "missing", "", "last"};

/* Gives every row at once, and then as many more as `*excess` says. */
static int give_rows(void *excess, const vicino_table_request *request, size_t *count) {
    size_t *more = excess;
    *count = *more == SIZE_MAX ? 0 : ROWS + *more;
    *more = SIZE_MAX;
    uint32_t end = 0;
    for (size_t row = 0; row < ROWS; row++) {
        for (size_t axis = 0; axis < request->dimensions; axis++) {
            ((double *)request->coordinates)[row * request->dimensions + axis] =
                NUMBERS[row][request->coordinate_columns[axis]];
        }
        if (request->text_column_count) {
            end += (uint32_t)snprintf(request->text + end, request->text_capacity - end, "%s",
                                      LABELS[row]);
            request->text_ends[row] = end;
        }
    }
    return 0;
}

static vicino_table table_of(size_t *excess) {
    static const uint64_t rows = ROWS;
    return (vicino_table){VICINO_SIZED(vicino_table),
                          .column_count = COLUMNS,
                          .column_types = TYPES,
                          .column_names = NAMES,
                          .rows = &rows,
                          .read = give_rows,
                          .user = excess};
}

/* Copies the table to out.csv, and describes it afterwards. */
static vicino_status copy_table(vicino_context *context, size_t excess,
                                const vicino_input_options *options, vicino_source_info *info) {
    const vicino_table table = table_of(&excess);
    vicino_source *source = NULL;
    vicino_sink *sink = NULL;
    assert_ok(context, vicino_source_from_table(context, &table, options, &source));
    assert_ok(context, vicino_sink_open(
                           context, OUTPUT(.path = "out.csv", .flags = VICINO_WITH_IDS), &sink));
    const vicino_status status = vicino_write_points(context, source, sink);
    *info = (vicino_source_info){VICINO_SIZED(vicino_source_info)};
    vicino_source_describe(source, info);
    vicino_sink_close(sink);
    vicino_source_close(source);
    assert_int_equal(context->memory.charged, 0);
    return status;
}

static void columns_are_chosen_and_invalid_rows_skipped(void **state) {
    (void)state;
    vicino_context *context = new_context(0, 0, NULL);
    vicino_source_info info;
    assert_ok(context, copy_table(context, 0,
                                  INPUT(.id_column = "name", .flags = VICINO_SKIP_INVALID), &info));
    assert_true(info.dimensions == 2 && info.geographic && info.dtype == VICINO_FLOAT64);
    assert_true(info.rows == 0 && info.next_id == ROWS);
    assert_read(read_files("out.csv", INPUT(.columns = "id,lat,lon", .id_column = "name")),
                "0 2 1[first];3 8 7[last];", NULL);
    vicino_context_destroy(context);
}

static void faults_are_explained(void **state) {
    (void)state;
    vicino_context *context = new_context(0, 0, NULL);
    vicino_source_info info;
    assert_fails(context, copy_table(context, 0, NULL, &info), VICINO_ERROR_INPUT,
                 "the table, row 1 (from 0), column 1 (lon): the value is missing");
    assert_fails(context, copy_table(context, 1, NULL, &info), VICINO_ERROR_ARGUMENT,
                 "more rows or text than it had room for");

    vicino_table table = table_of(NULL);
    vicino_source *source = NULL;
    assert_fails(context,
                 vicino_source_from_table(context, &table, INPUT(.columns = "name"), &source),
                 VICINO_ERROR_INPUT, "does not hold numbers");
    table.column_types = (const uint32_t[COLUMNS]){VICINO_COLUMN_TEXT + 1};
    assert_fails(context, vicino_source_from_table(context, &table, NULL, &source),
                 VICINO_ERROR_ARGUMENT, "column 1 of the table has an unknown type");
    assert_fails(context, vicino_source_from_table(context, NULL, NULL, &source),
                 VICINO_ERROR_ARGUMENT, "needs a callback");
    assert_null(source);
    assert_int_equal(context->memory.charged, 0);
    vicino_context_destroy(context);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        scratch_test(columns_are_chosen_and_invalid_rows_skipped),
        scratch_test(faults_are_explained),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
