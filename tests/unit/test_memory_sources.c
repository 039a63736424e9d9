/* Arrays, callbacks and generated points, copied to callbacks and files. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

#include "support/outputs.h"

#define GENERATE(...)                                                                              \
    (&(vicino_generate_options){VICINO_SIZED(vicino_generate_options), __VA_ARGS__})

typedef struct collected {
    char *bytes;
    size_t size;
    size_t rows;
    bool out_of_order;
} collected;

static int collect(void *user, const vicino_results *run) {
    collected *all = user;
    const size_t size = run->rows * run->dimensions * vc_dtype_size(run->dtype);
    char *grown = realloc(all->bytes, all->size + size);
    if (!grown) {
        return 1;
    }
    all->bytes = grown;
    memcpy(all->bytes + all->size, run->coordinates, size);
    all->size += size;
    for (size_t row = 0; row < run->rows; row++) {
        all->out_of_order |= run->ids[row] != (int64_t)all->rows++;
    }
    return 0;
}

static vicino_status copy_to_callback(vicino_context *context, vicino_source *source,
                                      vicino_write_fn write, void *user) {
    vicino_sink *sink = NULL;
    assert_ok(context, vicino_sink_from_callback(context, write, user, &sink));
    const vicino_status status = vicino_write_points(context, source, sink);
    vicino_sink_close(sink);
    return status;
}

/* Closes the source. */
static collected collect_all(vicino_context *context, vicino_source *source) {
    collected all = {0};
    assert_ok(context, copy_to_callback(context, source, collect, &all));
    assert_false(all.out_of_order);
    assert_int_equal(context->memory.charged, 0);
    vicino_source_close(source);
    return all;
}

static collected generate(uint64_t memory, uint64_t threads,
                          const vicino_generate_options *options) {
    vicino_context *context = new_context(memory, threads, NULL);
    vicino_source *source = NULL;
    assert_ok(context, vicino_source_generate(context, options, &source));
    const collected all = collect_all(context, source);
    assert_int_equal(all.rows, options->count);
    vicino_context_destroy(context);
    return all;
}

static int count_up(void *user, void *coordinates, size_t capacity, size_t *count) {
    size_t *next = user;
    *count = vc_min(vc_min(capacity, 70000), 200000 - *next);
    for (size_t i = 0; i < *count; i++) {
        ((float *)coordinates)[i] = (float)(*next)++;
    }
    return 0;
}

static void points_arrive_in_order(void **state) {
    (void)state;
    vicino_context *context = new_context(0, 4, NULL);
    vicino_source *source = NULL;
    size_t next = 0;
    assert_ok(context,
              vicino_source_from_callback(context, count_up, &next, 1, VICINO_FLOAT32, &source));
    const collected first = collect_all(context, source);
    assert_int_equal(first.rows, 200000);
    for (size_t i = 0; i < first.rows; i++) {
        assert_true(((float *)(void *)first.bytes)[i] == (float)i);
    }
    assert_ok(context,
              vicino_source_from_array(context, first.bytes, 50000, 4, VICINO_FLOAT32, &source));
    const collected second = collect_all(context, source);
    assert_int_equal(second.size, first.size);
    assert_memory_equal(second.bytes, first.bytes, first.size);
    free(first.bytes);
    free(second.bytes);
    vicino_context_destroy(context);
}

static int overfill(void *user, void *coordinates, size_t capacity, size_t *count) {
    (void)user, (void)coordinates;
    *count = capacity + 1;
    return 0;
}

static void misuse_is_explained(void **state) {
    (void)state;
    const double values[2] = {0};
    const vicino_status wrong = VICINO_ERROR_ARGUMENT;
    vicino_context *context = new_context(0, 2, NULL);
    vicino_source *source = NULL;
    assert_fails(context, vicino_source_from_array(context, NULL, 1, 1, VICINO_FLOAT64, &source),
                 wrong, "NULL");
    assert_fails(context, vicino_source_from_array(context, values, 1, 0, VICINO_FLOAT64, &source),
                 wrong, "1 to 4096 dimensions");
    assert_fails(context,
                 vicino_source_from_array(context, values, 1, 1, VICINO_DTYPE_AUTO, &source), wrong,
                 "dtype");
    assert_fails(context, vicino_source_generate(context, GENERATE(.count = 1), &source), wrong,
                 "0 dimensions");
    assert_fails(context, vicino_source_generate(context, GENERATE(.distribution = "x"), &source),
                 wrong, "uniform, clusters");

    assert_ok(context, vicino_source_from_array(context, values, 2, 1, VICINO_FLOAT64, &source));
    assert_fails(context, copy_to_callback(context, source, cancel_at_once, NULL), VICINO_CANCELLED,
                 "");
    assert_fails(context, copy_to_callback(context, source, cancel_at_once, NULL), wrong,
                 "already read");
    vicino_source_close(source);
    assert_ok(context,
              vicino_source_from_callback(context, overfill, NULL, 1, VICINO_FLOAT64, &source));
    assert_fails(context, copy_to_callback(context, source, cancel_at_once, NULL), wrong,
                 "room for");
    vicino_source_close(source);
    assert_int_equal(context->memory.charged, 0);
    vicino_context_destroy(context);
}

