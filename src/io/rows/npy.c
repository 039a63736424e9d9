/* The new columns of whole rows, alone, as a .npy array: of float64, or of int64 for one column of
 * integers. */
#include "io/rows/output.h"
#include "io/write/npy_header.h"

static vicino_status begin_npy(vc_row_output *out) {
    const uint64_t width = out->plan->added->column_count;
    char header[VC_NPY_HEADER_SIZE];
    vc_npy_header(out->plan->added->columns->type == VC_I64 ? "<i8" : "<f8", out->rows,
                  width == 1 ? NULL : &width, header);
    out->reads_rows = false;
    VC_TRY(vc_output_begin(&out->output, sizeof header + out->rows * out->plan->added_size, false));
    return vc_buffer_put(out->buffer, header, sizeof header);
}

static vicino_status encode_npy(const vc_row_output *out, vc_row_worker *worker,
                                const vc_joined_row *row) {
    VC_TRY(vc_buffer_reserve(worker->buffer, out->plan->added_size));
    vc_put_added(out->plan, row, worker->buffer->at);
    worker->buffer->at += out->plan->added_size;
    return VICINO_OK;
}

const vc_row_encoder vc_npy_rows = {.begin = begin_npy, .encode = encode_npy};
