/* What only C callers can ask of a picture. tests/cli/test_plot.py checks what pictures show. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/plot/svg.h"
#include "support/outputs.h"

#define PLOT(...) (&(vicino_plot_options){VICINO_SIZED(vicino_plot_options), __VA_ARGS__})

enum { SIDE = 20 };

/* Weighs the axes unequally, and has no value to the left of the points. */
static double lopsided(void *user, const double *a, const double *b, size_t dimensions) {
    (void)user;
    (void)dimensions;
    return a[0] < 0 || b[0] < 0 ? NAN : fabs(a[0] - b[0]) + 4 * fabs(a[1] - b[1]);
}

static vicino_status plot_grid(vicino_context *context, const vicino_plot_options *options) {
    static double grid[SIDE][SIDE][2];
    for (int x = 0; x < SIDE; x++) {
        for (int y = 0; y < SIDE; y++) {
            memcpy(grid[x][y], (double[]){x, y}, sizeof grid[x][y]);
        }
    }
    vicino_source *data = NULL;
    assert_ok(context, vicino_source_from_array(context, grid, (size_t)SIDE * SIDE, 2,
                                                VICINO_FLOAT64, &data));
    const vicino_status status = vicino_plot(context, data, options, "grid.svg");
    vicino_source_close(data);
    assert_int_equal(context->memory.charged, 0);
    return status;
}

/* The width of the query's outline over its height. */
static double aspect_of_query(const char *picture) {
    double least[2] = {INFINITY, INFINITY};
    double most[2] = {-INFINITY, -INFINITY};
    char *at = strstr(strstr(picture, "<g class=\"query\">"), "\"M") + 1;
    while (*at != 'Z') {
        for (size_t side = 0; side < 2; side++) {
            const double pixel = strtod(at + 1, &at);
            least[side] = fmin(least[side], pixel);
            most[side] = fmax(most[side], pixel);
        }
    }
    return (most[0] - least[0]) / (most[1] - least[1]);
}

static void the_callers_metric_shapes_the_ball(void **state) {
    (void)state;
    vicino_context *context = new_context(0, 2, NULL);
    assert_ok(context, vicino_context_set_metric(context, "lopsided", lopsided, NULL));
    const vicino_index_options index = {VICINO_SIZED(vicino_index_options), .leaf_size = 32,
                                        .metric = "custom:lopsided"};
    for (int swapped = 0; swapped < 2; swapped++) {
        assert_ok(context, plot_grid(context, PLOT(.axes = swapped ? "2,1" : NULL,
                                                   .at = (double[]){9, 9}, .dimensions = 2,
                                                   .radius = &(double){8}, .index = &index)));
        const file_contents file = read_whole_file("grid.svg");
        char *picture = strndup(file.bytes, file.size);
        assert_non_null(picture);
        assert_non_null(strstr(picture, "Points found: 37<"));
        assert_true(fabs(aspect_of_query(picture) / (swapped ? 0.25 : 4) - 1) < 0.05);
        free(picture);
        free(file.bytes);
    }
    vicino_context_destroy(context);
}

static void misuse_is_explained(void **state) {
    (void)state;
    vicino_context *context = new_context(0, 1, NULL);
    const vicino_status wrong = VICINO_ERROR_ARGUMENT;
    assert_fails(context, vicino_plot(context, NULL, NULL, "grid.svg"), wrong, "source of data");
    assert_fails(
        context,
        plot_grid(context, PLOT(.at = (double[]){1, 1}, .dimensions = 2, .radius = &(double){NAN})),
        wrong, "0 or more");
    assert_fails(context,
                 plot_grid(context, PLOT(.at = (double[]){1, NAN}, .dimensions = 2, .k = 1)),
                 VICINO_ERROR_INPUT, "coordinate 2");
    vicino_context_cancel(context);
    assert_fails(context, plot_grid(context, NULL), VICINO_CANCELLED, "");
    assert_int_equal(count_entries("."), 0);
    assert_ok(context, plot_grid(context, NULL));
    assert_int_equal(count_entries("."), 1);
    vicino_context_destroy(context);
}

static void numbers_are_written_plainly(void **state) {
    (void)state;
    assert_string_equal(vc_decimal(-25, -4).text, "-0.0025");
    assert_string_equal(vc_decimal(50, -1).text, "5.0");
    assert_string_equal(vc_decimal(5, 5).text, "500000");
    assert_string_equal(vc_decimal(15, 20).text, "1.5e21");
    assert_string_equal(vc_decimal(2, -300).text, "2e-300");
    assert_string_equal(vc_pixels(-0.04).text, "0");
    assert_string_equal(vc_pixels(119.96).text, "120");
    assert_string_equal(vc_four_digits(0.099999).text, "0.1");
    assert_string_equal(vc_four_digits(123456).text, "123500");
    assert_string_equal(vc_grouped(UINT64_MAX).text, "18,446,744,073,709,551,615");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        scratch_test(the_callers_metric_shapes_the_ball),
        scratch_test(misuse_is_explained),
        cmocka_unit_test(numbers_are_written_plainly),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
