#include "analysis/cluster/runs.h"

#include "base/disk.h"
#include "base/memory.h"

static const char PURPOSE[] = "clustering";

/* Enough for some 50 million points, so that the least budget seldom depends on their number. */
static const size_t LEAST_MEMORY = 2 * VC_MIB;
/* Longer runs gain nothing, as only a small part of them then lies on a border. */
static const size_t AMPLE_SLOTS = (size_t)1 << 24;
static const size_t AMPLE_MAIL = 4 * VC_MIB;
static const size_t ALLOCATION_OVERHEAD = 64 * VC_KIB;
static const size_t RUN_MEMORY = 2 * (VC_LEAST_MAILBOX + sizeof(uint32_t));
enum { TASK_SLOTS = 8192, TASKS_PER_WORKER = 16 };

/* ---- Planning ---- */

typedef struct extent {
    size_t leaf_slots;
    size_t leaf_memory;
    uint64_t leaves; /* or more, if the ids need more mailboxes than the runs do */
} extent;

static extent extent_of(const vc_join *join) {
    const vicino_index *data = join->data;
    size_t slots = VC_GROUP;
    for (size_t i = 0; i < data->segment_count; i++) {
        const vc_segment *segment = &data->segments[i];
        slots = vc_max(slots, vc_min(segment->layout.leaf_size, segment->record.points));
    }
    const bool is_loaded = data->path || data->segment_count > 0;
    slots = vc_round_up(is_loaded ? slots : vc_index_leaf_size(data), VC_GROUP);
    const uint64_t ids =
        is_loaded ? data->catalog.state.next_id : vc_source_certain_rows(join->data_source);
    return (extent){slots,
                    slots * (3 * sizeof(uint32_t) + sizeof(uint64_t)) +
                        slots / VC_GROUP * sizeof(vc_group_state) + 2 * sizeof(vc_leaf_state) +
                        sizeof(uint64_t),
                    vc_max(vc_max(vc_index_leaves(data), vc_div_up(ids, slots)), 1)};
}

/* Shorter runs would need more for their mailboxes than they save. */
static size_t shortest_run(extent of) {
    return (size_t)sqrt((double)of.leaves * (double)RUN_MEMORY / (double)of.leaf_memory) + 1;
}

static size_t memory_for_runs(extent of, size_t run_leaves) {
    return (vc_div_up(of.leaves, run_leaves) + 1) * RUN_MEMORY + ALLOCATION_OVERHEAD;
}

size_t vc_runs_least_memory(const vc_runs *runs) {
    const extent of = extent_of(runs->join);
    const size_t leaves = shortest_run(of);
    return vc_max(LEAST_MEMORY, leaves * of.leaf_memory + memory_for_runs(of, leaves));
}

size_t vc_runs_ample_memory(const vc_runs *runs) {
    const extent of = extent_of(runs->join);
    const size_t arrays = vc_min(of.leaves, AMPLE_SLOTS / of.leaf_slots) * of.leaf_memory;
    return vc_runs_least_memory(runs) + arrays + vc_min(arrays / 4, AMPLE_MAIL);
}

static size_t worker_arrays(size_t slots) {
    return slots * (sizeof(uint64_t) + sizeof(uint32_t) + sizeof(uint16_t)) +
           slots / VC_GROUP * sizeof(vc_group_state);
}

size_t vc_run_workers_memory(const vc_runs *runs, size_t workers) {
    return VC_DISK_PAGE +
           workers * (sizeof(vc_run_worker) + vc_walk_memory(&runs->join->data->space) +
                      worker_arrays(VC_MAX_LEAF_GROUPS * VC_GROUP) + VC_DISK_PAGE);
}

/* Returns the memory that is left for the mail. */
static size_t plan(vc_runs *runs, size_t memory) {
    const extent of = extent_of(runs->join);
    const size_t shortest = shortest_run(of);
    const size_t spare = memory - memory_for_runs(of, shortest);
    const size_t roomy = (spare - vc_min(spare / 8, AMPLE_MAIL)) / of.leaf_memory;
    runs->leaves = vc_index_leaves(runs->join->data);
    runs->leaf_slots = of.leaf_slots;
    runs->run_leaves = vc_min(vc_min(vc_max(roomy, shortest), of.leaves), runs->most_leaves);
    runs->capacity = runs->run_leaves * of.leaf_slots;
    runs->count = vc_div_up(runs->leaves, runs->run_leaves);
    const size_t left = memory - runs->run_leaves * of.leaf_memory - ALLOCATION_OVERHEAD -
                        2 * runs->count * sizeof(uint32_t);
    /* A mailbox has little use for a block that is much larger than its run. */
    const size_t useful =
        memory_for_runs(of, runs->run_leaves) - ALLOCATION_OVERHEAD + 4 * of.leaves * of.leaf_slots;
    return vc_min(left, useful);
}