static void check_points_text(const void *values, uint32_t dimensions, vicino_dtype dtype,
                              const char *text) {
    vicino_context *context = new_context(0, 2, NULL);
    vicino_source *source = NULL;
    vicino_sink *sink = NULL;
    assert_ok(context, vicino_source_from_array(context, values, 1, dimensions, dtype, &source));
    assert_ok(context, vicino_sink_open(context, OUTPUT(.path = "points.csv"), &sink));
    assert_ok(context, vicino_write_points(context, source, sink));
    assert_file_text("points.csv", text);
    vicino_sink_close(sink);
    vicino_source_close(source);
    vicino_context_destroy(context);
}

static void points_are_the_shortest_exact_text(void **state) {
    (void)state;
    check_points_text((float[]){0.1F, -0.0F, 16777216}, 3, VICINO_FLOAT32,
                      "x,y,z\n0.1,-0,16777216\n");
    check_points_text((double[]){0.1 + 0.2, 5e-324, -2.2250738585072014e-308, 1e22}, 4,
                      VICINO_FLOAT64,
                      "x1,x2,x3,x4\n0.30000000000000004,5e-324,-2.2250738585072014e-308,1e+22\n");
}

/* The hashes pin the points, which users rely on to be the same everywhere and in every version. */
static void generated_points_never_change(void **state) {
    (void)state;
    const struct {
        const char *distribution;
        vicino_dtype dtype;
        uint64_t hash;
    } cases[] = {
        {"uniform", VICINO_FLOAT32, 0xfb540c057a8c3d6fU},
        {"uniform", VICINO_FLOAT64, 0x3786948d131dab80U},
        {"clusters", VICINO_FLOAT64, 0x4f14a2fd0939a57fU},
    };
    for (size_t i = 0; i < 2 * VC_COUNT_OF(cases); i++) {
        const collected points =
            generate(i % 2 ? 2 << 20 : 0, i % 2 ? 1 : 3,
                     GENERATE(.distribution = cases[i / 2].distribution, .count = 50000,
                              .dimensions = 3, .seed = 7, .dtype = cases[i / 2].dtype));
        assert_int_equal(XXH3_64bits(points.bytes, points.size), cases[i / 2].hash);
        free(points.bytes);
    }
}

static void uniform_points_fill_the_unit_square(void **state) {
    (void)state;
    enum { SIDE = 10, EACH = 1000 };
    const collected points = generate(
        0, 2,
        GENERATE(.count = (size_t)SIDE * SIDE * EACH, .dimensions = 2, .dtype = VICINO_FLOAT32));
    int counts[SIDE * SIDE] = {0};
    for (size_t row = 0; row < points.rows; row++) {
        const float *point = (float *)(void *)points.bytes + 2 * row;
        assert_true(point[0] >= 0 && point[0] < 1 && point[1] >= 0 && point[1] < 1);
        counts[(int)((double)point[0] * SIDE) * SIDE + (int)((double)point[1] * SIDE)]++;
    }
    double chi_square = 0;
    for (size_t cell = 0; cell < VC_COUNT_OF(counts); cell++) {
        chi_square += (double)((counts[cell] - EACH) * (counts[cell] - EACH)) / EACH;
    }
    /* The 0.1% and 99.9% points for 99 degrees of freedom. */
    assert_true(chi_square > 61 && chi_square < 149);
    free(points.bytes);
}

/* In many dimensions the clusters lie far apart, and two points of one differ by a normal vector.
 */
static void clusters_are_gaussian(void **state) {
    (void)state;
    enum { DIMENSIONS = VICINO_MAX_DIMENSIONS };
    const collected points = generate(
        0, 2, GENERATE(.distribution = "clusters", .count = 500, .dimensions = DIMENSIONS));
    const double *first = (double *)(void *)points.bytes;
    size_t mates = 0;
    for (size_t row = 1; row < points.rows; row++) {
        double variance = 0;
        double fourth_moment = 0;
        for (size_t axis = 0; axis < DIMENSIONS; axis++) {
            const double gap = first[row * DIMENSIONS + axis] - first[axis];
            variance += gap * gap / DIMENSIONS;
            fourth_moment += gap * gap * gap * gap / DIMENSIONS;
        }
        if (variance < 0.1) {
            mates++;
            assert_true(sqrt(variance / 2) > 0.0045 && sqrt(variance / 2) < 0.021);
            assert_true(fabs(fourth_moment / (variance * variance) - 3) < 0.35);
        }
    }
    assert_in_range(mates, 1, 15);
    free(points.bytes);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(points_arrive_in_order),
        cmocka_unit_test(misuse_is_explained),
        scratch_test(points_are_the_shortest_exact_text),
        cmocka_unit_test(generated_points_never_change),
        cmocka_unit_test(uniform_points_fill_the_unit_square),
        cmocka_unit_test(clusters_are_gaussian),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
