/* Arranges a cell, a set of records that fits in memory, into the leaves of a kd tree.
 *
 * Each split is by rank on the widest axis, at a multiple of the group size, with ties left in the
 * records' order. So groups and pages come out full, and duplicates cannot deepen the tree.
 */
#ifndef VC_INDEX_CELL_H
#define VC_INDEX_CELL_H

#include "index/columns.h"
#include "index/layout.h"
#include "index/records.h"

typedef struct vc_cell_leaf {
    uint32_t points;
    uint32_t depth; /* of the split between this leaf and the one before it */
} vc_cell_leaf;

typedef struct vc_cell {
    char *records;   /* filled by the caller */
    uint32_t *order; /* the records' numbers, leaf by leaf */
    vc_cell_leaf *leaves;
    size_t leaf_count;

    vicino_context *ctx;
    const vc_record_format *format;
    size_t leaf_size;
    const vc_column_kernels *kernels;
    size_t ordered;
    float *keys;
    float *scratch;
    float *ranges;
} vc_cell;

size_t vc_cell_memory(const vc_record_format *format, size_t leaf_size, size_t capacity);

/* Free the cell even after a failure. */
vicino_status vc_cell_allocate(vicino_context *ctx, vc_cell *cell, const vc_record_format *format,
                               size_t leaf_size, size_t capacity);
void vc_cell_free(vc_cell *cell);

/* Arranges the first `count` records, at least one. The cell's own splits have depths from 1, and
 * its first leaf has depth 0. */
void vc_cell_arrange(vc_cell *cell, size_t count);

#endif
