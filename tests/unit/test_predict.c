/* Summaries, predictions and closest pairs from arrays to a callback, against the scan. */
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "support/scan.h"

enum { POINTS = 150, QUERIES = 40, MOST_K = 12, MOST_ROWS = POINTS * POINTS };

typedef struct row {
    int64_t id;
    int64_t count;
    int64_t other; /* a class, or the second point of a pair */
    double values[2];
} row;

static row rows[MOST_ROWS];
static size_t row_count;

static int keep_rows(void *user, const vicino_results *results) {
    (void)user;
    const int64_t *others = results->classes ? results->classes : results->neighbors;
    const double *values = results->values ? results->values : results->distances;
    for (size_t i = 0; i < results->rows && row_count < MOST_ROWS; i++) {
        row *next = &rows[row_count++];
        *next = (row){.id = results->ids[i],
                      .count = results->counts ? results->counts[i] : 0,
                      .other = others ? others[i] : 0};
        if (values) {
            memcpy(next->values, values + i * results->width, results->width * sizeof *values);
        }
    }
    return 0;
}

/* One job's handles. */
typedef struct job {
    vicino_context *context;
    vicino_source *data;
    vicino_source *queries;
    vicino_sink *sink;
} job;

static job begin_job(points *data, points *queries) {
    job next = {.context = new_context(0, 3, NULL)};
    next.data = source_of(next.context, data);
    next.queries = queries ? source_of(next.context, queries) : NULL;
    assert_ok(next.context, vicino_sink_from_callback(next.context, keep_rows, NULL, &next.sink));
    row_count = 0;
    return next;
}

static void end_job(job done) {
    vicino_sink_close(done.sink);
    vicino_source_close(done.queries);
    vicino_source_close(done.data);
    vicino_context_destroy(done.context);
}

typedef struct trial {
    points data;
    points queries;
    points *asked; /* NULL in a self-join */
    scan_rules rules;
    vicino_index_options index;
    uint64_t k;
    uint64_t weighting;
    double values[POINTS];
    int64_t classes[POINTS];
} trial;

static void draw_trial(trial *next, uint64_t seed) {
    static const char *const METRICS[] = {"euclidean", "manhattan", "chebyshev", "minkowski:3"};
    static const char *const METHODS[] = {"auto", "vp", "brute"};
    static const double REACH = 0.25;
    const point_kind kind = (point_kind)(seed % POINT_KINDS);
    const size_t dimensions = 1 + random_below(&seed, 4);
    const vicino_dtype dtype = random_below(&seed, 2) ? VICINO_FLOAT32 : VICINO_FLOAT64;
    next->data = make_points(kind, POINTS, dimensions, dtype, seed);
    next->queries = make_points(kind, QUERIES, dimensions, dtype, seed + 1);
    next->asked = random_below(&seed, 2) ? &next->queries : NULL;
    next->rules = (scan_rules){.metric = METRICS[random_below(&seed, 4)]};
    next->rules.method = METHODS[random_below(&seed, 3)];
    next->rules.flags = random_below(&seed, 4) ? 0 : VICINO_EXCLUDE_COINCIDENT;
    next->rules.max_distance = random_below(&seed, 4) ? NULL : &REACH;
    next->index = (vicino_index_options){VICINO_SIZED(vicino_index_options),
                                         .metric = next->rules.metric, .leaf_size = 16};
    next->k = 1 + random_below(&seed, MOST_K);
    next->weighting = random_below(&seed, 2) ? VICINO_INVERSE_DISTANCE : 0;
    for (size_t i = 0; i < POINTS; i++) {
        next->values[i] = random_unit(&seed) - 0.5;
        next->classes[i] = (int64_t)random_below(&seed, 4) << 40;
    }
}

static void for_each_trial(void (*check)(trial *drawn)) {
    for (uint64_t seed = 0; seed < 28; seed++) {
        trial drawn;
        draw_trial(&drawn, seed);
        check(&drawn);
        free_points(&drawn.data);
        free_points(&drawn.queries);
    }
}

/* Checks what the rows of every job but pairs have in common. */
static size_t scan_row(const trial *drawn, size_t query, scanned *nearest) {
    const size_t count =
        scan_query(&drawn->rules, &drawn->data, drawn->asked, query, drawn->k, nearest);
    assert_int_equal(row_count, drawn->asked ? QUERIES : POINTS);
    assert_int_equal(rows[query].id, query);
    assert_int_equal(rows[query].count, count);
    return count;
}

