/* vicino_outliers() and vicino_features() through a callback, against the scan. */
#include <math.h>
#include <string.h>

#include "support/random_case.h"

/* What a callback was given. Its assertions wait, since it runs on the job's threads. */
typedef struct gathered {
    size_t rows;
    int64_t *ids;
    double *values;
} gathered;

static int gather(void *user, const vicino_results *results) {
    gathered *all = user;
    for (size_t row = 0; row < results->rows; row++, all->rows++) {
        all->ids[all->rows] = results->ids[row];
        if (results->values) {
            memcpy(all->values + all->rows * results->width, results->values + row * results->width,
                   results->width * sizeof(double));
        } else if (results->classes) {
            all->values[all->rows] = (double)results->classes[row];
        }
    }
    return 0;
}

static gathered room_for(size_t rows, size_t width) {
    return (gathered){0, test_calloc(rows + 1, sizeof(int64_t)),
                      test_calloc(rows * width + 1, sizeof(double))};
}

static void free_gathered(gathered all) {
    test_free(all.ids);
    test_free(all.values);
}

/* Runs whichever job has options. */
static vicino_status run_job(vicino_context *context, points *set,
                             const vicino_outlier_options *outliers,
                             const vicino_feature_options *features, gathered *all,
                             vicino_outlier_report *report) {
    vicino_source *source = source_of(context, set);
    vicino_sink *sink = NULL;
    assert_ok(context, vicino_sink_from_callback(context, gather, all, &sink));
    const vicino_status status = features
                                     ? vicino_features(context, source, features, sink)
                                     : vicino_outliers(context, source, outliers, sink, report);
    vicino_sink_close(sink);
    vicino_source_close(source);
    return status;
}

/* ---- Outliers ---- */

static void check_verdicts(random_case *given, vicino_outlier_options options, const double *scores,
                           double *threshold) {
    const size_t count = given->data.count;
    const bool drops = random_below(&given->state, 2);
    options.flags = drops ? VICINO_DROP_OUTLIERS : 0;
    options.index = &given->shape;
    options.method = given->rules.method;
    options.strips = given->rules.strips;
    gathered all = room_for(count, 1);
    vicino_outlier_report report = {VICINO_SIZED(vicino_outlier_report)};
    assert_ok(given->context, run_job(given->context, &given->data, &options, NULL, &all, &report));
    assert_int_equal(report.points, count);
    assert_true(isnan(report.threshold) == (options.radius || count == 0));
    *threshold = options.radius ? 0 : report.threshold;
    size_t row = 0;
    size_t outliers = 0;
    for (size_t i = 0; i < count; i++) {
        const bool is_outlier = scores[i] > *threshold;
        outliers += is_outlier;
        if (!drops || !is_outlier) {
            assert_int_equal(all.ids[row], i);
            assert_true(all.values[row++] == is_outlier);
        }
    }
    assert_int_equal(all.rows, row);
    assert_int_equal(report.outliers, outliers);
    free_gathered(all);
}

static void check_outliers(random_case *given) {
    const points *set = &given->data;
    const size_t k = PICK(&given->state, 1, 3, 8, 40);
    const double sigma = random_unit(&given->state) * 2;
    scan_rules rules = given->rules;
    rules.flags = 0;
    double *scores = test_calloc(set->count + 1, sizeof *scores);
    double *kth = test_calloc(set->count + 1, sizeof *kth);
    scanned nearest[40];
    long double mean = 0;
    for (size_t i = 0; i < set->count; i++) {
        const size_t found = scan_query(&rules, set, NULL, i, k, nearest);
        for (size_t j = 0; j < found; j++) {
            scores[i] += nearest[j].distance;
        }
        scores[i] /= (double)(found ? found : 1);
        kth[i] = found == k ? nearest[k - 1].distance : NAN;
        mean += (long double)scores[i] / set->count;
    }
    long double variance = 0;
    for (size_t i = 0; set->count > 1 && i < set->count; i++) {
        variance += (scores[i] - mean) * (scores[i] - mean) / (set->count - 1);
    }
    double threshold = 0;
    check_verdicts(
        given,
        (vicino_outlier_options){VICINO_SIZED(vicino_outlier_options), .k = k, .sigma = &sigma},
        scores, &threshold);
    assert_false(fabsl(mean + sigma * sqrtl(variance) - threshold) > 1e-14 * threshold + 0x1p-1072);

    /* Some point has its k-th neighbour just on the radius. */
    const double radius = fmax(kth[random_below(&given->state, set->count + 1)], 0);
    for (size_t i = 0; i < set->count; i++) {
        scores[i] = !(kth[i] <= radius);
    }
    check_verdicts(given,
                   (vicino_outlier_options){VICINO_SIZED(vicino_outlier_options), .radius = &radius,
                                            .min_neighbors = k},
                   scores, &threshold);
    test_free(kth);
    test_free(scores);
}

/* ---- Features ---- */

enum { NX, L1 = 3, L2, L3, NEIGHBORS, WIDTH };

static gathered features_of(points *set, vicino_feature_options options, uint64_t threads,
                            const char *isa) {
    vicino_context *context = new_context(0, threads, isa);
    gathered all = room_for(set->count, WIDTH);
    options.struct_size = sizeof options;
    options.features = "nx,ny,nz,l1,l2,l3,neighbors";
    assert_ok(context, run_job(context, set, NULL, &options, &all, NULL));
    assert_int_equal(all.rows, set->count);
    vicino_context_destroy(context);
    return all;
}

