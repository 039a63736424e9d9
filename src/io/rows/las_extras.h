/* The extra bytes of LAS points, and their descriptors, when new columns are added. */
#ifndef VC_IO_ROWS_LAS_EXTRAS_H
#define VC_IO_ROWS_LAS_EXTRAS_H

#include "io/rows/las_points.h"
#include "io/rows/plan.h"

typedef struct vc_las_span {
    size_t offset;
    size_t size;
} vc_las_span;

typedef struct vc_las_extras {
    char *descriptors; /* the input's, or NULL */
    size_t size;
    bool is_merged; /* with other files, whose values may lie outside the ranges of those */
    /* Set by vc_las_extras_add(). */
    char *new_descriptors;
    size_t new_size;
    vc_las_span *spans; /* of a point: all of it but the fields that are overwritten */
    size_t span_count;
    size_t kept_size; /* their sum */
} vc_las_extras;

/* `table` has the input's columns. */
vicino_status vc_las_extras_add(vc_las_extras *extras, const vc_las_header *header,
                                const vc_rows_plan *plan, const vc_table *table);
void vc_las_extras_free(vicino_context *ctx, vc_las_extras *extras);

/* Whether two inputs' descriptors give the bytes the same meaning. */
bool vc_las_same_extras(const vc_las_extras *a, const vc_las_extras *b);

vicino_status vc_refuse_unlike_las(const vc_table *table, const vc_table *first);

#endif