static void check_summaries(trial *drawn) {
    const vicino_knn_options options = {
        VICINO_SIZED(vicino_knn_options), .k = drawn->k,
        .flags = drawn->rules.flags,      .max_distance = drawn->rules.max_distance,
        .index = &drawn->index,           .method = drawn->rules.method};
    const job run = begin_job(&drawn->data, drawn->asked);
    assert_ok(run.context,
              vicino_knn_summary(run.context, run.data, run.queries, &options, run.sink));
    end_job(run);
    for (size_t query = 0; query == 0 || query < row_count; query++) {
        scanned nearest[MOST_K];
        const size_t count = scan_row(drawn, query, nearest);
        double sum = 0;
        for (size_t i = 0; i < count; i++) {
            sum += nearest[i].distance;
        }
        assert_true(rows[query].values[0] == (count ? sum / (double)count : INFINITY));
        assert_true(rows[query].values[1] ==
                    (count == drawn->k ? nearest[count - 1].distance : INFINITY));
    }
}

static vicino_score predict(trial *drawn, bool classifies) {
    const vicino_targets targets = {.values = classifies ? NULL : drawn->values,
                                    .classes = classifies ? drawn->classes : NULL,
                                    .count = POINTS};
    vicino_predict_options options = {VICINO_SIZED(vicino_predict_options),
                                      .k = drawn->k,
                                      .flags = drawn->rules.flags | drawn->weighting,
                                      .targets = targets,
                                      .max_distance = drawn->rules.max_distance,
                                      .index = &drawn->index,
                                      .method = drawn->rules.method};
    if (drawn->asked) {
        options.truth = targets;
        options.truth.count = QUERIES;
    }
    vicino_score score = {VICINO_SIZED(vicino_score)};
    const job run = begin_job(&drawn->data, drawn->asked);
    assert_ok(run.context, (classifies ? vicino_classify : vicino_regress)(
                               run.context, run.data, run.queries, &options, run.sink, &score));
    end_job(run);
    return score;
}

static double weight_of(const trial *drawn, const scanned *nearest, size_t rank) {
    if (!drawn->weighting) {
        return 1;
    }
    return nearest[0].distance > 0 ? nearest[0].distance / nearest[rank].distance
                                   : nearest[rank].distance == 0;
}

static int64_t vote_of(const trial *drawn, const scanned *nearest, size_t count) {
    int64_t winner = -1;
    double most = 0;
    for (size_t i = 0; i < count; i++) {
        const int64_t candidate = drawn->classes[nearest[i].id];
        double votes = 0;
        for (size_t j = 0; j < count; j++) {
            votes += drawn->classes[nearest[j].id] == candidate ? weight_of(drawn, nearest, j) : 0;
        }
        winner = votes > most ? candidate : winner;
        most = fmax(votes, most);
    }
    return winner;
}

static void check_classes(trial *drawn) {
    const vicino_score score = predict(drawn, true);
    size_t correct = 0;
    size_t predicted = 0;
    for (size_t query = 0; query == 0 || query < row_count; query++) {
        scanned nearest[MOST_K];
        const int64_t winner = vote_of(drawn, nearest, scan_row(drawn, query, nearest));
        assert_int_equal(rows[query].other, winner);
        correct += winner == drawn->classes[query];
        predicted += winner >= 0;
    }
    assert_int_equal(score.predicted, predicted);
    assert_int_equal(score.scored, predicted);
    assert_int_equal(score.correct, correct);
    assert_true(predicted ? score.accuracy == (double)correct / (double)predicted
                          : isnan(score.accuracy));
}

static void check_means(trial *drawn) {
    const vicino_score score = predict(drawn, false);
    double squares = 0;
    for (size_t query = 0; query == 0 || query < row_count; query++) {
        scanned nearest[MOST_K];
        const size_t count = scan_row(drawn, query, nearest);
        double sum = 0;
        double weights = 0;
        for (size_t i = 0; i < count; i++) {
            sum += weight_of(drawn, nearest, i) * drawn->values[nearest[i].id];
            weights += weight_of(drawn, nearest, i);
        }
        const double got = rows[query].values[0];
        assert_true(count ? got == sum / weights : isnan(got));
        squares += count ? pow(got - drawn->values[query], 2) : 0;
    }
    assert_true(score.scored ? fabs(score.rmse - sqrt(squares / (double)score.scored)) < 1e-12
                             : isnan(score.rmse));
}

static int compare_pairs(const void *first, const void *second) {
    const row *a = first;
    const row *b = second;
    if (a->values[0] != b->values[0]) {
        return a->values[0] < b->values[0] ? -1 : 1;
    }
    return (int)(a->id != b->id ? a->id - b->id : a->other - b->other);
}

