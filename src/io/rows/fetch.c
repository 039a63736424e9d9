#include "io/rows/fetch.h"

#include "base/memory.h"
#include "base/progress.h"
#include "io/rows/cells.h"

static const char PURPOSE[] = "fetching the cells of the data";
enum { TASK_ROWS = 4096, SPILL_FILES = 8 };

typedef struct request {
    uint64_t id; /* of the data's row */
    uint64_t answer;
} request;

typedef struct worker {
    vc_row_cursor cursor;
    vc_write_buffer row; /* holds any one, and so is never flushed */
    uint64_t *words;     /* answers or requests */
    uint64_t encoded;    /* bytes */
} worker;

typedef struct fetch {
    const vc_rows_plan *plan;
    const vc_row_store *store;
    const vc_answers *answers;
    vc_string_reorder_plan sorting;
    worker *workers;
    vc_row_file file;
    vc_row_cells cells;
    vc_string_reorder by_id;
    vc_spill *requests;
    vc_fetched *fetched;
} fetch;

static bool is_text(const fetch *job) {
    return job->plan->first.format->kind == VC_FORMAT_TEXT;
}

static size_t longest_cells(const fetch *job) {
    return is_text(job) ? vc_row_text_bound(job->store->longest_row, job->store->most_columns)
                        : job->plan->kept_size;
}

/* ---- The rows that are wanted ---- */

static vicino_status mark_all(vc_row_store *data, const vc_answers *answers, uint64_t *words) {
    const uint64_t total = vc_answers_count(answers);
    for (uint64_t first = 0; first < total; first += vc_answers_at_once(answers)) {
        const size_t count = vc_min(vc_answers_at_once(answers), total - first);
        VC_TRY(vc_answers_read(answers, first, count, words));
        for (size_t i = 0; i < count; i++) {
            const uint64_t id = words[i * answers->words + 1];
            if (id != UINT64_MAX) {
                vc_set_bit(data->wanted, id);
            }
        }
        VC_TRY(vc_check(data->source->ctx));
    }
    return VICINO_OK;
}

/* With several times as many matches as rows, hardly a row would be spared. */
vicino_status vc_mark_matched(vc_row_store *data, uint64_t ids, const vc_answers *answers,
                              size_t spare) {
    vicino_context *ctx = data->source->ctx;
    if (vc_answers_count(answers) >= 2 * ids || ids / 8 + 2 * VC_ANSWERS_SIZE > spare) {
        return VICINO_OK;
    }
    uint64_t *words = NULL;
    VC_TRY(VC_NEW(ctx, data->wanted, vc_bit_words(ids), PURPOSE));
    VC_TRY(vc_allocate(ctx, &words, VC_ANSWERS_SIZE, 1, PURPOSE));
    const vicino_status status = mark_all(data, answers, words);
    vc_free(ctx, words);
    return status;
}

/* ---- Encoding ---- */

static vicino_status encode_rows(void *user, vc_task *task) {
    fetch *job = user;
    worker *mine = &job->workers[task->worker];
    const vc_stored_file *stored = job->file.stored;
    const uint64_t first = stored->first_id + task->number * TASK_ROWS;
    const uint64_t end = vc_min(first + TASK_ROWS, stored->first_id + stored->rows);
    for (uint64_t id = first; id < end; id++) {
        if (!vc_row_is_wanted(job->store, id)) {
            continue;
        }
        vc_stored_row row;
        VC_TRY(vc_row_cursor_get(&mine->cursor, id, end - 1, &row));
        mine->row.at = mine->row.start + (is_text(job) ? 0 : job->plan->kept_size);
        VC_TRY(is_text(job) ? vc_row_as_text(&job->cells, &mine->cursor, row, &mine->row)
                            : vc_row_as_numbers(&job->cells, &mine->cursor, row,
                                                job->plan->added->columns, mine->row.start));
        const size_t size = (size_t)(mine->row.at - mine->row.start);
        mine->encoded += size;
        VC_TRY(vc_string_reorder_add(&job->by_id, task->worker, id, mine->row.start, size));
    }
    return vc_advance(job->plan->ctx, end - first);
}

static vicino_status encode_file(fetch *job, size_t number) {
    const vc_rows_plan *plan = job->plan;
    const vc_stored_file *stored = &job->store->files[number];
    vc_row_file_close(&job->file);
    if (stored->rows == 0) {
        return VICINO_OK;
    }
    VC_TRY(vc_row_file_open(job->store, number, &job->file));
    job->cells.are_kept = true;
    VC_TRY(vc_row_cells_prepare(&job->cells, job->file.table, plan->first.style, plan->data.leader,
                                plan->kept));
    for (size_t i = 0; i < job->sorting.workers; i++) {
        vc_row_cursor_enter(&job->workers[i].cursor, &job->file);
    }
    VC_TRY(vc_parallel(plan->ctx, job->sorting.workers, vc_div_up(stored->rows, TASK_ROWS),
                       encode_rows, job));
    return vc_stored_file_check(plan->ctx, stored);
}