/* ---- Opening and closing ---- */

static vicino_status create_workers(vc_runs *runs) {
    const vc_join *join = runs->join;
    const size_t slots = runs->leaf_slots;
    VC_TRY(VC_NEW(join->ctx, runs->workers, join->workers, PURPOSE));
    for (size_t i = 0; i < join->workers; i++) {
        vc_run_worker *next = &runs->workers[i];
        next->runs = runs;
        next->number = i;
        VC_TRY(vc_walk_init(&next->walk, join, i, runs->radius));
        VC_TRY(vc_allocate(join->ctx, &next->counts, worker_arrays(slots), 1, PURPOSE));
        next->copied_nodes = (uint32_t *)(next->counts + slots);
        next->near = (uint16_t *)(next->copied_nodes + slots);
        next->copied_groups = (vc_group_state *)(next->near + slots);
    }
    return VICINO_OK;
}

static vicino_status create_file(vc_runs *runs) {
    const vc_join *join = runs->join;
    vc_disk_need need = {0};
    vc_disk_add(&need, VC_DISK_TEMPORARY, join->directory,
                (double)(runs->leaves * runs->leaf_slots * sizeof(uint32_t)));
    VC_TRY(vc_disk_require(join->ctx, &need));
    return vc_temp_file_create(join->ctx, join->directory, &runs->file);
}

vicino_status vc_runs_open(vc_runs *runs, size_t memory) {
    vc_join *join = runs->join;
    vicino_context *ctx = join->ctx;
    pthread_mutex_init(&runs->mail_lock, NULL);
    /* The trees are read as they are stored: a trimmed node would not tell its range of leaves. */
    join->residency.has_annexes = false;
    const size_t mail_memory = plan(runs, memory);
    const size_t id_ranges = vc_div_up(join->data->catalog.state.next_id, runs->capacity);
    VC_TRY(vc_mail_open(ctx, &runs->mail, join->directory, runs->count + id_ranges, mail_memory));
    VC_TRY(VC_NEW(ctx, runs->component_counts, runs->count, PURPOSE));
    VC_TRY(VC_NEW(ctx, runs->kin, runs->count, PURPOSE));
    VC_TRY(VC_NEW(ctx, runs->own.states, runs->run_leaves, PURPOSE));
    VC_TRY(VC_NEW(ctx, runs->partner.states, runs->run_leaves, PURPOSE));
    VC_TRY(VC_NEW(ctx, runs->next, runs->run_leaves, PURPOSE));
    VC_TRY(VC_NEW(ctx, runs->groups, runs->capacity / VC_GROUP, PURPOSE));
    VC_TRY(VC_NEW(ctx, runs->components, runs->capacity, PURPOSE));
    VC_TRY(VC_NEW(ctx, runs->own.leaders, runs->capacity, PURPOSE));
    VC_TRY(VC_NEW(ctx, runs->partner.leaders, runs->capacity, PURPOSE));
    runs->forest = (uint32_t *)runs->partner.leaders;
    runs->partner.first_node = (uint32_t)runs->capacity;
    vc_forest_plant(runs->kin, 0, runs->count);
    VC_TRY(create_workers(runs));
    return runs->count > 1 ? create_file(runs) : VICINO_OK;
}

void vc_runs_close(vc_runs *runs) {
    vicino_context *ctx = runs->join->ctx;
    for (size_t i = 0; runs->workers && i < runs->join->workers; i++) {
        vc_walk_free(ctx, &runs->workers[i].walk);
        vc_free(ctx, runs->workers[i].counts);
    }
    void *const blocks[] = {runs->workers,        runs->component_counts, runs->kin,
                            runs->own.states,     runs->partner.states,   runs->next,
                            runs->groups,         runs->components,       runs->own.leaders,
                            runs->partner.leaders};
    for (size_t i = 0; i < VC_COUNT_OF(blocks); i++) {
        vc_free(ctx, blocks[i]);
    }
    vc_temp_file_close(&runs->file);
    vc_mail_close(&runs->mail);
    pthread_mutex_destroy(&runs->mail_lock);
}

