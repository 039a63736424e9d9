#include "query/order/row_writer.h"

#include "base/memory.h"
#include "base/progress.h"
#include "storage/page_file.h"

/* Rows are gathered from all over a run, so each is prefetched this many ahead. */
enum { PREFETCH_ROWS = 12, PREFETCH_BYTES = 192 };
enum { TASKS_AT_ONCE = 2048 };

vc_row_format vc_row_format_for(const vc_result_table *table, size_t k, uint64_t id_count,
                                bool with_distances, bool may_round) {
    const bool has_neighbors = vc_result_columns(table, VC_FIELD_NEIGHBOR);
    vc_row_format format = {.table = table, .width = has_neighbors ? k : vc_result_values(table)};
    if (has_neighbors) {
        format.id_size = id_count < UINT32_MAX ? sizeof(uint32_t) : sizeof(uint64_t);
    }
    format.has_rounded_distances =
        with_distances && may_round && format.id_size == sizeof(uint32_t);
    if (!has_neighbors || with_distances) {
        format.values_size =
            format.width * (format.has_rounded_distances ? sizeof(float) : sizeof(vc_value));
    }
    format.size = table->has_counts * sizeof(int64_t) +
                  vc_round_up(format.values_size + format.width * format.id_size, sizeof(uint64_t));
    return format;
}

static bool is_value(const vc_result_column *column) {
    return column->field == VC_FIELD_REAL || column->field == VC_FIELD_INTEGER;
}

static void set_missing(const vc_result_table *table, vc_value *values) {
    const vc_value real = {.real = table->missing_is_infinite ? INFINITY : NAN};
    for (const vc_result_column *column = table->columns; column->field; column++) {
        if (is_value(column)) {
            *values++ = column->field == VC_FIELD_REAL ? real : (vc_value){.integer = -1};
        }
    }
}

/* ---- Adding ---- */

vicino_status vc_row_writer_add(const vc_row_writer *writer, size_t worker,
                                const vc_neighborhood *of, vc_value **values) {
    *values = vc_reorder_add(writer->reorder, worker, (uint64_t)of->query);
    VC_TRY(vc_check_added(writer->ctx, *values));
    if (writer->format.table->has_counts) {
        (*values)++->integer = (int64_t)of->size;
    }
    set_missing(writer->format.table, *values);
    return VICINO_OK;
}

/* Narrow ids are stored plus one, so that -1 survives. */
vicino_status vc_row_writer_add_neighbors(const vc_row_writer *writer, size_t worker,
                                          const vc_neighborhoods *found) {
    const vc_row_format format = writer->format;
    for (size_t row = 0; row < found->count; row++) {
        char *waiting = vc_reorder_add(writer->reorder, worker, (uint64_t)found->queries[row]);
        VC_TRY(vc_check_added(writer->ctx, waiting));
        const int64_t *restrict neighbors = found->neighbors + row * format.width;
        void *ids = waiting + format.values_size;
        const double *restrict distances = found->distances + row * format.width;
        if (format.has_rounded_distances) {
            for (size_t i = 0; i < format.width; i++) {
                ((float *)(void *)waiting)[i] = (float)distances[i];
            }
        } else {
            memcpy(waiting, distances, format.values_size);
        }
        if (format.id_size == sizeof(uint64_t)) {
            memcpy(ids, neighbors, format.width * sizeof *neighbors);
            continue;
        }
        for (size_t i = 0; i < format.width; i++) {
            ((uint32_t *)ids)[i] = (uint32_t)(neighbors[i] + 1);
        }
    }
    return VICINO_OK;
}

/* ---- Writing ---- */

static void unpack_neighbors(const vc_row_format *format, const char *waiting,
                             int64_t *restrict neighbors, double *restrict distances) {
    const size_t k = format->width;
    if (!waiting) {
        vc_pad_row(neighbors, distances, 0, k);
        return;
    }
    const void *ids = waiting + format->values_size;
    if (format->has_rounded_distances) {
        for (size_t i = 0; i < k; i++) {
            distances[i] = ((const float *)(const void *)waiting)[i];
        }
    } else {
        memcpy(distances, waiting, format->values_size);
    }
    if (format->id_size == sizeof(uint64_t)) {
        memcpy(neighbors, ids, k * sizeof *neighbors);
        return;
    }
    for (size_t i = 0; i < k; i++) {
        neighbors[i] = (int64_t)((const uint32_t *)ids)[i] - 1;
    }
}

static void unpack_values(const vc_row_format *format, const vc_value *waiting, int64_t *count,
                          vc_value *values) {
    const vc_result_table *table = format->table;
    *count = waiting ? waiting->integer : -1;
    if (waiting) {
        vc_copy_short((char *)values, (const char *)(waiting + table->has_counts),
                      format->values_size);
    } else {
        set_missing(table, values);
    }
}

/* Beside other values, integers are given as reals. */
static void widen_integers(const vc_row_format *format, size_t rows, vc_value *values) {
    for (const vc_result_column *column = format->table->columns; column->field; column++) {
        for (size_t row = 0; column->field == VC_FIELD_INTEGER && row < rows; row++) {
            values[row * format->width].real = (double)values[row * format->width].integer;
        }
        values += is_value(column);
    }
}