/* Of an index, only the wanted rows are stored. */
static size_t likely_size(const fetch *job, uint64_t rows, uint64_t wanted) {
    enum { USUAL_NUMBER = 8 };
    const vc_rows_plan *plan = job->plan;
    const vc_table *leader = plan->data.leader;
    if (!is_text(job)) {
        return plan->kept_size;
    }
    const size_t line = vc_div_up(job->store->bytes, job->store->source->index ? wanted : rows);
    return leader->form.record_size
               ? plan->kept.count * USUAL_NUMBER
               : vc_min(line, vc_div_up(2 * line * plan->kept.count, leader->column_count));
}

static vicino_status encode_all(fetch *job) {
    vicino_context *ctx = job->plan->ctx;
    const uint64_t rows = job->store->source->rows_numbered;
    job->sorting.key_count = rows;
    uint64_t wanted = job->store->wanted ? 0 : rows;
    for (size_t i = 0; job->store->wanted && i < vc_bit_words(rows); i++) {
        wanted += (uint64_t)__builtin_popcountll(job->store->wanted[i]);
    }
    job->sorting.string_count = wanted;
    job->sorting.usual_size = likely_size(job, rows, vc_max(wanted, 1));
    vc_phase_begin(ctx, "fetching", rows);
    VC_TRY(vc_string_reorder_create(ctx, &job->sorting, &job->by_id));
    for (size_t i = 0; i < job->store->file_count; i++) {
        VC_TRY(encode_file(job, i));
    }
    uint64_t encoded = 0;
    for (size_t i = 0; i < job->sorting.workers; i++) {
        encoded += job->workers[i].encoded;
        job->fetched->guessed_encoding |= job->workers[i].cursor.guessed_encoding;
    }
    job->fetched->usual_size = vc_div_up(encoded, vc_max(wanted, 1));
    VC_TRY(vc_string_reorder_seal(&job->by_id));
    return vc_string_reorder_next(&job->by_id);
}

/* ---- Sorting ---- */

static vicino_status add_requests(void *user, vc_task *task) {
    const fetch *job = user;
    const vc_answers *answers = job->answers;
    const uint64_t first = task->number * vc_answers_at_once(answers);
    const size_t count = vc_min(vc_answers_at_once(answers), vc_answers_count(answers) - first);
    uint64_t *words = job->workers[task->worker].words;
    VC_TRY(vc_answers_read(answers, first, count, words));
    for (size_t i = 0; i < count; i++) {
        const request next = {words[i * answers->words + 1], first + i};
        if (next.id != UINT64_MAX) {
            char *room = vc_spill_add(job->requests, task->worker, next.id >> job->by_id.shift);
            VC_TRY(vc_check_added(job->plan->ctx, room));
            memcpy(room, &next, sizeof next);
        }
    }
    return vc_check(job->plan->ctx);
}

static vicino_status serve_requests(void *user, vc_task *task) {
    const fetch *job = user;
    const vc_string_reorder *window = &job->by_id;
    const size_t bucket = window->first >> window->shift;
    const uint64_t first = task->number * TASK_ROWS;
    const size_t count = vc_min(TASK_ROWS, vc_spill_count(job->requests, bucket) - first);
    request *requests = (request *)job->workers[task->worker].words;
    VC_TRY(vc_spill_read(job->requests, bucket, first, count, requests));
    size_t served = 0;
    for (size_t i = 0; i < count; i++) {
        vc_string_reorder_prefetch(window, requests[vc_min(i + VC_PREFETCH_LATER, count - 1)].id,
                                   requests[vc_min(i + VC_PREFETCH_SOONER, count - 1)].id);
        if (requests[i].id >= window->first && requests[i].id < window->end) {
            size_t size = 0;
            const char *cells = vc_string_reorder_get(window, requests[i].id, &size);
            VC_TRY(vc_string_reorder_add(&job->fetched->cells, task->worker, requests[i].answer,
                                         cells, size));
            served++;
        }
    }
    return vc_advance(job->plan->ctx, served);
}

