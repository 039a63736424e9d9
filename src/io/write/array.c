/* One field of the results as a binary array.
 *
 * .npy has a header and then the values as they are in memory, or in 32 bits if it is compact.
 * .ivecs and .fvecs always have 32-bit values, and start each row with its length.
 */
#include <inttypes.h>
#include <math.h>

#include "io/write/npy_header.h"
#include "io/write/writer.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the array formats are little-endian");

typedef enum value_type { INT64, FLOAT32, FLOAT64, INT32 } value_type;

typedef struct layout {
    const char *contents;
    value_type type;   /* in memory */
    size_t value_size; /* likewise */
    uint64_t width;
    bool flat; /* one axis */
} layout;

static layout layout_of(const vc_writer *writer) {
    const vicino_source *data = writer->shape.data;
    switch (writer->field) {
    case VC_FIELD_QUERY:
    case VC_FIELD_POINT:
        return (layout){"ids", INT64, sizeof(int64_t), 1, true};
    case VC_FIELD_COUNT:
        return (layout){"counts", INT64, sizeof(int64_t), 1, true};
    case VC_FIELD_NEIGHBOR:
        return (layout){"ids", INT64, sizeof(int64_t), writer->shape.k, writer->shape.table->flat};
    case VC_FIELD_DISTANCE:
        return (layout){"distances", FLOAT64, sizeof(double), writer->shape.k,
                        writer->shape.table->flat};
    case VC_FIELD_REAL:
        return (layout){writer->shape.table->contents, FLOAT64, sizeof(double), writer->shape.k,
                        writer->shape.table->flat};
    case VC_FIELD_INTEGER:
        return (layout){writer->shape.table->contents, INT64, sizeof(int64_t), 1, true};
    case VC_FIELD_PAIR:
        return (layout){"ids", INT64, sizeof(int64_t), 2, false};
    default:
        return (layout){"coordinates", data->dtype == VICINO_FLOAT32 ? FLOAT32 : FLOAT64,
                        vc_dtype_size(data->dtype), data->dimensions, false};
    }
}

/* The values of a run, and how many each row has. */
static const char *values_of(vc_field field, const vicino_results *rows, size_t *width) {
    switch (field) {
    case VC_FIELD_QUERY:
    case VC_FIELD_POINT:
        *width = 1;
        return (const char *)rows->ids;
    case VC_FIELD_COUNT:
        *width = 1;
        return (const char *)rows->counts;
    case VC_FIELD_NEIGHBOR:
        *width = rows->width;
        return (const char *)rows->neighbors;
    case VC_FIELD_DISTANCE:
        *width = rows->width;
        return (const char *)rows->distances;
    case VC_FIELD_REAL:
        *width = rows->width;
        return (const char *)rows->values;
    case VC_FIELD_INTEGER:
        *width = 1;
        return (const char *)rows->classes;
    default:
        *width = rows->dimensions;
        return rows->coordinates;
    }
}

static bool is_npy(const vc_writer *writer) {
    return writer->format->kind == VC_FORMAT_NPY;
}

bool vc_array_narrows(const vc_writer *writer) {
    return writer->field != VC_FIELD_COORDINATES && (writer->is_compact || !is_npy(writer));
}

static size_t stored_size(const vc_writer *writer, const layout *array) {
    return vc_array_narrows(writer) ? sizeof(int32_t) : array->value_size;
}

static const char *way_to_widen(const vc_writer *writer) {
    return is_npy(writer)       ? "leave that option out"
           : writer->is_compact ? "use .npy, without --output-dtype compact"
                                : "use .npy";
}

static vicino_status refuse_integer(const vc_writer *writer, int64_t value) {
    return vc_fail(writer->ctx, VICINO_ERROR_ARGUMENT,
                   "cannot write %s: %s %" PRId64 " does not fit the 32 bits of %s; %s",
                   writer->output.destination.name,
                   writer->field == VC_FIELD_COUNT     ? "the count"
                   : writer->field == VC_FIELD_INTEGER ? "the value"
                                                       : "id",
                   value, is_npy(writer) ? "--output-dtype compact" : ".ivecs",
                   way_to_widen(writer));
}

static vicino_status refuse_real(const vc_writer *writer, double value) {
    return vc_fail(writer->ctx, VICINO_ERROR_ARGUMENT,
                   "cannot write %s: the %s %g does not fit the float32 of %s; %s",
                   writer->output.destination.name,
                   writer->field == VC_FIELD_DISTANCE ? "distance" : "value", value,
                   is_npy(writer) ? "--output-dtype compact" : ".fvecs", way_to_widen(writer));
}

