/* Splits work on float32 keys, one column for each axis and one of record numbers, whatever the
 * type of the points. Keys are offsets from a nearby origin, and are derived afresh for any part
 * that they no longer resolve. Their rounding can only move a point to a neighbouring leaf: boxes
 * are made from the records. */
#include "index/cell.h"

#include "base/memory.h"

/* An AVX2 packet is half a group, so groups are split once more. */
static const size_t SMALLEST_PART = VC_GROUP / 2;
/* Rows that are keyed together, so that their records stay in the cache from axis to axis. */
static const size_t KEYED_TOGETHER = 256;

/* A right part takes new columns while its left sibling stays in place. The columns in use at any
 * time belong to one path of the tree, on which a part has at most two thirds of its parent's rows
 * and its right part at most half: 2.5 times the capacity in all, plus each level's padding. */
static size_t key_count(size_t axes, size_t capacity) {
    const size_t levels = 65 - (size_t)__builtin_clzll(capacity);
    return (axes + 1) * (capacity * 5 / 2 + levels * (2 * VC_COLUMN_PADDING + VC_GROUP));
}

static size_t most_leaves(size_t leaf_size, size_t capacity) {
    return vc_div_up(capacity, leaf_size);
}

size_t vc_cell_memory(const vc_record_format *format, size_t leaf_size, size_t capacity) {
    const size_t axes = format->space->axes;
    return capacity * (format->size + sizeof(uint32_t)) +
           most_leaves(leaf_size, capacity) * sizeof(vc_cell_leaf) +
           (key_count(axes, capacity) + 3 * (capacity + VC_COLUMN_PADDING) + 2 * axes) *
               sizeof(float) +
           8 * VC_DISK_PAGE;
}

vicino_status vc_cell_allocate(vicino_context *ctx, vc_cell *cell, const vc_record_format *format,
                               size_t leaf_size, size_t capacity) {
    *cell = (vc_cell){.ctx = ctx,
                      .format = format,
                      .leaf_size = leaf_size,
                      .kernels = VC_KERNEL_FOR(vc_column_kernels, ctx->isa)};
    const char *purpose = "building the tree";
    const size_t axes = format->space->axes;
    VC_TRY(VC_NEW(ctx, cell->records, capacity * format->size, purpose));
    VC_TRY(VC_NEW(ctx, cell->order, capacity, purpose));
    VC_TRY(VC_NEW(ctx, cell->leaves, most_leaves(leaf_size, capacity), purpose));
    VC_TRY(VC_NEW(ctx, cell->keys, key_count(axes, capacity), purpose));
    VC_TRY(VC_NEW(ctx, cell->scratch, 3 * (capacity + VC_COLUMN_PADDING), purpose));
    return VC_NEW(ctx, cell->ranges, 2 * axes, purpose);
}

void vc_cell_free(vc_cell *cell) {
    void *blocks[] = {cell->records, cell->order,   cell->leaves,
                      cell->keys,    cell->scratch, cell->ranges};
    for (size_t i = 0; i < VC_COUNT_OF(blocks); i++) {
        vc_free(cell->ctx, blocks[i]);
    }
    *cell = (vc_cell){0};
}

static float *numbers_of(const vc_cell *cell, const vc_columns *part) {
    return part->values + cell->format->space->axes * part->stride;
}

VC_INLINE const char *record_of(const vc_cell *cell, const float *numbers, size_t row) {
    uint32_t number;
    memcpy(&number, numbers + row, sizeof number);
    return cell->records + number * cell->format->size;
}

/* Sets the keys to the offsets from the part's first point, times `scale`; returns the greatest. */
static double set_keys(const vc_cell *cell, const vc_columns *part, double scale) {
    const vc_record_format *format = cell->format;
    const float *numbers = numbers_of(cell, part);
    double greatest = 0;
    for (size_t first = 0; first < part->rows; first += KEYED_TOGETHER) {
        const size_t end = vc_min(first + KEYED_TOGETHER, part->rows);
        for (size_t axis = 0; axis < format->space->axes; axis++) {
            const double origin = vc_record_place(format, record_of(cell, numbers, 0), axis);
            float *keys = part->values + axis * part->stride;
            for (size_t row = first; row < end; row++) {
                const double offset =
                    (vc_record_place(format, record_of(cell, numbers, row), axis) - origin) * scale;
                keys[row] = (float)offset;
                greatest = vc_greater(greatest, fabs(offset));
            }
        }
    }
    return greatest;
}