static size_t scan_pairs(const trial *drawn, row *all) {
    size_t count = 0;
    for (size_t a = 0; a < POINTS; a++) {
        scanned nearest[POINTS];
        const size_t found = scan_query(&drawn->rules, &drawn->data, NULL, a, POINTS, nearest);
        for (size_t i = 0; i < found; i++) {
            all[count] = (row){(int64_t)a, 0, nearest[i].id, {nearest[i].distance, 0}};
            count += nearest[i].id > (int64_t)a;
        }
    }
    qsort(all, count, sizeof *all, compare_pairs);
    return count;
}

static void check_pairs(trial *drawn) {
    static row all[MOST_ROWS];
    const size_t count = scan_pairs(drawn, all);
    const uint64_t wanted[] = {drawn->k, 500 * drawn->k, UINT64_MAX};
    for (size_t i = 0; i < 3; i++) {
        const vicino_pairs_options options = {VICINO_SIZED(vicino_pairs_options),
                                              .count = wanted[i],
                                              .flags = drawn->rules.flags,
                                              .max_distance = drawn->rules.max_distance,
                                              .index = &drawn->index,
                                              .method = drawn->rules.method};
        const job run = begin_job(&drawn->data, NULL);
        assert_ok(run.context, vicino_pairs(run.context, run.data, &options, run.sink));
        end_job(run);
        assert_int_equal(row_count, wanted[i] < count ? wanted[i] : count);
        assert_memory_equal(rows, all, row_count * sizeof *all);
    }
}

static void summaries_equal_the_scan(void **state) {
    (void)state;
    for_each_trial(check_summaries);
}

static void votes_equal_the_scan(void **state) {
    (void)state;
    for_each_trial(check_classes);
}

static void means_equal_the_scan(void **state) {
    (void)state;
    for_each_trial(check_means);
}

static void pairs_equal_the_scan(void **state) {
    (void)state;
    for_each_trial(check_pairs);
}

/* There are 400 million pairs at distance 0. */
static void masses_of_duplicates_cost_pairs_linear_work(void **state) {
    (void)state;
    enum { COPIES = 40000, WANTED = 500 };
    points data = make_points(UNIFORM, COPIES, 1, VICINO_FLOAT64, 1);
    for (size_t i = 0; i < COPIES; i++) {
        data.values[i] = (double)(1 - i % 2);
    }
    const vicino_pairs_options options = {VICINO_SIZED(vicino_pairs_options), .count = WANTED};
    const job run = begin_job(&data, NULL);
    assert_ok(run.context, vicino_pairs(run.context, run.data, &options, run.sink));
    vicino_stats stats = {VICINO_SIZED(vicino_stats)};
    vicino_context_stats(run.context, &stats);
    assert_in_range(stats.distances, 1, 100 * COPIES);
    assert_int_equal(row_count, WANTED);
    for (size_t i = 0; i < WANTED; i++) {
        assert_true(rows[i].id == 0 && rows[i].other == 2 * (int64_t)i + 2);
    }
    end_job(run);
    free_points(&data);
}

static void assert_refused(vicino_targets targets, vicino_status status, const char *words) {
    points data = copy_points((const double[]){0, 1, 3}, 3, 1, VICINO_FLOAT64);
    const vicino_predict_options options = {VICINO_SIZED(vicino_predict_options), .k = 1,
                                            .targets = targets};
    const job run = begin_job(&data, NULL);
    assert_fails(run.context, vicino_regress(run.context, run.data, NULL, &options, run.sink, NULL),
                 status, words);
    end_job(run);
    free_points(&data);
}

static void wrong_arrays_of_targets_are_refused(void **state) {
    (void)state;
    const double values[] = {1, NAN, 2};
    assert_refused((vicino_targets){0}, VICINO_ERROR_ARGUMENT, "needs targets");
    assert_refused((vicino_targets){.values = values, .count = 2}, VICINO_ERROR_ARGUMENT,
                   "2 targets were given for the 3 ids");
    assert_refused((vicino_targets){.values = values, .count = 3}, VICINO_ERROR_INPUT, "row 1");
    assert_refused((vicino_targets){.classes = (const int64_t[]){0, 0, 0}, .count = 3},
                   VICINO_ERROR_ARGUMENT, "`values`");
    assert_refused((vicino_targets){.column = "y"}, VICINO_ERROR_ARGUMENT, "no kept column 'y'");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(summaries_equal_the_scan),
        cmocka_unit_test(votes_equal_the_scan),
        cmocka_unit_test(means_equal_the_scan),
        cmocka_unit_test(pairs_equal_the_scan),
        cmocka_unit_test(masses_of_duplicates_cost_pairs_linear_work),
        cmocka_unit_test(wrong_arrays_of_targets_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