void vc_runs_rewind(const vc_runs *runs) {
    const vicino_index *data = runs->join->data;
    for (size_t i = 0; runs->count > 1 && i < data->segment_count; i++) {
        vc_page_file_rewind(data->segments[i].file);
    }
}

/* ---- The file, which has each part of all the leaves in turn ---- */

void vc_runs_choose(const vc_runs *runs, vc_leaf_run *run, size_t number) {
    run->number = number;
    run->leaves = (vc_leaf_range){number * runs->run_leaves,
                                  vc_min((number + 1) * runs->run_leaves, runs->leaves)};
}

static size_t leaf_bytes(const vc_runs *runs, unsigned part) {
    return part == VC_LEAF_STATES    ? sizeof(vc_leaf_state)
           : part == VC_LEADERS      ? runs->leaf_slots * sizeof(uint64_t)
           : part == VC_GROUP_STATES ? runs->leaf_slots / VC_GROUP * sizeof(vc_group_state)
                                     : runs->leaf_slots * sizeof(uint32_t);
}

static uint64_t offset_of(const vc_runs *runs, unsigned part, uint64_t leaf) {
    uint64_t offset = leaf * leaf_bytes(runs, part);
    while (part /= 2) {
        offset += runs->leaves * leaf_bytes(runs, part);
    }
    return offset;
}

static vicino_status transfer(vc_runs *runs, const vc_leaf_run *run, unsigned parts, bool saves) {
    void *const arrays[] = {run->states, run->leaders, runs->groups, runs->components};
    for (unsigned i = 0; runs->count > 1 && i < VC_COUNT_OF(arrays); i++) {
        const unsigned part = 1U << i;
        const uint64_t offset = offset_of(runs, part, run->leaves.first);
        const size_t size = part == VC_LEADERS
                                ? runs->component_counts[run->number] * sizeof(uint64_t)
                                : (run->leaves.end - run->leaves.first) * leaf_bytes(runs, part);
        if (parts & part) {
            VC_TRY(saves ? vc_temp_file_write(&runs->file, offset, arrays[i], size)
                         : vc_temp_file_read(&runs->file, offset, arrays[i], size));
        }
    }
    return vc_check(runs->join->ctx);
}

vicino_status vc_runs_load(vc_runs *runs, const vc_leaf_run *run, unsigned parts) {
    return transfer(runs, run, parts, false);
}

vicino_status vc_runs_save(vc_runs *runs, unsigned parts) {
    return transfer(runs, &runs->own, parts, true);
}

/* ---- Leaves ---- */

static vc_leaf_view view_of(const vc_runs *runs, uint64_t leaf) {
    const size_t index = leaf - runs->own.leaves.first;
    return (vc_leaf_view){runs->nodes + index * runs->leaf_slots,
                          runs->groups + index * (runs->leaf_slots / VC_GROUP),
                          runs->own.states + index, &runs->own};
}

/* Only the leaves on a partner's border are ever met, so each is read when it is. */
vicino_status vc_runs_enter(vc_walk *walk, uint64_t leaf) {
    vc_run_worker *mine = (vc_run_worker *)walk;
    const vc_runs *runs = mine->runs;
    if (runs->visited == &runs->own) {
        mine->other = view_of(runs, leaf);
        return VICINO_OK;
    }
    mine->other =
        (vc_leaf_view){mine->copied_nodes, mine->copied_groups,
                       runs->partner.states + (leaf - runs->partner.leaves.first), &runs->partner};
    if (mine->copied == leaf + 1) {
        return VICINO_OK;
    }
    mine->copied = leaf + 1;
    VC_TRY(vc_temp_file_read(&runs->file, offset_of(runs, VC_GROUP_STATES, leaf),
                             mine->copied_groups, leaf_bytes(runs, VC_GROUP_STATES)));
    return vc_temp_file_read(&runs->file, offset_of(runs, VC_COMPONENTS, leaf), mine->copied_nodes,
                             leaf_bytes(runs, VC_COMPONENTS));
}