/* False if all of the part's points are in one place. */
static bool derive_keys(const vc_cell *cell, const vc_columns *part) {
    const double greatest = set_keys(cell, part, 1);
    if (greatest > 0 && (greatest < 0x1p-60 || greatest > 0x1p60)) {
        set_keys(cell, part, ldexp(1, (int)vc_lesser(-ilogb(greatest), 1000)));
    }
    return greatest > 0;
}

/* False if the keys are too coarse to split by: under 2^12 float32 steps across the part. */
static bool find_widest_axis(const vc_cell *cell, const vc_columns *part, size_t *widest) {
    const size_t axes = cell->format->space->axes;
    const float *least = cell->ranges;
    const float *greatest = cell->ranges + axes;
    cell->kernels->ranges(part, axes, cell->ranges, cell->ranges + axes);
    double width = 0;
    double magnitude = 0x1p-90;
    size_t found = 0;
    for (size_t axis = 0; axis < axes; axis++) {
        const double extent = greatest[axis] - least[axis];
        found += (axis - found) * (extent > width); /* arithmetic, as a branch would be a toss-up */
        width = vc_greater(width, extent);
        magnitude = vc_greater(magnitude, fabsf(least[axis]));
    }
    *widest = found;
    return width > magnitude * 0x1p-12;
}

typedef struct part {
    vc_columns columns;
    size_t leaves;   /* that it will make; 0 inside a leaf */
    uint32_t depth;  /* of its own split */
    uint32_t before; /* depth of the split to its left */
    bool is_one_place;
} part;

/* Whole groups go left, in proportion to the leaves that they must fill. */
static size_t left_rows(const vc_cell *cell, const part *whole) {
    const size_t rows = whole->columns.rows;
    if (whole->leaves == 0) {
        return rows <= VC_GROUP ? SMALLEST_PART
                                : vc_div_up(vc_div_up(rows, VC_GROUP), 2) * VC_GROUP;
    }
    const size_t unit = vc_min(VC_GROUP, cell->leaf_size);
    return vc_div_up(vc_div_up(rows, unit) * vc_div_up(whole->leaves, 2), whole->leaves) * unit;
}

/* Splits off right parts until `whole` is the leftmost piece, and arranges all from the left. */
static void arrange(vc_cell *cell, part *whole, float *spare) {
    const size_t rows = whole->columns.rows;
    if (whole->leaves == 1) {
        cell->leaves[cell->leaf_count++] = (vc_cell_leaf){(uint32_t)rows, whole->before};
        whole->leaves = 0;
    }
    if (whole->leaves == 0 && (rows <= SMALLEST_PART || whole->is_one_place)) {
        vc_copy_short((char *)(cell->order + cell->ordered),
                      (const char *)numbers_of(cell, &whole->columns), rows * sizeof(float));
        cell->ordered += rows;
        return;
    }
    size_t axis = 0;
    if (!whole->is_one_place && !find_widest_axis(cell, &whole->columns, &axis)) {
        whole->is_one_place = !derive_keys(cell, &whole->columns);
        find_widest_axis(cell, &whole->columns, &axis);
    }
    const size_t column_count = cell->format->space->axes + 1;
    const size_t rank = left_rows(cell, whole);
    const size_t stride = vc_round_up(rows - rank, VC_COLUMN_PADDING) + VC_COLUMN_PADDING;
    part right = {{spare, stride, rows - rank},
                  whole->leaves / 2,
                  whole->depth + 1,
                  whole->depth,
                  whole->is_one_place};
    cell->kernels->split(&whole->columns, column_count, axis, rank, &right.columns, cell->scratch);
    whole->columns.rows = rank;
    whole->leaves -= right.leaves;
    whole->depth++;
    arrange(cell, whole, spare + column_count * stride);
    arrange(cell, &right, spare + column_count * stride);
}

void vc_cell_arrange(vc_cell *cell, size_t count) {
    const size_t stride = vc_round_up(count, VC_COLUMN_PADDING) + VC_COLUMN_PADDING;
    part whole = {{cell->keys, stride, count}, most_leaves(cell->leaf_size, count), 1, 0, false};
    float *numbers = numbers_of(cell, &whole.columns);
    for (uint32_t row = 0; row < count; row++) {
        memcpy(numbers + row, &row, sizeof row);
    }
    whole.is_one_place = !derive_keys(cell, &whole.columns);
    cell->leaf_count = 0;
    cell->ordered = 0;
    arrange(cell, &whole, numbers + stride);
}
