#include "analysis/answers.h"

#include "base/memory.h"
#include "base/progress.h"

enum { MOST_WORDS = 2 };

/* Only the words within the job's width are stored. */
typedef struct payload {
    int64_t count;
    vc_word words[MOST_WORDS];
} payload;

typedef struct vc_answer_buffer {
    int64_t ids[VC_ANSWER_ROWS];
    int64_t counts[VC_ANSWER_ROWS];
    vc_word words[VC_ANSWER_ROWS * MOST_WORDS];
} buffer;

static size_t payload_size(const vc_answers *answers) {
    return offsetof(payload, words) + answers->width * sizeof(vc_word);
}

static size_t least_memory(const void *user, size_t k, size_t workers) {
    const vc_answers *answers = user;
    return answers->needs.memory + workers * (answers->needs.worker_memory + sizeof(buffer)) +
           VC_DISK_PAGE + vc_reorder_least_memory(payload_size(answers), workers) +
           (answers->ops->memory ? answers->ops->memory(answers->user, k, workers) : 0);
}

vicino_status vc_answers_open(vicino_context *ctx, vc_answers *answers, vicino_source *data,
                              vicino_source *queries, const vicino_knn_options *options,
                              vc_result_kind kind) {
    VC_TRY(vc_sink_require(ctx, answers->sink));
    VC_TRY(vc_knn_open(ctx, &answers->search, data, queries, options, answers->sink));
    const vc_result_shape shape = {.kind = kind,
                                   .k = answers->width,
                                   .data = data,
                                   .queries = answers->search.join.query_source};
    return vc_sink_plan(answers->sink, &shape, &answers->needs);
}

static vc_neighborhood neighbors_in(const vc_rows *rows, size_t row) {
    vc_neighborhood found = {rows->k, rows->neighbors + row * rows->k,
                             rows->distances + row * rows->k};
    while (found.count > 0 && found.ids[found.count - 1] < 0) {
        found.count--;
    }
    return found;
}

static vicino_status take_rows(void *user, vc_task *task, vc_rows *rows, bool last) {
    (void)last;
    const vc_answers *answers = user;
    for (size_t row = 0; row < rows->count; row++) {
        const vc_neighborhood neighbors = neighbors_in(rows, row);
        payload answer = {(int64_t)neighbors.count, {answers->filler, answers->filler}};
        if (neighbors.count > 0) {
            VC_TRY(answers->ops->answer(answers->user, task->worker, neighbors, answer.words));
        }
        char *place = vc_reorder_add(answers->reorder, task->worker, (uint64_t)rows->ids[row]);
        if (!place) {
            return vc_failure(vc_check(answers->search.ctx));
        }
        vc_copy_short(place, (const char *)&answer, payload_size(answers));
    }
    return VICINO_OK;
}

vicino_status vc_answers_load(vc_answers *answers) {
    return vc_knn_load(&answers->search, (vc_knn_consumer){least_memory, take_rows, answers, false,
                                                           answers->sink, &answers->needs});
}

static vicino_status write_rows(void *user, vc_task *task) {
    const vc_answers *answers = user;
    buffer *mine = &answers->buffers[task->worker];
    const size_t first = task->number * VC_ANSWER_ROWS;
    const size_t count = vc_min(VC_ANSWER_ROWS, answers->run.key_count - first);
    const payload absent = {-1, {answers->filler, answers->filler}};
    for (size_t row = 0; row < count; row++) {
        const char *stored = vc_reorder_payload(&answers->run, first + row);
        stored = stored ? stored : (const char *)&absent;
        mine->ids[row] = (int64_t)(answers->run.first_key + first + row);
        memcpy(&mine->counts[row], stored, sizeof *mine->counts);
        vc_copy_short((char *)&mine->words[row * answers->width], stored + offsetof(payload, words),
                      answers->width * sizeof(vc_word));
    }
    const vicino_results rows = {.rows = count,
                                 .width = answers->width,
                                 .ids = mine->ids,
                                 .counts = mine->counts,
                                 .values = &mine->words->number};
    VC_TRY(answers->ops->write ? answers->ops->write(answers->user, task, &rows)
                               : answers->sink->ops->write(answers->sink, task, &rows, true));
    return vc_advance(answers->search.ctx, count);
}

static vicino_status write_in_order(vc_answers *answers) {
    const vc_knn_job *search = &answers->search;
    const uint64_t rows = search->join.queries->catalog.state.next_id;
    VC_TRY(vc_reorder_seal(answers->reorder));
    vc_phase_begin(search->ctx, "writing", rows);
    VC_TRY(VC_NEW(search->ctx, answers->buffers, search->worker_count, "writing"));
    VC_TRY(answers->sink->ops->begin(answers->sink, rows, search->worker_count));
    for (;;) {
        VC_TRY(vc_reorder_next(answers->reorder, &answers->run));
        if (answers->run.key_count == 0) {
            return VICINO_OK;
        }
        VC_TRY(vc_parallel_in_turns(search->ctx, search->worker_count,
                                    vc_div_up(answers->run.key_count, VC_ANSWER_ROWS), write_rows,
                                    answers));
    }
}

vicino_status vc_answers_run(vc_answers *answers) {
    const vc_answer_ops *ops = answers->ops;
    VC_TRY(vc_knn_reorder(&answers->search, payload_size(answers), &answers->reorder));
    VC_TRY(ops->prepare ? ops->prepare(answers->user) : VICINO_OK);
    VC_TRY(vc_knn_start(&answers->search, 0));
    if (ops->on_start) {
        ops->on_start(answers->user);
    }
    VC_TRY(vc_knn_run(&answers->search));
    VC_TRY(write_in_order(answers));
    /* A sink that joins in labels at the end makes use of all the memory that is free. */
    vc_reorder_destroy(answers->reorder);
    answers->reorder = NULL;
    return answers->sink->ops->finish(answers->sink);
}

void vc_answers_close(vc_answers *answers) {
    vc_reorder_destroy(answers->reorder);
    vc_free(answers->search.ctx, answers->buffers);
    vc_knn_close(&answers->search);
}