/* The trace, the sum of squares and the normal's residual together fix all three eigenvalues. */
static void check_row(const points *set, size_t query, const scanned *others, size_t count,
                      const double *row) {
    long double sums[3] = {0};
    long double products[3][3] = {{0}};
    for (size_t i = 0; i < count; i++) {
        const double *other = point_at(set, (size_t)others[i].id);
        const double *own = point_at(set, query);
        for (size_t a = 0; a < 3; a++) {
            sums[a] += other[a] - own[a];
            for (size_t b = 0; b < 3; b++) {
                products[a][b] += (long double)(other[a] - own[a]) * (other[b] - own[b]);
            }
        }
    }
    assert_true(row[NEIGHBORS] == (double)(count + 1));
    const double reach = count ? others[count - 1].distance : 0;
    assert_true((isnan(row[L1]) != 0) == (count < 2 || reach == 0));
    const long double error = 1e-14L * reach * reach;
    long double trace = 0;
    long double squares = 0;
    for (size_t a = 0; !isnan(row[L1]) && a < 3; a++) {
        long double residual = -row[L3] * row[NX + a];
        for (size_t b = 0; b < 3; b++) {
            const long double entry = (products[a][b] - sums[a] * sums[b] / (count + 1)) / count;
            residual += entry * row[NX + b];
            trace += a == b ? entry - row[L1 + a] : 0;
            squares += entry * entry - (a == b ? (long double)row[L1 + a] * row[L1 + a] : 0);
        }
        assert_true(fabsl(residual) <= error);
    }
    assert_false(fabsl(trace) > 2 * error || fabsl(squares) > 4 * error * row[L1]);
    assert_false(row[L1] < row[L2] || row[L2] < row[L3] || row[L3] < 0);
}

static void check_features(points *set, size_t k, const double *radius) {
    const vicino_feature_options options = {.k = k, .radius = radius};
    const gathered expected = features_of(set, options, 1, "portable");
    scanned *others = test_calloc(set->count, sizeof *others);
    for (size_t i = 0; i < set->count; i += set->count / 100) {
        const size_t count = scan_query(&(scan_rules){.max_distance = radius}, set, NULL, i,
                                        k ? k : set->count, others);
        check_row(set, i, others, count, expected.values + i * WIDTH);
    }
    test_free(others);
    const vicino_index_options small = {VICINO_SIZED(vicino_index_options), .leaf_size = 32};
    const gathered variants[] = {
        features_of(set, (vicino_feature_options){.k = k, .radius = radius, .index = &small}, 3,
                    "avx2"),
        features_of(set, (vicino_feature_options){.k = k, .radius = radius, .method = "vp"}, 2,
                    "avx512")};
    for (size_t i = 0; i < 2; i++) {
        assert_memory_equal(variants[i].values, expected.values,
                            set->count * WIDTH * sizeof(double));
        free_gathered(variants[i]);
    }
    free_gathered(expected);
}

static void features_of_every_kind_of_cloud(void **state) {
    (void)state;
    for (point_kind kind = 0; kind < POINT_KINDS; kind++) {
        points set =
            make_points(kind, 1200, 3, kind % 2 ? VICINO_FLOAT32 : VICINO_FLOAT64, kind + 1);
        scanned nearest[20];
        scan_query(&(scan_rules){0}, &set, NULL, 7, 20, nearest);
        check_features(&set, 11, NULL);
        check_features(&set, 0, &nearest[19].distance);
        check_features(&set, 15, &nearest[19].distance);
        free_points(&set);
    }
}

/* Each pile exceeds the search's buffer, and a few other points lie round them. */
static void neighbourhoods_that_come_in_parts(void **state) {
    (void)state;
    points set = two_piles(7000, 3);
    uint64_t random = 1;
    for (size_t i = 0; i < set.count * 3; i += 140) {
        set.values[i] += random_unit(&random);
    }
    check_features(&set, 0, &(double){1.8});
    free_points(&set);
}

static void wrong_options_are_refused(void **state) {
    (void)state;
    vicino_context *context = new_context(0, 1, NULL);
    points set = make_points(UNIFORM, 10, 3, VICINO_FLOAT64, 1);
    const vicino_outlier_options flagged = {VICINO_SIZED(vicino_outlier_options), .flags = 1};
    const vicino_feature_options nowhere = {VICINO_SIZED(vicino_feature_options), .k = 3,
                                            .viewpoint = (const double[]){0, NAN, 0}};
    assert_fails(context, run_job(context, &set, &flagged, NULL, NULL, NULL), VICINO_ERROR_ARGUMENT,
                 "flags");
    assert_fails(context, run_job(context, &set, NULL, &nowhere, NULL, NULL), VICINO_ERROR_ARGUMENT,
                 "finite");
    vicino_source *source = source_of(context, &set);
    assert_fails(context, vicino_outliers(context, source, NULL, NULL, NULL), VICINO_ERROR_ARGUMENT,
                 "needs a sink");
    assert_fails(context, vicino_features(context, source, NULL, NULL), VICINO_ERROR_ARGUMENT,
                 "give -k");
    assert_fails(context, vicino_outliers(context, NULL, NULL, NULL, NULL), VICINO_ERROR_ARGUMENT,
                 "source");
    vicino_source_close(source);
    free_points(&set);
    vicino_context_destroy(context);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(features_of_every_kind_of_cloud),
                                       cmocka_unit_test(neighbourhoods_that_come_in_parts),
                                       cmocka_unit_test(wrong_options_are_refused)};
    return cmocka_run_group_tests(tests, NULL, NULL) + check_every_metric(check_outliers, 30);
}
