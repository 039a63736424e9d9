/* Runs radius and box queries, and compares their results with a scan's. */
#ifndef TEST_RANGES_H
#define TEST_RANGES_H

#include <stdbool.h>

#include "support/scan.h"

/* What a search is given, and what it should find. */
typedef struct range_case {
    vicino_context *context;
    points *data;
    points *queries;     /* NULL for a self-join */
    vicino_index *index; /* of the data, or NULL to search its array */
    const bool *live;    /* for each point of the data, or NULL when none is deleted */
    scan_rules rules;
    const vicino_index_options *shape;
} range_case;

/* Takes the radii from `options`, and its flags from the rules too. Every `step`-th query is
 * compared with the scan, and all rows are checked for their order. */
void assert_radius_matches(const range_case *given, vicino_radius_options options, size_t step);

/* Checks the list and the count, and returns the number of points. */
size_t assert_box_matches(const range_case *given, const double *min, const double *max);

#endif
