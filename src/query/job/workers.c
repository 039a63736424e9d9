#include "query/job/workers.h"

#include "base/memory.h"
#include "query/search/radius_search.h"

/* Tasks that take turns are small, so that their matches mostly fit the sink's buffers. */
enum { RADIUS_TASK_QUERIES = 4096, RADIUS_TASK_QUERIES_IN_TURNS = 128 };

typedef struct vc_job_worker {
    _Alignas(64) vc_job *job;
    vc_task *task;
    vc_knn_search knn;
    vc_radius_search radius;
} worker;

size_t vc_workers_memory(const vicino_index *data, vc_search_rules rules, size_t workers) {
    return VC_DISK_PAGE +
           workers * (sizeof(worker) + (rules.k ? vc_knn_search_memory(data, rules)
                                                : vc_radius_search_memory(&data->space, rules)));
}

static vicino_status take(void *user, const vc_neighborhoods *found) {
    const worker *mine = user;
    vc_job *job = mine->job;
    vc_neighborhoods kept = *found;
    kept.count = job->since.is_asked ? vc_since_filter(&job->since, found) : found->count;
    return kept.count ? job->consumer.take(job, mine->task, &kept) : VICINO_OK;
}

vicino_status vc_workers_create(vc_job *job) {
    VC_TRY(VC_NEW(job->ctx, job->searches, job->workers, "searching"));
    for (size_t i = 0; i < job->workers; i++) {
        worker *next = &job->searches[i];
        const vc_receiver receiver = {take, next};
        next->job = job;
        VC_TRY(job->rules.k
                   ? vc_knn_search_init(&next->knn, &job->join, i, job->rules, receiver)
                   : vc_radius_search_init(&next->radius, &job->join, i, job->rules, receiver));
    }
    return VICINO_OK;
}

void vc_workers_free(vc_job *job) {
    for (size_t i = 0; job->searches && i < job->workers; i++) {
        vc_knn_search_free(job->ctx, &job->searches[i].knn);
        vc_radius_search_free(job->ctx, &job->searches[i].radius);
    }
    vc_free(job->ctx, job->searches);
    job->searches = NULL;
}

static vicino_status search_radii(const vc_job *job, vc_radius_search *search, vc_query_run run) {
    /* A group has an array for each axis, so in the data's space an axis of radii goes unseen. */
    vc_layout layout = *run.layout;
    layout.space = job->join.has_radius_axis ? &job->join.data->space : layout.space;
    run.layout = &layout;
    for (size_t first = run.first, end = 0; first < run.end; first = end) {
        vc_query_group queries = {.run = &run, .number = first / VC_GROUP};
        end = vc_min((queries.number + 1) * VC_GROUP, run.end);
        const uint32_t in_run = ((1U << (end - first)) - 1) << first % VC_GROUP;
        queries.slots = vc_leaf_live(&run.leaf, queries.number) & in_run;
        const char *group = vc_leaf_group(&layout, &run.leaf, queries.number);
        for (uint32_t slots = queries.slots; slots; slots &= slots - 1) {
            const size_t slot = (size_t)__builtin_ctz(slots);
            VC_TRY(vc_radii_get(&job->radii, &layout, group, slot, &queries.radii[slot]));
        }
        VC_TRY(vc_radius_search_run(search, &queries));
    }
    return run.is_last ? vc_radius_search_flush(search) : VICINO_OK;
}

static vicino_status search_run(void *user, vc_task *task, const vc_query_run *run) {
    const vc_job *job = user;
    vicino_sink *sink = job->inputs.sink;
    worker *mine = &job->searches[task->worker];
    mine->task = task;
    VC_TRY(job->rules.k ? vc_knn_search_run(&mine->knn, run)
                        : search_radii(job, &mine->radius, *run));
    return run->is_last && job->any_order ? sink->ops->write(sink, task, &(vicino_results){0}, true)
                                          : VICINO_OK;
}

vc_join_work vc_workers_work(vc_job *job) {
    const bool in_turns = job->any_order && !job->needs.scatters_rows;
    size_t task_size = in_turns ? RADIUS_TASK_QUERIES_IN_TURNS : RADIUS_TASK_QUERIES;
    if (job->rules.k) {
        task_size = job->rules.is_brute
                        ? job->searches->knn.found.capacity
                        : vc_max(in_turns ? 1 : VC_GROUP, VC_SINK_TASK_VALUES / job->rules.k);
    }
    return (vc_join_work){task_size, in_turns, search_run, job};
}