/* Where the ids are not known yet, they are checked as they are written. */
static vicino_status check_ids(const vc_writer *writer) {
    const bool of_data = writer->field == VC_FIELD_NEIGHBOR || writer->field == VC_FIELD_PAIR ||
                         writer->field == VC_FIELD_POINT;
    const vicino_source *numbered = of_data                           ? writer->shape.data
                                    : writer->field == VC_FIELD_QUERY ? writer->shape.queries
                                                                      : NULL;
    const uint64_t ids = numbered ? vc_source_certain_rows(numbered) : 0;
    return vc_array_narrows(writer) && ids > (uint64_t)INT32_MAX + 1
               ? refuse_integer(writer, (int64_t)(ids - 1))
               : VICINO_OK;
}

static vicino_status plan_vecs(const vc_writer *writer, const layout *array) {
    const char *name = writer->output.destination.name;
    if (writer->field == VC_FIELD_INTEGER || (writer->field == VC_FIELD_REAL && array->flat)) {
        return vc_fail(writer->ctx, VICINO_ERROR_ARGUMENT,
                       "cannot write %s: .%s does not hold %s; use .npy or CSV", name,
                       writer->format->name, array->contents);
    }
    const vc_format *fitting =
        vc_format_of(array->type == INT64 ? VC_FORMAT_IVECS : VC_FORMAT_FVECS);
    if (writer->format != fitting) {
        return vc_fail(writer->ctx, VICINO_ERROR_ARGUMENT,
                       "cannot write %s: .%s does not hold %s; use .%s or .npy", name,
                       writer->format->name, array->contents, fitting->name);
    }
    if (writer->field == VC_FIELD_COORDINATES && array->type == FLOAT64) {
        return vc_fail(writer->ctx, VICINO_ERROR_ARGUMENT,
                       "cannot write %s: .fvecs would round these float64 points; use .npy, or "
                       "points made with --dtype f32",
                       name);
    }
    if (array->width > INT32_MAX) {
        return vc_fail(writer->ctx, VICINO_ERROR_ARGUMENT,
                       "cannot write %s: rows of %" PRIu64 " values are too long for .%s; use .npy",
                       name, array->width, fitting->name);
    }
    return VICINO_OK;
}

static vicino_status plan_array(vc_writer *writer) {
    const layout array = layout_of(writer);
    const vicino_source *data = writer->shape.data;
    const bool has_neighbors = writer->field == VC_FIELD_NEIGHBOR || writer->field == VC_FIELD_PAIR;
    if (has_neighbors && data->has_id_column && !data->index) {
        vc_notice(writer->ctx, VICINO_NOTE,
                  "%s holds row numbers; only text output shows the id column",
                  writer->output.destination.name);
    }
    VC_TRY(is_npy(writer) ? VICINO_OK : plan_vecs(writer, &array));
    return check_ids(writer);
}

static void make_npy_header(const vc_writer *writer, uint64_t rows,
                            char header[VC_NPY_HEADER_SIZE]) {
    static const char *const DESCRIPTIONS[] = {
        [INT64] = "<i8", [FLOAT32] = "<f4", [FLOAT64] = "<f8", [INT32] = "<i4"};
    const layout array = layout_of(writer);
    const value_type narrow = array.type == INT64 ? INT32 : FLOAT32;
    vc_npy_header(DESCRIPTIONS[vc_array_narrows(writer) ? narrow : array.type], rows,
                  array.flat ? NULL : &array.width, header);
}

static vicino_status measure(const vc_writer *writer, const layout *array, uint64_t *size) {
    const bool npy = is_npy(writer);
    const uint64_t row_values = npy ? array->width : array->width + 1;
    uint64_t values = 0;
    if (__builtin_mul_overflow(writer->promised_rows, row_values, &values) ||
        values > INT64_MAX / (2 * sizeof(double))) {
        return vc_fail(writer->ctx, VICINO_ERROR_NO_SPACE,
                       "cannot write %s: %" PRIu64 " rows of %" PRIu64
                       " values are more than a file can hold; ask for fewer",
                       writer->output.destination.name, writer->promised_rows, array->width);
    }
    *size = (npy ? VC_NPY_HEADER_SIZE : 0) + values * stored_size(writer, array);
    return VICINO_OK;
}

static double least_array_bytes(const vc_writer *writer, vc_result_size size) {
    const layout array = layout_of(writer);
    return (double)size.rows * (double)array.width * (double)stored_size(writer, &array);
}

static vicino_status begin_array(vc_writer *writer) {
    const layout array = layout_of(writer);
    const bool rows_known = writer->promised_rows != VC_ROWS_UNKNOWN;
    uint64_t size = VC_SIZE_UNKNOWN;
    if (rows_known) {
        VC_TRY(measure(writer, &array, &size));
    }
    VC_TRY(vc_output_begin(&writer->output, size, is_npy(writer) && !rows_known));
    char header[VC_NPY_HEADER_SIZE];
    make_npy_header(writer, writer->promised_rows, header);
    return is_npy(writer) ? vc_output_write(&writer->output, header, sizeof header) : VICINO_OK;
}

