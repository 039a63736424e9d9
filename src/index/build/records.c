#include "index/build/records.h"

#include "base/memory.h"
#include "base/number.h"
#include "index/index.h"

static const size_t SPOOL_BUFFER = 288 * VC_KIB;

vc_record_format vc_record_format_of(const vc_space *space, vc_tree tree) {
    const size_t coordinates = vc_coordinates_size(space);
    const size_t position = VC_RECORD_COORDINATES + (space->embedded ? coordinates : 0);
    const size_t end = position + space->axes * vc_dtype_size(space->axis_type);
    return tree == VC_TREE_VP ? (vc_record_format){space, &vc_trail_space, position, end,
                                                   end + VC_TRAIL * sizeof(float)}
                              : (vc_record_format){space, space, position, position, end};
}

/* Whole cache lines. */
static size_t point_values(const vc_space *space) {
    return vc_round_up(space->dimensions + space->axes, 8);
}

static size_t point_memory(const vc_space *space) {
    return point_values(space) * sizeof(double) + VC_DISK_PAGE;
}

size_t vc_spool_memory(const vicino_index *index) {
    return SPOOL_BUFFER + point_memory(&index->space) +
           vc_spill_least_memory(vc_record_format_of(&index->space, index->shape.tree).size, 1, 1);
}

vicino_status vc_spool_begin_parts(vicino_context *ctx, vc_spool *spool, const vicino_index *index,
                                   const char *directory, uint64_t expected_count, size_t parts) {
    *spool = (vc_spool){.ctx = ctx,
                        .format = vc_record_format_of(&index->space, index->shape.tree),
                        .directory = directory,
                        .first_id = UINT64_MAX};
    VC_TRY(VC_NEW(ctx, spool->point, parts * point_values(&index->space), "reading points"));
    const vc_spill_plan plan = {.directory = directory,
                                .record_size = spool->format.size,
                                .buckets = 1,
                                .writers = parts,
                                .memory =
                                    parts * (vc_spool_memory(index) - point_memory(&index->space)),
                                .expected_count = expected_count};
    const vicino_status status = vc_spill_create(ctx, &plan, &spool->spill);
    if (status != VICINO_OK) {
        vc_spool_free(spool);
    }
    return status;
}

vc_spool vc_spool_part(const vc_spool *spool, size_t number) {
    vc_spool part = *spool;
    part.writer = number;
    part.start = vc_spill_added(spool->spill, number, 0);
    part.count = 0;
    part.point += number * point_values(spool->format.space);
    return part;
}

void vc_spool_take_part(vc_spool *spool, const vc_spool *part) {
    spool->count += part->count;
    spool->first_id = vc_min(spool->first_id, part->first_id);
    spool->end_id = vc_max(spool->end_id, part->end_id);
    spool->magnitude = vc_greater(spool->magnitude, part->magnitude);
}

void vc_spool_drop_part(const vc_spool *part) {
    vc_spill_truncate(part->spill, part->writer, 0, part->start);
}

vicino_status vc_spool_seal(vc_spool *spool) {
    VC_FREE(spool->ctx, spool->point);
    return vc_spill_seal(spool->spill);
}

void vc_spool_free(vc_spool *spool) {
    vc_spill_destroy(spool->spill);
    spool->spill = NULL;
    VC_FREE(spool->ctx, spool->point);
}

/* An upper bound on the values' sizes, which is not finite if one of them is not. Without their
 * signs, floats are ordered as their leading 32 bits are, which makes a loop that vectorises. */
VC_INLINE double magnitude_of(const void *values, vicino_dtype dtype, size_t count) {
    const size_t words = vc_dtype_size(dtype) / sizeof(int32_t);
    int32_t greatest = 0;
    for (size_t i = 0; i < count; i++) {
        int32_t leading;
        memcpy(&leading, (const char *)values + (i * words + words - 1) * sizeof leading,
               sizeof leading);
        leading &= INT32_MAX;
        greatest = leading > greatest ? leading : greatest;
    }
    const int32_t bound[2] = {-1, greatest};
    return vc_value_at(bound + 2 - words, dtype, 0);
}

/* Checks one point, and in an embedded space writes its position. */
static vicino_status admit(const vc_spool *spool, const char *source_name, uint64_t row_number,
                           const char *row, char *position) {
    const vc_space *space = spool->format.space;
    double *values = spool->point;
    double *embedded = values + space->dimensions;
    vc_widen(row, space->dtype, space->dimensions, values);
    size_t bad = 0;
    const char *fault = vc_space_fault(space, values, &bad);
    if (fault) {
        const double value = vc_value_at(row, space->dtype, bad);
        char text[VC_NUMBER_TEXT_SIZE + 1];
        *(space->dtype == VICINO_FLOAT32 ? vc_print_float(text, (float)value)
                                         : vc_print_double(text, value)) = '\0';
        return vc_fail(spool->ctx, VICINO_ERROR_INPUT,
                       "%s, row %zu (counting from 0), coordinate %zu: %s %s", source_name,
                       row_number, bad + 1, text, fault);
    }
    if (space->embedded) {
        vc_space_embed(space, values, embedded);
        for (size_t axis = 0; axis < space->axes; axis++) {
            vc_set_value(position, space->axis_type, axis, embedded[axis]);
        }
    }
    return VICINO_OK;
}

vicino_status vc_spool_add(vc_spool *spool, const char *source_name, const vc_point_block *block,
                           uint64_t id_offset) {
    const vc_point_block rows = *block; /* a copy, which no store to a record can change */
    const vc_space *space = spool->format.space;
    const size_t row_size = vc_coordinates_size(space);
    const size_t values = rows.count * space->dimensions;
    const double magnitude = space->dtype == VICINO_FLOAT32
                                 ? magnitude_of(rows.coordinates, VICINO_FLOAT32, values)
                                 : magnitude_of(rows.coordinates, VICINO_FLOAT64, values);
    const bool check_each = space->embedded || !(magnitude <= VC_MAX_MAGNITUDE);
    const bool has_trail = spool->format.box_space != space;
    uint64_t first_id = spool->first_id;
    uint64_t end_id = spool->end_id;
    for (size_t i = 0; i < rows.count; i++) {
        const char *row = (const char *)rows.coordinates + i * row_size;
        const uint64_t id = vc_block_id(&rows, i) + id_offset;
        char *record = vc_spill_add(spool->spill, spool->writer, 0);
        VC_TRY(vc_check_added(spool->ctx, record));
        if (check_each) {
            VC_TRY(admit(spool, source_name, id - id_offset, row,
                         record + spool->format.position_offset));
        }
        if (has_trail) {
            memset(record + spool->format.boxed_offset, 0, VC_TRAIL * sizeof(float));
        }
        memcpy(record, &id, sizeof id);
        vc_copy_short(record + VC_RECORD_COORDINATES, row, row_size);
        first_id = vc_min(first_id, id);
        end_id = vc_max(end_id, id + 1);
    }
    spool->first_id = first_id;
    spool->end_id = end_id;
    spool->count += rows.count;
    spool->magnitude = vc_greater(spool->magnitude, vc_lesser(magnitude, VC_MAX_MAGNITUDE));
    return VICINO_OK;
}
