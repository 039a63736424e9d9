/* Merges the answers with the input's rows. Both are in the same order, so each task reads a run of
 * the one, and then the rows from its first id to its last. */
#include "io/rows/output.h"

#include <math.h>

#include "base/memory.h"
#include "base/progress.h"

static const size_t BUFFER_SIZE = 512 * VC_KIB;
enum { USUAL_VALUE_SIZE = 20 };

size_t vc_row_buffer_capacity(const vc_rows_plan *plan, const vc_row_store *input) {
    const size_t columns = input->most_columns + plan->added->column_count;
    return vc_round_up(vc_max(BUFFER_SIZE, vc_row_text_bound(input->longest_row, columns)), 64);
}

void vc_put_added(const vc_rows_plan *plan, const vc_joined_row *row, char *record) {
    const vc_column *column = plan->added->columns;
    if (row->cells.data) {
        memcpy(record, row->cells.data, plan->kept_size);
    }
    for (size_t i = 0; !row->cells.data && i < plan->kept.count; i++) {
        vc_store_number(&column[i], NAN, record);
    }
    size_t next = plan->kept.count;
    if (plan->request.has_rank) {
        vc_store_number(&column[next++], row->match < 0 ? NAN : (double)row->rank, record);
    }
    for (size_t i = 0; i < plan->request.value_count; i++) {
        vc_store_number(&column[next++], vc_joined_value(row, i), record);
    }
}

vicino_status vc_row_output_finish(vc_row_output *out, const void *head, size_t head_size) {
    VC_TRY(vc_buffer_flush(out->buffer));
    return vc_output_finish(&out->output, head, head_size);
}

/* ---- Rows ---- */

typedef struct pass {
    const vc_row_output *out;
    uint64_t first; /* answers */
    uint64_t end;
    size_t task_size;
} pass;

/* `answer` is one of a run that ends before `end`. */
VC_INLINE vc_bytes find_cells(const vc_row_sources *from, uint64_t number, const uint64_t *answer,
                              const uint64_t *end) {
    const vc_string_reorder *window = &from->fetched->cells;
    const size_t words = from->answers->words;
    const bool by_answer = from->fetched->is_by_answer;
    if ((size_t)(end - answer) > VC_PREFETCH_LATER * words) {
        vc_string_reorder_prefetch(
            window, by_answer ? number + VC_PREFETCH_LATER : answer[VC_PREFETCH_LATER * words + 1],
            by_answer ? number + VC_PREFETCH_SOONER : answer[VC_PREFETCH_SOONER * words + 1]);
    }
    vc_bytes cells = {0};
    if (answer[1] != UINT64_MAX) {
        cells.data = vc_string_reorder_get(window, by_answer ? number : answer[1], &cells.size);
    }
    return cells;
}

static vicino_status write_task(void *user, vc_task *task) {
    const pass *job = user;
    const vc_row_output *out = job->out;
    const vc_row_sources *from = out->from;
    const vc_rows_request *request = &out->plan->request;
    vc_row_worker *mine = &from->workers[task->worker];
    const uint64_t first = job->first + task->number * job->task_size;
    const size_t count = vc_min(job->task_size, job->end - first);
    const size_t words = from->answers->words;
    VC_TRY(vc_answers_read(from->answers, first, count, mine->answers));
    const uint64_t *end = mine->answers + count * words;
    vc_joined_row row = {.stored.id = *mine->answers, .match = -1};
    if (request->has_rank) {
        VC_TRY(vc_answers_before(from->answers, row.stored.id, first, &row.rank));
        row.rank = first - row.rank;
    }
    mine->buffer->task = task;
    uint64_t number = first;
    for (const uint64_t *answer = mine->answers; answer < end; answer += words, number++) {
        row.rank = *answer == row.stored.id ? row.rank + 1 : 1;
        row.stored.id = *answer;
        VC_TRY(out->reads_rows
                   ? vc_row_cursor_get(&mine->cursor, *answer, *(end - words), &row.stored)
                   : VICINO_OK);
        row.match = request->data ? (int64_t)answer[1] : -1;
        row.values = answer + words - request->value_count;
        if (from->fetched->cells.places) {
            row.cells = find_cells(from, number, answer, end);
        }
        VC_TRY(out->encoder->encode(out, mine, &row));
    }
    VC_TRY(vc_buffer_flush(mine->buffer));
    return vc_advance(out->plan->ctx, count);
}

/* A task whose rows fit the buffer is encoded without waiting for its turn. */
static size_t task_size(const vc_row_output *out) {
    const vc_stored_file *stored = out->file.stored;
    const size_t row = vc_div_up(stored->end - stored->begin, stored->rows);
    const bool grows = stored->form.record_size && out->target.format->kind == VC_FORMAT_TEXT;
    const size_t size = (grows ? 4 * row : row) + out->from->fetched->usual_size +
                        (out->plan->request.value_count + 1) * USUAL_VALUE_SIZE;
    return vc_clamp(BUFFER_SIZE / 4 * 3 / size, 1, vc_answers_at_once(out->from->answers));
}

