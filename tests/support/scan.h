/* The reference: every distance, straight from its definition, and a sort. It shares no code with
 * the library. */
#ifndef TEST_SCAN_H
#define TEST_SCAN_H

#include "support/points.h"

typedef struct scan_rules {
    const char *metric;    /* NULL: euclidean */
    const double *periods; /* one for each axis, or NULL */
    uint64_t flags;        /* VICINO_INCLUDE_SELF, VICINO_EXCLUDE_COINCIDENT */
    const double *max_distance;
    const char *method; /* for the library; the scan has only one */
    uint64_t strips;
    const char *split;
} scan_rules;

typedef struct scanned {
    double distance;
    int64_t id;
} scanned;

double scan_distance(const scan_rules *rules, const double *a, const double *b, size_t dimensions);

/* Writes the `k` nearest points that the rules allow, in order, and returns how many there are.
 * `queries` is NULL for a self-join. */
size_t scan_query(const scan_rules *rules, const points *data, const points *queries, size_t query,
                  size_t k, scanned *nearest);

#endif