/* These two have a loop that vectorises, and look closer only if it finds a doubtful value. */
static vicino_status narrow_integers(const vc_writer *writer, const int64_t *restrict values,
                                     size_t count, int32_t *restrict narrow) {
    uint64_t excess = 0;
    for (size_t i = 0; i < count; i++) {
        narrow[i] = (int32_t)values[i];
        excess |= ((uint64_t)values[i] + INT32_MAX + 1) >> 32;
    }
    for (size_t i = 0; excess && i < count; i++) {
        VC_TRY(narrow[i] == values[i] ? VICINO_OK : refuse_integer(writer, values[i]));
    }
    return VICINO_OK;
}

static vicino_status narrow_reals(const vc_writer *writer, const double *restrict values,
                                  size_t count, float *restrict narrow) {
    int has_infinity = 0;
    for (size_t i = 0; i < count; i++) {
        narrow[i] = (float)values[i];
        has_infinity |= fabsf(narrow[i]) == INFINITY;
    }
    for (size_t i = 0; has_infinity && i < count; i++) {
        VC_TRY(isinf(narrow[i]) && !isinf(values[i]) ? refuse_real(writer, values[i]) : VICINO_OK);
    }
    return VICINO_OK;
}

/* The buffer holds only 32-bit values here, so it is aligned for them. */
static vicino_status put_values(const vc_writer *writer, vc_write_buffer *buffer,
                                const layout *array, const void *values, size_t count) {
    if (!vc_array_narrows(writer)) {
        return vc_buffer_put(buffer, values, count * array->value_size);
    }
    for (size_t first = 0; first < count; first += VC_SINK_TASK_VALUES) {
        const size_t part = vc_min(count - first, VC_SINK_TASK_VALUES);
        VC_TRY(vc_buffer_reserve(buffer, part * sizeof(int32_t)));
        VC_TRY(
            array->type == INT64
                ? narrow_integers(writer, (const int64_t *)values + first, part, (void *)buffer->at)
                : narrow_reals(writer, (const double *)values + first, part, (void *)buffer->at));
        buffer->at += part * sizeof(int32_t);
    }
    return VICINO_OK;
}

static vicino_status put_row(const vc_writer *writer, vc_write_buffer *buffer, const layout *array,
                             const char *values, size_t row, size_t width) {
    static const int64_t NO_NEIGHBOR = -1;
    static const double NO_DISTANCE = INFINITY;
    if (!is_npy(writer)) {
        VC_TRY(vc_buffer_put(buffer, &(int32_t){(int32_t)array->width}, sizeof(int32_t)));
    }
    if (width) {
        VC_TRY(put_values(writer, buffer, array, values + row * width * array->value_size, width));
    }
    const void *filler = array->type == INT64 ? (const void *)&NO_NEIGHBOR : &NO_DISTANCE;
    for (uint64_t i = width; i < array->width; i++) {
        VC_TRY(put_values(writer, buffer, array, filler, 1));
    }
    return VICINO_OK;
}

static vicino_status put_pairs(const vc_writer *writer, vc_write_buffer *buffer,
                               const layout *array, const vicino_results *rows) {
    for (size_t row = 0; row < rows->rows; row++) {
        const int64_t pair[] = {rows->ids[row], rows->neighbors[row]};
        VC_TRY(put_row(writer, buffer, array, (const char *)pair, 0, 2));
    }
    return VICINO_OK;
}

static vicino_status encode_array(const vc_writer *writer, vc_write_buffer *buffer,
                                  const vicino_results *rows, bool last) {
    const layout array = layout_of(writer);
    if (writer->field == VC_FIELD_PAIR) {
        return put_pairs(writer, buffer, &array, rows);
    }
    size_t width = 0;
    const char *values = values_of(writer->field, rows, &width);
    if (is_npy(writer) && width == array.width) {
        const size_t count = rows->rows * width;
        return last && !vc_array_narrows(writer)
                   ? vc_buffer_write_through(buffer, values, count * array.value_size)
                   : put_values(writer, buffer, &array, values, count);
    }
    for (size_t row = 0; row < rows->rows; row++) {
        VC_TRY(put_row(writer, buffer, &array, values, row, width));
    }
    return VICINO_OK;
}

static vicino_status finish_array(vc_writer *writer, uint64_t rows) {
    char header[VC_NPY_HEADER_SIZE];
    make_npy_header(writer, rows, header);
    const bool head_changes = is_npy(writer) && writer->promised_rows == VC_ROWS_UNKNOWN;
    return vc_output_finish(&writer->output, header, head_changes ? sizeof header : 0);
}

const vc_encoder vc_array_encoder = {.buffer_capacity = VC_SINK_TASK_VALUES * sizeof(double),
                                     .plan = plan_array,
                                     .least_bytes = least_array_bytes,
                                     .begin = begin_array,
                                     .encode = encode_array,
                                     .finish = finish_array};
