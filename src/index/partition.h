/* Cuts a bucket of records that is too large for memory into cells, in one pass.
 *
 * The cuts are the top of a kd tree, or one node of a VP tree, made from a sample. Each is at a
 * sampled point, and orders equal values by id, so every cell gets some records and none gets all,
 * whatever the duplicates.
 */
#ifndef VC_INDEX_PARTITION_H
#define VC_INDEX_PARTITION_H

#include "index/vantage.h"

typedef struct vc_partition_plan {
    const vc_layout *layout;
    const vc_record_format *format;
    const char *directory;
    size_t needed_cells;    /* for them to fit in memory */
    size_t preferred_cells; /* worth having while the buffers stay large */
    size_t memory;
    bool reports_progress;
    /* For a VP tree: where to put the node's vantage points, and its box. */
    char *vantage_points;
    vc_trail_box *box;
} vc_partition_plan;

size_t vc_partition_least_memory(const vc_record_format *format);

/* The bucket has two records or more, and is discarded. The number of cells is a power of two, the
 * leaves of a complete binary tree from left to right, and may be less than is needed. */
vicino_status vc_partition(vc_spill *from, size_t bucket, const vc_partition_plan *plan,
                           vc_spill **cells);

#endif
