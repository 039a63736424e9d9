/* Seeded random searches over every metric, tree, shape and instruction set. VICINO_TEST_ROUNDS
 * multiplies their number. */
#ifndef TEST_RANDOM_CASE_H
#define TEST_RANDOM_CASE_H

#include <stdbool.h>

#include "support/scan.h"

#define PICK(state, ...)                                                                           \
    ((const size_t[]){                                                                             \
        __VA_ARGS__}[random_below(state, sizeof((const size_t[]){__VA_ARGS__}) / sizeof(size_t))])

enum { MOST_DIMENSIONS = 300 };

typedef struct random_case {
    uint64_t state; /* for further choices */
    points data;
    points others;
    points *queries; /* the others, or NULL for a self-join */
    double periods[MOST_DIMENSIONS];
    scan_rules rules;           /* with no greatest distance */
    vicino_index_options shape; /* with the metric and periods of the rules */
    vicino_context *context;
} random_case;

/* Gives the case's rules one of the sweeps, and perhaps a number of strips, if they serve its
 * metric. */
void choose_sweep(random_case *given);

/* Runs one cmocka test for each metric, which gives `check` this percentage of the usual number of
 * cases, and of points in the largest. Returns the number of failures. */
int check_every_metric(void (*check)(random_case *given), size_t percentage);

#endif
