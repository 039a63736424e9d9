/* Whole rows as delimited text, which is also what the converter makes Parquet and Arrow from.
 *
 * Every cell is written with a delimiter after it, and the last of a line is then changed to a line
 * feed. Nothing flushes the buffer in between, so that byte is always still in the buffer.
 */
#include <math.h>

#include "base/number.h"
#include "io/rows/output.h"

/* ---- Describing the cells to the converter ---- */

static vicino_status describe_cell(vc_row_output *out, const vc_table *table, uint32_t number,
                                   const char *name) {
    const vc_column *column = &table->columns[number];
    const vc_typing typing = table->form.typing;
    const bool is_guessed =
        typing == VC_UNTYPED || (typing == VC_TYPED_NUMBERS && column->type == VC_CHARS);
    return vc_words_add_cell(table->ctx, &out->output.columns, name,
                             column->scale != 0 ? VC_F64 : column->type,
                             is_guessed ? (table->form.dialect.decimal == ',' ? ',' : '.') : '\0');
}

/* Some columns of one side, and the table that has their names in the output, in that order. */
typedef struct side {
    const vc_row_store *store;
    size_t first_file, end_file;
    const vc_table *table;
    vc_selection selection;
    const vc_table *renamed; /* NULL if they keep their own */
    const char *order;
} side;

static const char *output_name(const side *of, size_t i) {
    return of->renamed ? vc_column_name(of->renamed, i)
                       : vc_column_name(of->table, of->selection.columns[i]);
}

static vicino_status describe_rows(vicino_context *ctx, vc_words *words, const side *of) {
    const char *dataset = ((const vc_file_source *)of->store->source)->options.dataset;
    VC_TRY(vc_words_add(ctx, words, "rows"));
    VC_TRY(vc_words_add(ctx, words, of->order));
    VC_TRY(vc_words_add(ctx, words, dataset ? dataset : ""));
    VC_TRY(vc_words_add_count(ctx, words, of->end_file - of->first_file));
    for (size_t i = of->first_file; i < of->end_file; i++) {
        VC_TRY(vc_words_add(ctx, words, of->store->files[i].format));
        VC_TRY(vc_words_add(ctx, words, of->store->files[i].path));
    }
    VC_TRY(vc_words_add_count(ctx, words, of->selection.count));
    for (size_t i = 0; i < of->selection.count; i++) {
        VC_TRY(vc_words_add(ctx, words, vc_column_name(of->table, of->selection.columns[i])));
        VC_TRY(vc_words_add(ctx, words, output_name(of, i)));
    }
    return VICINO_OK;
}

static vicino_status describe_side(vc_row_output *out, const side *of) {
    if (of->store->by_reference) {
        return describe_rows(out->plan->ctx, &out->output.columns, of);
    }
    for (size_t i = 0; i < of->selection.count; i++) {
        VC_TRY(describe_cell(out, of->table, of->selection.columns[i], output_name(of, i)));
    }
    return VICINO_OK;
}

static vicino_status describe_columns(vc_row_output *out) {
    const vc_rows_plan *plan = out->plan;
    const vc_row_store *data = out->from->data;
    VC_TRY(describe_side(out, &(side){out->from->input, out->first_file, out->end_file, out->leader,
                                      out->shown, NULL, "ascending"}));
    VC_TRY(plan->kept.count
               ? describe_side(out, &(side){data, 0, data->file_count, plan->data.leader,
                                            plan->kept, plan->added, "any"})
               : VICINO_OK);
    for (uint32_t i = plan->kept.count; i < plan->added->column_count; i++) {
        VC_TRY(describe_cell(out, plan->added, i, vc_column_name(plan->added, i)));
    }
    return VICINO_OK;
}

/* ---- Lines ---- */

static vicino_status put_name(const vc_row_output *out, const char *name) {
    return vc_put_cell(out->buffer, out->target.style, name, strlen(name));
}

static vicino_status begin_text(vc_row_output *out) {
    const vc_table *added = out->plan->added;
    out->reads_rows = !out->plan->input.by_reference;
    VC_TRY(vc_output_begin(&out->output, VC_SIZE_UNKNOWN, false));
    if (out->target.format->converted) {
        VC_TRY(describe_columns(out));
        return vc_buffer_put(out->buffer, "-\n", 2);
    }
    if (!out->plan->format && out->leader->form.has_count && !out->target.has_header) {
        out->buffer->at = vc_print_integer(out->buffer->at, out->rows);
        *out->buffer->at++ = '\n';
    }
    if (!out->target.has_header || out->shown.count + added->column_count == 0) {
        return VICINO_OK;
    }
    for (size_t i = 0; i < out->shown.count; i++) {
        VC_TRY(put_name(out, vc_column_name(out->leader, out->shown.columns[i])));
    }
    for (size_t i = 0; i < added->column_count; i++) {
        VC_TRY(put_name(out, vc_column_name(added, i)));
    }
    out->buffer->at[-1] = '\n';
    return VICINO_OK;
}

/* Between blanks, a missing number is written as readers of such files know it. */
VC_INLINE vicino_status put_number(const vc_rows_target *target, vc_write_buffer *buffer,
                                   double value, vc_type type) {
    VC_TRY(vc_buffer_reserve(buffer, VC_NUMBER_TEXT_SIZE + 1));
    char *at = buffer->at;
    if (isnan(value)) {
        at = target->style.delimiter == VC_BLANKS ? stpcpy(at, "nan") : at;
    } else if (type == VC_F64 || type == VC_F32) {
        at = vc_print_double(at, value);
        char *point =
            target->decimal == '.' ? NULL : memchr(buffer->at, '.', (size_t)(at - buffer->at));
        if (point) {
            *point = target->decimal;
        }
    } else {
        *at = '-';
        at = vc_print_integer(at + (value < 0), (uint64_t)fabs(value));
    }
    *at = target->style.delimiter;
    buffer->at = at + 1;
    return VICINO_OK;
}

VC_INLINE vicino_status put_kept(const vc_row_output *out, vc_write_buffer *buffer,
                                 const vc_joined_row *row) {
    if (row->cells.data) {
        return vc_buffer_put(buffer, row->cells.data, row->cells.size);
    }
    if (out->plan->data.by_reference) {
        return put_number(&out->target, buffer, row->match < 0 ? NAN : (double)row->match, VC_I64);
    }
    for (size_t i = 0; i < out->plan->kept.count; i++) {
        VC_TRY(vc_put_empty_cell(buffer, out->target.style.delimiter));
    }
    return VICINO_OK;
}

static vicino_status encode_text(const vc_row_output *out, vc_row_worker *worker,
                                 const vc_joined_row *row) {
    const vc_rows_request *request = &out->plan->request;
    const vc_rows_target *target = &out->target;
    vc_write_buffer *buffer = worker->buffer;
    VC_TRY(out->reads_rows
               ? vc_row_as_text(&out->cells, &worker->cursor, row->stored, buffer)
               : put_number(target, buffer, (double)(row->stored.id - out->first.stored->first_id),
                            VC_I64));
    VC_TRY(put_kept(out, buffer, row));
    VC_TRY(request->has_rank
               ? put_number(target, buffer, row->match < 0 ? NAN : (double)row->rank, VC_I64)
               : VICINO_OK);
    for (size_t i = 0; i < request->value_count; i++) {
        VC_TRY(put_number(target, buffer, vc_joined_value(row, i), request->values[i].type));
    }
    buffer->at[-1] = '\n';
    return VICINO_OK;
}

const vc_row_encoder vc_text_rows = {.begin = begin_text, .encode = encode_text};