/* What it learns stays true, since trees only ever unite. So it is noted in the last leaf, and in
 * the last that has core points, and a dense subtree is passed over in one step from then on. */
bool vc_runs_have_only(const vc_runs *runs, vc_leaf_range leaves, uint32_t root) {
    const vc_leaf_run *run = runs->visited;
    const size_t first = leaves.first - run->leaves.first;
    size_t end = leaves.end - run->leaves.first;
    size_t noted = end - 1;
    bool has_core = false;
    while (end > first) {
        vc_leaf_state *last = &run->states[end - 1];
        const uint32_t node = VC_PEEK(last->node);
        if (node != VC_NO_NODE) {
            if (node == VC_MANY_NODES || root == VC_NO_NODE ||
                vc_forest_root(runs->forest, run->first_node + node) != root) {
                return false;
            }
            noted = has_core ? noted : end - 1;
            has_core = true;
        }
        end -= 1 + VC_PEEK(last->alike);
        if (noted - end > VC_PEEK(run->states[noted].alike)) {
            VC_POKE(run->states[noted].alike, (uint32_t)(noted - end));
        }
    }
    return true;
}

typedef struct leaf_pass {
    vc_runs *runs;
    vc_leaf_fn step;
    void *user;
    bool walks;
    size_t task_leaves;
} leaf_pass;

static vicino_status take_leaves(void *user, vc_task *task) {
    const leaf_pass *pass = user;
    vc_runs *runs = pass->runs;
    vc_run_worker *mine = &runs->workers[task->worker];
    vc_walk *walk = &mine->walk;
    const vc_leaf_range own = runs->own.leaves;
    const uint64_t first = own.first + task->number * pass->task_leaves;
    for (uint64_t leaf = first; leaf < vc_min(first + pass->task_leaves, own.end); leaf++) {
        uint64_t *next = &runs->next[leaf - own.first];
        if (runs->visited == &runs->partner && *next <= runs->partner.leaves.first) {
            continue;
        }
        walk->number = leaf;
        mine->own = view_of(runs, leaf);
        walk->window = runs->visited->leaves;
        walk->home = own;
        walk->ceiling = pass->walks ? runs->ceiling : 0;
        walk->next = 0;
        VC_TRY(pass->step(mine, pass->user));
        *next = pass->walks ? walk->next : *next;
    }
    return vc_check(runs->join->ctx);
}

static vicino_status run_pass(leaf_pass pass, const vc_leaf_run *visited) {
    vc_runs *runs = pass.runs;
    const size_t workers = runs->join->workers;
    const size_t leaves = runs->own.leaves.end - runs->own.leaves.first;
    runs->visited = visited;
    pass.task_leaves =
        vc_clamp(leaves / (TASKS_PER_WORKER * workers), 1, TASK_SLOTS / runs->leaf_slots);
    return vc_parallel(runs->join->ctx, workers, vc_div_up(leaves, pass.task_leaves), take_leaves,
                       &pass);
}

vicino_status vc_runs_each_leaf(vc_runs *runs, vc_leaf_fn step, void *user) {
    return run_pass((leaf_pass){runs, step, .user = user}, &runs->own);
}

/* ---- Partners ---- */

vicino_status vc_runs_walk_own(vc_runs *runs, uint64_t ceiling, vc_leaf_fn step) {
    runs->ceiling = ceiling;
    return run_pass((leaf_pass){runs, step, .walks = true}, &runs->own);
}

bool vc_runs_next_partner(vc_runs *runs) {
    uint64_t end = 0;
    for (size_t i = 0; i < runs->own.leaves.end - runs->own.leaves.first; i++) {
        end = vc_max(end, runs->next[i]);
    }
    vc_runs_choose(runs, &runs->partner, (end - (end > 0)) / runs->run_leaves);
    runs->ceiling = runs->partner.leaves.first;
    return end > 0;
}

vicino_status vc_runs_walk_partner(vc_runs *runs, vc_leaf_fn step) {
    return run_pass((leaf_pass){runs, step, .walks = true}, &runs->partner);
}

void vc_runs_skip_partner(vc_runs *runs) {
    for (size_t i = 0; i < runs->own.leaves.end - runs->own.leaves.first; i++) {
        runs->next[i] = vc_min(runs->next[i], runs->ceiling);
    }
}
