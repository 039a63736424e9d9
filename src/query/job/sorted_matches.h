/* For a job whose rows are matches, of any number for a query. They go through the sorter as
 * records that are all key: (query, distance, neighbour). The sink gets them as rows of width 1. */
#ifndef VC_QUERY_JOB_SORTED_MATCHES_H
#define VC_QUERY_JOB_SORTED_MATCHES_H

#include "query/job/job.h"

extern const vc_result_table vc_matches_table;

/* Before the job is opened. */
void vc_sort_matches(vc_job *job);

/* In place of vc_job_run(). */
vicino_status vc_run_with_matches(vc_job *job);

/* For `take`. */
vicino_status vc_add_matches(const vc_job *job, size_t worker, const vc_neighborhood *of);

#endif
