/* The one driver of every job that searches. It opens and indexes both sides, checks the disk,
 * chooses the method and the workers, shares out the budget, hands each query's neighbourhood to a
 * consumer, and puts the consumer's rows in order.
 *
 * A job embeds a vc_job as its first member, sets the members above the line, and calls:
 *
 *     vc_job_open_knn(), vc_job_open_radius() or vc_job_open()    reads no points
 *     vc_job_load()     optional: indexes each side that has no index
 *     vc_job_plan()     optional: settles k, the method and the workers
 *     vc_job_run()      takes those steps if they are left, searches, and writes
 *     vc_job_close()    even after a failure
 */
#ifndef VC_QUERY_JOB_JOB_H
#define VC_QUERY_JOB_JOB_H

#include "query/job/planner.h"
#include "query/job/radii.h"
#include "query/job/since.h"
#include "query/order/batches.h"
#include "query/order/row_writer.h"
#include "query/order/sorted_writer.h"

typedef struct vc_job vc_job;

/* Only `take` is required. */
typedef struct vc_consumer {
    /* Is called on the worker threads. The queries come in tree order, and how they are divided
     * among the workers differs from run to run. It adds rows to `job->rows` or `job->sorted`, or
     * if `job->any_order` writes them with vc_job_write(). */
    vicino_status (*take)(vc_job *job, vc_task *task, const vc_neighborhoods *found);
    bool wants_coordinates;
    size_t state_size; /* of each worker's own state: see vc_job_state() */
    /* Whatever else it needs: the most that it will still allocate, and the call in which it
     * does, just before the search. */
    size_t (*memory)(const vc_job *job, size_t k, size_t workers);
    vicino_status (*start)(vc_job *job);
    /* Frees that when the search has ended, however it did. */
    void (*stop)(vc_job *job);
    /* Takes the rows of `job->rows` in place of the sink. Its `user` is the job. */
    vc_rows_fn write;
    /* Corrects the least output, which is otherwise one row for each query, or none if sorted. */
    void (*bound_output)(const vc_job *job, const vc_join_size *size, vc_result_size *output);
    /* Instead of `take`: a search of its own in the started join, and the memory of that. */
    vicino_status (*search)(vc_job *job);
    size_t (*search_memory)(const vc_job *job, size_t workers);
} vc_consumer;

typedef enum vc_job_stage { VC_JOB_OPEN, VC_JOB_LOADED, VC_JOB_PLANNED } vc_job_stage;

struct vc_job {
    vicino_context *ctx;
    vc_join_inputs inputs; /* less `index`, which comes with the options */
    vc_consumer consumer;
    const vc_result_table *table; /* NULL for a job without rows */
    bool has_no_sink;             /* any rows go to the consumer's `write` */
    bool keeps_order;             /* even with VICINO_ANY_ORDER */
    bool takes_ties;         /* its k is one more than the user's, and it may go on to any point */
    vc_sorted_writer sorted; /* with `unpack`, it is the job's writer; else `rows` is */
    /* ------------------------------------------------------------------------------------------ */
    vc_job_stage stage;
    vc_join join;
    vc_search_rules rules; /* its k is as asked until the plan cuts it to what the data has */
    vc_radii radii;
    vc_since since;
    vc_method method;
    vc_sweep_plan sweep;
    const char *untried; /* why no other method is tried, for the statistics; may be NULL */
    vc_sink_needs needs;
    bool any_order; /* rows are written as they are found */
    size_t workers;
    vc_row_writer rows;
    vc_batches batches;
    struct vc_job_worker *searches;
    char *states;
};

/* The options are the caller's, as they came. */
vicino_status vc_job_open_knn(vc_job *job, const vicino_knn_options *given);
vicino_status vc_job_open_radius(vc_job *job, const vicino_radius_options *given);

/* For a consumer that has a search of its own. */
vicino_status vc_job_open(vc_job *job, const vicino_index_options *index, const char *method,
                          uint64_t strips);

vicino_status vc_job_load(vc_job *job);

/* It may index the data anew. */
vicino_status vc_job_plan(vc_job *job);

/* Finishes the sink too. */
vicino_status vc_job_run(vc_job *job);

/* Returns `status`. */
vicino_status vc_job_close(vc_job *job, vicino_status status);

/* What must be available for the rest of the job, with so many workers. */
size_t vc_job_least_memory(const vc_job *job, size_t workers);

/* It begins zeroed, lies on cache lines of its own, and lasts until the job is closed. */
static inline void *vc_job_state(const vc_job *job, size_t worker) {
    return job->states + worker * vc_round_up(job->consumer.state_size, 64);
}

/* For `take`, when any order will do. */
static inline vicino_status vc_job_write(const vc_job *job, vc_task *task, vicino_results rows) {
    return job->inputs.sink->ops->write(job->inputs.sink, task, &rows, false);
}

/* NULL is no bound. */
vicino_status vc_check_max_distance(vicino_context *ctx, const double *max_distance);

#endif