static vicino_status write_answers(const vc_row_output *out, uint64_t first, uint64_t end) {
    const vc_row_sources *from = out->from;
    vc_string_reorder *window = &from->fetched->cells;
    for (pass job = {out, first, end, task_size(out)}; job.first < end; job.first = job.end) {
        while (from->fetched->is_by_answer && window->end <= job.first) {
            VC_TRY(vc_string_reorder_next(window));
        }
        job.end = from->fetched->is_by_answer ? vc_min(end, window->end) : end;
        const vicino_status status =
            vc_parallel_in_turns(out->plan->ctx, from->worker_count,
                                 vc_div_up(job.end - job.first, job.task_size), write_task, &job);
        out->buffer->task = NULL;
        VC_TRY(status);
    }
    return VICINO_OK;
}

/* ---- Files ---- */

static vicino_status find_answers(const vc_row_output *out, size_t first_file, size_t end_file,
                                  uint64_t *first, uint64_t *end) {
    const vc_answers *answers = out->from->answers;
    const vc_stored_file *files = out->from->input->files;
    VC_TRY(vc_answers_before(answers, files[end_file - 1].first_id + files[end_file - 1].rows,
                             vc_answers_count(answers), end));
    return vc_answers_before(answers, files[first_file].first_id, *end, first);
}

static vicino_status write_file(vc_row_output *out, size_t number) {
    const vc_row_sources *from = out->from;
    uint64_t first = 0;
    uint64_t end = 0;
    VC_TRY(find_answers(out, number, number + 1, &first, &end));
    vc_row_file_close(&out->file);
    if (first == end) {
        return VICINO_OK;
    }
    VC_TRY(vc_row_file_open(from->input, number, &out->file));
    if (out->reads_rows) {
        VC_TRY(vc_row_cells_prepare(&out->cells, out->file.table, out->target.style, out->leader,
                                    out->shown));
    }
    for (size_t i = 0; i < from->worker_count; i++) {
        vc_row_cursor_enter(&from->workers[i].cursor, &out->file);
    }
    VC_TRY(out->encoder->enter ? out->encoder->enter(out) : VICINO_OK);
    return write_answers(out, first, end);
}

static vicino_status check_unchanged(const vc_row_store *store, size_t first, size_t end) {
    for (size_t i = first; i < end; i++) {
        VC_TRY(vc_stored_file_check(store->source->ctx, &store->files[i]));
    }
    return VICINO_OK;
}

static vicino_status write_all(vc_row_output *out) {
    const vc_row_sources *from = out->from;
    uint64_t first = 0;
    VC_TRY(find_answers(out, out->first_file, out->end_file, &first, &out->rows));
    out->rows -= first;
    VC_TRY(vc_row_file_open(from->input, out->first_file, &out->first));
    out->leader = out->plan->is_directory ? out->first.table : out->plan->input.leader;
    VC_TRY(vc_rows_select_shown(out->plan, out->leader, &out->shown));
    VC_TRY(out->encoder->begin(out));
    VC_TRY(vc_buffer_flush(out->buffer));
    for (size_t number = out->first_file; number < out->end_file; number++) {
        VC_TRY(write_file(out, number));
    }
    VC_TRY(out->encoder->finish ? out->encoder->finish(out) : vc_row_output_finish(out, NULL, 0));
    VC_TRY(out->plan->data.by_reference ? check_unchanged(from->data, 0, from->data->file_count)
                                        : VICINO_OK);
    return check_unchanged(from->input, out->first_file, out->end_file);
}

vicino_status vc_row_output_write(vc_row_output *out, const vc_row_sources *from) {
    static const vc_row_encoder *const ENCODERS[] = {[VC_FORMAT_TEXT] = &vc_text_rows,
                                                     [VC_FORMAT_NPY] = &vc_npy_rows,
                                                     [VC_FORMAT_LAS] = &vc_las_rows,
                                                     [VC_FORMAT_PLY] = &vc_ply_rows};
    vicino_context *ctx = from->plan->ctx;
    out->from = from;
    out->plan = from->plan;
    out->encoder = ENCODERS[out->target.format->kind];
    out->reads_rows = true;
    out->buffer = from->workers->buffer;
    for (size_t i = 0; i < from->worker_count; i++) {
        from->workers[i].buffer->receiver = &out->output;
    }
    const vicino_status status = write_all(out);
    if (out->state && out->encoder->release) {
        out->encoder->release(out);
    }
    VC_FREE(ctx, out->state);
    VC_FREE(ctx, out->shown.columns);
    VC_FREE(ctx, out->cells.selection.columns);
    vc_row_file_close(&out->first);
    vc_row_file_close(&out->file);
    return status;
}