static vicino_status sort_by_answer(fetch *job) {
    vicino_context *ctx = job->plan->ctx;
    const uint64_t answers = vc_answers_count(job->answers);
    const size_t workers = job->sorting.workers;
    const vc_spill_plan plan = {.directory = job->sorting.directory,
                                .record_size = sizeof(request),
                                .buckets = job->by_id.spill->buckets,
                                .writers = workers,
                                .memory = job->sorting.filling_memory,
                                .expected_count = answers,
                                .files = SPILL_FILES};
    vc_phase_begin(ctx, "fetching", answers);
    VC_TRY(vc_spill_create(ctx, &plan, &job->requests));
    VC_TRY(vc_parallel(ctx, workers, vc_div_up(answers, vc_answers_at_once(job->answers)),
                       add_requests, job));
    VC_TRY(vc_spill_seal(job->requests));
    job->sorting.key_count = job->sorting.string_count = answers;
    job->sorting.usual_size = job->fetched->usual_size;
    job->fetched->is_by_answer = true;
    VC_TRY(vc_string_reorder_create(ctx, &job->sorting, &job->fetched->cells));
    for (vc_string_reorder *window = &job->by_id;;) {
        const uint64_t requests = vc_spill_count(job->requests, window->first >> window->shift);
        VC_TRY(vc_parallel(ctx, workers, vc_div_up(requests, TASK_ROWS), serve_requests, job));
        if (window->end == window->plan.key_count) {
            return vc_string_reorder_seal(&job->fetched->cells);
        }
        VC_TRY(vc_string_reorder_next(window));
    }
}

/* ---- The whole ---- */

static size_t worker_memory(const fetch *job) {
    return sizeof(worker) + vc_row_cursor_memory(job->store) + longest_cells(job) +
           VC_ANSWERS_SIZE + 16 * VC_KIB + VC_THREAD_MEMORY;
}

/* The lists of a spill's buckets outlast its buffers, and a file's columns come and go. */
static size_t least_sorting_memory(const fetch *job, size_t workers) {
    return 2 * vc_string_reorder_least_window(longest_cells(job)) +
           4 * vc_spill_least_memory(1, 2, workers) + 128 * VC_KIB;
}

static size_t least_memory(const void *job, size_t workers) {
    return workers * worker_memory(job) + least_sorting_memory(job, workers);
}

static vicino_status run(fetch *job, size_t kept_free) {
    vicino_context *ctx = job->plan->ctx;
    const size_t least_window = vc_string_reorder_least_window(longest_cells(job));
    VC_TRY(vc_memory_require(ctx, vc_max(least_memory(job, 1), kept_free + 2 * least_window),
                             PURPOSE));
    const size_t workers = vc_memory_workers(
        ctx,
        vc_div_up(job->store->source->rows_numbered + vc_answers_count(job->answers), TASK_ROWS),
        least_memory, job);
    const size_t spare = vc_memory_available(ctx) - workers * worker_memory(job) - 128 * VC_KIB;
    job->sorting = (vc_string_reorder_plan){
        .directory = job->store->directory,
        .workers = workers,
        .filling_memory = spare / 4,
        .window_memory =
            vc_max(least_window, vc_min(spare, vc_memory_available(ctx) - kept_free) / 10 * 7)};
    VC_TRY(VC_NEW(ctx, job->workers, workers, PURPOSE));
    for (worker *next = job->workers; next < job->workers + workers; next++) {
        VC_TRY(vc_row_cursor_init(job->store, &next->cursor));
        VC_TRY(vc_allocate(ctx, &next->words, VC_ANSWERS_SIZE, 1, PURPOSE));
        VC_TRY(VC_NEW(ctx, next->row.start, longest_cells(job), PURPOSE));
        next->row.end = next->row.start + longest_cells(job);
    }
    VC_TRY(encode_all(job));
    if (job->by_id.end < job->by_id.plan.key_count) {
        return sort_by_answer(job);
    }
    job->fetched->cells = job->by_id;
    job->by_id = (vc_string_reorder){0};
    return VICINO_OK;
}

vicino_status vc_fetch(const vc_rows_plan *plan, const vc_row_store *data,
                       const vc_answers *answers, size_t kept_free, vc_fetched *fetched) {
    if (data->source->rows_numbered == 0 || vc_answers_count(answers) == 0) {
        return VICINO_OK;
    }
    fetch job = {.plan = plan, .store = data, .answers = answers, .fetched = fetched};
    const vicino_status status = run(&job, kept_free);
    for (size_t i = 0; job.workers && i < job.sorting.workers; i++) {
        vc_row_cursor_free(plan->ctx, &job.workers[i].cursor);
        vc_free(plan->ctx, job.workers[i].words);
        vc_free(plan->ctx, job.workers[i].row.start);
    }
    vc_free(plan->ctx, job.workers);
    vc_free(plan->ctx, job.cells.selection.columns);
    vc_row_file_close(&job.file);
    vc_string_reorder_destroy(&job.by_id);
    vc_spill_destroy(job.requests);
    return status;
}
