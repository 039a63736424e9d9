#include "query/job/budget.h"

#include <float.h>

#include "base/memory.h"
#include "query/job/workers.h"

/* Stands for k until the data is loaded, since that may turn out to have fewer points. */
enum { MODEST_K = 1024 };
/* Buffers for reordering gain little beyond this size; mapped pages get the rest. */
static const size_t AMPLE_REORDER_MEMORY = 64 * VC_MIB;
/* Smaller batches split more leaves, and larger ones fall out of the last cache. */
static const size_t PREFERRED_BATCH = 32 * VC_MIB;
/* Comparing this many coordinates takes about as long as starting a thread. */
static const double SLIGHT_WORK = 65536;

vc_search_rules vc_job_likely_rules(const vc_job *job) {
    const vicino_source *data = job->join.data_source;
    const uint64_t points = vc_index_points(job->join.data);
    const uint64_t candidates = job->stage >= VC_JOB_LOADED
                                    ? points - (points > 0 && job->rules.excludes_self)
                                : data->rows_exact ? data->expected_rows
                                                   : MODEST_K;
    vc_search_rules rules = job->rules;
    rules.k = vc_min(vc_max(candidates, 1), rules.k);
    return rules;
}

/* Otherwise the sink must see each distance, to refuse one that would round to infinity. */
static bool distances_fit_float32(const vc_job *job) {
    const vc_space *space = &job->join.data->space;
    const double reach = vc_index_magnitude(job->join.data) + vc_index_magnitude(job->join.queries);
    return space->norm != VC_NO_NORM && reach * (double)space->dimensions < FLT_MAX / 2;
}

vc_row_format vc_job_row_format(const vc_job *job) {
    const uint64_t ids =
        job->stage >= VC_JOB_LOADED ? job->join.data->catalog.state.next_id : UINT64_MAX;
    return vc_row_format_for(job->table, vc_job_likely_rules(job).k, ids, job->needs.uses_distances,
                             job->needs.rounds_distances && distances_fit_float32(job));
}

/* The least of each part of a job. */
typedef struct parts {
    size_t consumer;
    size_t searching;
    size_t sink;
    size_t writing; /* includes the sink */
    size_t waiting;
    size_t mapped;
    size_t total;
} parts;

static parts least_parts(const vc_job *job, size_t workers) {
    const vc_consumer *consumer = &job->consumer;
    const vc_search_rules rules = vc_job_likely_rules(job);
    parts least = {.consumer = workers * vc_round_up(consumer->state_size, 64) + VC_DISK_PAGE +
                               (consumer->memory ? consumer->memory(job, rules.k, workers) : 0),
                   .searching = consumer->search
                                    ? consumer->search_memory(job, workers)
                                    : vc_workers_memory(job->join.data, rules, workers),
                   .sink = job->needs.memory + workers * job->needs.worker_memory,
                   .mapped = vc_join_least_memory(&job->join, workers)};
    least.writing = least.sink;
    if (job->sorted.unpack) {
        least.writing += vc_sorted_writer_memory(workers);
        least.waiting = vc_sorter_least_memory(job->sorted.order, workers);
    } else if (vc_job_orders_by_id(job)) {
        least.writing += vc_row_writer_memory(vc_job_row_format(job), workers);
        least.waiting = vc_reorder_least_memory(vc_job_row_format(job).size, workers);
    }
    least.total = least.consumer + least.waiting + least.mapped +
                  vc_max(least.searching + job->any_order * least.sink, least.writing);
    return least;
}

/* The choice of leaves is made before the rest, and outlasts it. */
size_t vc_job_least_memory(const vc_job *job, size_t workers) {
    const bool will_choose = job->since.is_asked && !job->since.chosen;
    return least_parts(job, workers).total + (will_choose ? vc_since_memory(job->join.queries) : 0);
}

static size_t least_memory(const void *job, size_t workers) {
    return vc_job_least_memory(job, workers);
}

bool vc_job_is_slight(const vc_job *job) {
    const vc_space *space = &job->join.data->space;
    const double pairs =
        (double)vc_index_points(job->join.queries) * (double)vc_index_points(job->join.data);
    return space->norm_is_distance && pairs * (double)space->axes <= SLIGHT_WORK;
}

/* Each needs a group of queries, but even one query may have enough matches for all to sort. */
size_t vc_job_choose_workers(const vc_job *job) {
    if (job->rules.k && vc_job_is_slight(job)) {
        return 1;
    }
    const size_t groups = vc_div_up(vc_index_points(job->join.queries), VC_GROUP);
    return vc_memory_workers(job->ctx, job->sorted.unpack ? SIZE_MAX : groups, least_memory, job);
}

/* A batch and its tables take up to half of what is spare. Other methods than the trees do not
 * visit only the pages near each query, and some jobs choose their queries themselves. */
static vicino_status plan_batches(vc_job *job, size_t row_size, size_t spare) {
    const size_t tables = vc_batches_memory(&job->join);
    if (job->consumer.search || job->since.is_asked || job->method != VC_METHOD_TREE ||
        spare / 2 < 2 * tables) {
        return VICINO_OK;
    }
    const uint64_t most = vc_reorder_keys_within(row_size, spare / 2 - tables);
    return vc_batches_plan(&job->batches, &job->join,
                           vc_min(most, vc_reorder_keys_within(row_size, PREFERRED_BATCH)), most);
}

/* The rows all stay in memory if they leave enough for the mapped pages, or at least a third. */
static size_t more_for_rows(const vc_job *job, size_t row_size, parts least, size_t spare) {
    const size_t whole =
        vc_reorder_whole_memory(row_size, job->join.queries->catalog.state.next_id);
    const size_t more = whole - vc_min(whole, least.waiting);
    const size_t more_mapped = vc_join_whole_memory(&job->join, job->workers) - least.mapped;
    return more <= spare - vc_min(more_mapped, spare / 3) ? more
                                                          : vc_min(spare / 2, AMPLE_REORDER_MEMORY);
}

vicino_status vc_job_share_budget(vc_job *job, vc_shares *shares) {
    const parts least = least_parts(job, job->workers);
    const size_t spare = vc_memory_available(job->ctx) - least.total;
    shares->filling = least.waiting;
    if (job->sorted.unpack) {
        shares->filling += vc_min(spare / 2, VC_SORTER_AMPLE_MEMORY);
    } else if (vc_job_orders_by_id(job)) {
        const size_t row_size = vc_job_row_format(job).size;
        const size_t overlap = vc_min(least.searching, least.writing);
        VC_TRY(plan_batches(job, row_size, spare - vc_min(spare, overlap)));
        shares->filling = job->batches.size
                              ? vc_reorder_whole_memory(row_size, job->batches.size)
                              : least.waiting + more_for_rows(job, row_size, least, spare);
    }
    const size_t shared = vc_memory_available(job->ctx) - least.consumer;
    const size_t writing = job->batches.size ? least.writing : job->any_order * least.sink;
    shares->mapped = shared - shares->filling - least.searching - writing;
    shares->draining = shared - least.writing - job->workers * VC_THREAD_MEMORY;
    return VICINO_OK;
}
