/* The interface that every destination of results implements. An implementation embeds a
 * vicino_sink as its first member.
 *
 * A job calls plan() before any work, so that what cannot succeed is refused at once; enlarge()
 * when it knows what memory it can spare; begin() when it knows the row count; write() for each run
 * of rows; and finish() on success. Closing a sink that was not finished leaves no file behind.
 */
#ifndef VC_IO_SINK_H
#define VC_IO_SINK_H

#include <math.h>

#include "base/disk.h"
#include "base/parallel.h"
#include "io/result_table.h"
#include "io/source.h"

#define VC_ROWS_UNKNOWN UINT64_MAX

typedef struct vc_result_shape {
    const vc_result_table *table;
    /* Columns of an array of neighbours or of values. Runs may be narrower, and are then padded. */
    uint64_t k;
    bool any_order;
    bool is_sparse; /* only some of the queries have a row */
    /* The job's inputs, which the output may not replace. `queries` is `data` in a self-join.
     * Points take their dimensions, dtype and column names from `data`. A sink that shows id
     * columns has them recorded, which adds to the sources' `read_memory`. */
    vicino_source *data;
    vicino_source *queries;
} vc_result_shape;

/* A sink's least needs do not depend on the budget, on k, or on the size of the runs that it is
 * given. */
typedef struct vc_sink_needs {
    size_t memory;         /* charged by begin(), or later */
    size_t worker_memory;  /* likewise, for each worker */
    bool uses_distances;   /* otherwise a job may pass none */
    bool rounds_distances; /* to float32, so a job may do that first */
    bool only_numbers;     /* it cannot show a class that is text */
    bool scatters_rows;    /* by their ids, so it takes them in any order and takes no turns */
} vc_sink_needs;

/* The least that a job will write. */
typedef struct vc_result_size {
    uint64_t rows;
    uint64_t neighbors; /* that each query is sure to have */
    bool claimed_only;  /* leaves out the files that begin() does not claim whole */
} vc_result_size;

typedef struct vc_sink_ops {
    vicino_status (*plan)(vicino_sink *sink, const vc_result_shape *shape, vc_sink_needs *needs);
    /* Optional, and after plan(): plans for buffers that only make it faster, in at most `spare`
     * bytes. Returns what they add to its needs. */
    size_t (*enlarge)(vicino_sink *sink, size_t spare);
    /* Optional, and after plan(): adds the least that its files will take. */
    void (*add_disk_need)(const vicino_sink *sink, vc_result_size size, vc_disk_need *need);
    /* `rows` is exact, or VC_ROWS_UNKNOWN. Tasks will have worker numbers below `workers`. */
    vicino_status (*begin)(vicino_sink *sink, uint64_t rows, size_t workers);
    /* Called by tasks of vc_parallel_in_turns(), several at once and each any number of times.
     * Rows belong in the order of the tasks, so the sink encodes them into the worker's buffer,
     * and takes the task's turn when it must emit them: once the buffer is full, or when `last`
     * says that the task has no more. The turn is held until the task returns. */
    vicino_status (*write)(vicino_sink *sink, vc_task *task, const vicino_results *rows, bool last);
    /* Flushes and publishes the output, and frees what begin() took. */
    vicino_status (*finish)(vicino_sink *sink);
    /* Frees the sink. */
    void (*close)(vicino_sink *sink);
} vc_sink_ops;

struct vicino_sink {
    const vc_sink_ops *ops;
    vicino_context *ctx;
    const char *directory; /* of the output file, or NULL: the default for temporary files */
    bool consumed;
    const vc_result_table *table; /* with `data` and `axis_name`, for vicino_sink_column() */
    const vicino_source *data;
    char axis_name[VC_AXIS_NAME_SIZE];
};

/* A task that gives a sink no more than this many values (rows times width) is encoded without
 * waiting for its turn. */
#define VC_SINK_TASK_VALUES ((size_t)16384)

/* Marks the entries [first, end) as having no neighbour. `distances` may be NULL. */
static inline void vc_pad_row(int64_t *neighbors, double *distances, size_t first, size_t end) {
    for (size_t i = first; i < end; i++) {
        neighbors[i] = -1;
    }
    for (size_t i = first; distances && i < end; i++) {
        distances[i] = INFINITY;
    }
}

/* Those of vicino_sink_open(), or NULL for a sink of another kind. */
const vicino_output_options *vc_sink_file_options(const vicino_sink *sink);

/* Marks the sink as used by a job, and refuses one that was used before. */
vicino_status vc_sink_claim(vicino_sink *sink);

/* vc_sink_claim(), and ops->plan(). */
vicino_status vc_sink_plan(vicino_sink *sink, const vc_result_shape *shape, vc_sink_needs *needs);

/* vc_memory_require() for a job whose `least` includes `needs`. The sink then has first call on
 * what is available beyond that, and `needs` grows by what it takes. Once for each job. */
vicino_status vc_sink_require_memory(vicino_sink *sink, vc_sink_needs *needs, size_t least,
                                     const char *purpose);

/* vc_disk_require() for the sink's files beside `others`. */
vicino_status vc_sink_require_disk(const vicino_sink *sink, vc_result_size size,
                                   vc_disk_need others);

#endif