static size_t rows_per_task(vc_row_format format) {
    return vc_clamp(VC_SINK_TASK_VALUES / vc_max(format.width, 1), 1, VC_WRITTEN_ROWS);
}

/* A worker's ids, its neighbours or counts, and its distances or values. */
static size_t buffer_size(vc_row_format format) {
    const size_t words = 1 + (format.id_size ? format.width : 1) + format.width;
    return vc_round_up(rows_per_task(format) * words * sizeof(int64_t), 64);
}

size_t vc_row_writer_memory(vc_row_format format, size_t workers) {
    return workers * buffer_size(format) + VC_DISK_PAGE;
}

/* Each task has the keys from its own cut to the next, which make at most rows_per_task() rows. */
typedef struct drain {
    const vc_row_writer *writer;
    vc_reorder_run run;
    size_t cuts[TASKS_AT_ONCE + 1];
} drain;

static size_t next_cut(const drain *job, size_t first) {
    enum { STEP = 64 };
    const size_t most = rows_per_task(job->writer->format);
    size_t end = vc_min(first + most, job->run.key_count);
    size_t rows = 0;
    for (size_t counted = first; job->writer->is_sparse && end < job->run.key_count;) {
        for (; counted < end; counted++) {
            rows += job->run.numbers[counted] != 0;
        }
        if (most - rows < STEP) {
            break;
        }
        end = vc_min(end + most - rows, job->run.key_count);
    }
    return end;
}

/* Sets the ids of a task's rows, and returns their number. */
static size_t list_ids(const drain *job, size_t task, int64_t *ids) {
    const vc_reorder_run *run = &job->run;
    size_t count = 0;
    for (size_t key = job->cuts[task]; key < job->cuts[task + 1]; key++) {
        if (run->numbers[key] || !job->writer->is_sparse) {
            ids[count++] = (int64_t)(run->first_key + key);
        }
    }
    return count;
}

static vicino_status write_rows(void *user, vc_task *task) {
    const drain *job = user;
    const vc_row_writer *writer = job->writer;
    const vc_reorder_run *run = &job->run;
    const vc_row_format format = writer->format;
    int64_t *ids = (int64_t *)(writer->buffers + task->worker * buffer_size(format));
    const size_t count = list_ids(job, task->number, ids);
    vc_value *values = (vc_value *)(ids + count);
    int64_t *integers = (int64_t *)(values + count * format.width);
    for (size_t row = 0; row < count; row++) {
        const char *ahead = vc_reorder_payload(
            run, (size_t)ids[vc_min(row + PREFETCH_ROWS, count - 1)] - run->first_key);
        for (size_t at = 0; ahead && at < vc_min(format.size, PREFETCH_BYTES); at += 64) {
            __builtin_prefetch(ahead + at);
        }
        const void *waiting = vc_reorder_payload(run, (size_t)ids[row] - run->first_key);
        const size_t at = row * format.width;
        if (format.id_size) {
            unpack_neighbors(&format, waiting, integers + at, &values[at].real);
        } else {
            unpack_values(&format, waiting, integers + row, values + at);
        }
    }
    vicino_results rows = {.rows = count,
                           .width = vc_max(format.width, 1),
                           .ids = ids,
                           .counts = format.table->has_counts ? integers : NULL};
    if (format.id_size) {
        rows.neighbors = integers;
        rows.distances = format.values_size ? &values->real : NULL;
    } else if (format.table->array == VC_FIELD_INTEGER) {
        rows.classes = &values->integer;
    } else if (format.width > 0) {
        widen_integers(&format, count, values);
        rows.values = &values->real;
    }
    VC_TRY(writer->write(writer->user, task, &rows));
    return vc_advance(writer->ctx, job->cuts[task->number + 1] - job->cuts[task->number]);
}

vicino_status vc_row_writer_drain(vc_row_writer *writer, size_t workers) {
    if (!writer->buffers) {
        VC_TRY(vc_allocate(writer->ctx, &writer->buffers, workers, buffer_size(writer->format),
                           "writing"));
    }
    for (drain job = {.writer = writer};;) {
        VC_TRY(vc_reorder_next(writer->reorder, &job.run));
        if (job.run.key_count == 0) {
            return VICINO_OK;
        }
        for (size_t first = 0; first < job.run.key_count;) {
            size_t tasks = 0;
            for (*job.cuts = first; tasks < TASKS_AT_ONCE && first < job.run.key_count;) {
                first = job.cuts[++tasks] = next_cut(&job, first);
            }
            VC_TRY(vc_parallel_in_turns(writer->ctx, workers, tasks, write_rows, &job));
        }
    }
}

void vc_row_writer_close(vc_row_writer *writer) {
    vc_reorder_destroy(writer->reorder);
    vc_free(writer->ctx, writer->buffers);
    *writer = (vc_row_writer){0};
}
