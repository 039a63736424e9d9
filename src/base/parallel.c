#include "base/parallel.h"

#include <stdlib.h>

/* Turns are short, so a waiter looks this many times before it sleeps. */
enum { SPINS_BEFORE_SLEEP = 20000 };

typedef struct vc_run {
    vicino_context *ctx;
    size_t task_count;
    vc_task_fn run_task;
    void *job;
    bool ordered;
    atomic_size_t next_task;
    atomic_size_t next_worker;
    atomic_size_t turn;
    _Atomic vicino_status status;
    pthread_mutex_t lock;
    pthread_cond_t turn_changed;
} vc_run;

/* Every task that starts passes its turn on, failed or not, so this wait always ends. */
static void await_turn(const vc_task *task) {
    vc_run *run = task->run;
    for (int spin = 0; spin < SPINS_BEFORE_SLEEP; spin++) {
        if (run->turn == task->number) {
            return;
        }
    }
    pthread_mutex_lock(&run->lock);
    while (run->turn != task->number) {
        pthread_cond_wait(&run->turn_changed, &run->lock);
    }
    pthread_mutex_unlock(&run->lock);
}

vicino_status vc_turn_take(vc_task *task) {
    await_turn(task);
    return vc_check(task->run->ctx);
}

void vc_turn_end(vc_task *task) {
    vc_run *run = task->run;
    task->had_turn = true;
    pthread_mutex_lock(&run->lock);
    run->turn = task->number + 1;
    pthread_cond_broadcast(&run->turn_changed);
    pthread_mutex_unlock(&run->lock);
}

static void work(vc_run *run, size_t worker) {
    while (run->status == VICINO_OK) {
        vc_task task = {.number = run->next_task++, .worker = worker, .run = run};
        if (task.number >= run->task_count) {
            break;
        }
        vicino_status status = vc_check(run->ctx);
        if (status == VICINO_OK) {
            status = run->run_task(run->job, &task);
        }
        if (status != VICINO_OK) {
            run->status = status;
        }
        if (run->ordered && !task.had_turn) {
            await_turn(&task);
            vc_turn_end(&task);
        }
    }
}

static void *start_worker(void *argument) {
    vc_run *run = argument;
    work(run, run->next_worker++);
    return NULL;
}

static vicino_status run_tasks(vc_run *run, size_t workers) {
    workers = vc_min(workers, run->task_count);
    pthread_mutex_init(&run->lock, NULL);
    pthread_cond_init(&run->turn_changed, NULL);
    run->next_worker = 1;
    /* When the system refuses a thread, those that did start share its tasks. */
    pthread_t *threads = workers > 1 ? calloc(workers - 1, sizeof *threads) : NULL;
    size_t started = 0;
    while (threads && started + 1 < workers &&
           pthread_create(&threads[started], NULL, start_worker, run) == 0) {
        started++;
    }
    work(run, 0);
    for (size_t i = 0; i < started; i++) {
        pthread_join(threads[i], NULL);
    }
    free(threads);
    pthread_cond_destroy(&run->turn_changed);
    pthread_mutex_destroy(&run->lock);
    return run->status;
}

vicino_status vc_parallel(vicino_context *ctx, size_t workers, size_t task_count, vc_task_fn run,
                          void *job) {
    return run_tasks(&(vc_run){.ctx = ctx, .task_count = task_count, .run_task = run, .job = job},
                     workers);
}

vicino_status vc_parallel_in_turns(vicino_context *ctx, size_t workers, size_t task_count,
                                   vc_task_fn run, void *job) {
    return run_tasks(
        &(vc_run){
            .ctx = ctx, .task_count = task_count, .run_task = run, .job = job, .ordered = true},
        workers);
}
