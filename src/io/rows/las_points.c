#include "io/rows/las_points.h"

#include "io/rows/columns.h"

enum { AT_LEGACY_RETURNS = 111, AT_RETURNS = 255 };

vc_las_extent vc_las_extended_records(const vc_las_header *header) {
    enum { WAVEFORMS_ARE_EXTERNAL = 4 };
    const uint64_t count = vc_las_get(header, VC_LAS_EXTENDED_COUNT);
    const uint64_t waveforms = vc_las_get(header, VC_LAS_WAVEFORMS_OFFSET);
    const bool are_external = vc_las_get(header, VC_LAS_ENCODING) & WAVEFORMS_ARE_EXTERNAL;
    return count ? (vc_las_extent){vc_las_get(header, VC_LAS_EXTENDED_OFFSET), count}
                 : (vc_las_extent){waveforms, waveforms && !are_external};
}

bool vc_las_same_points(const vc_las_header *a, const vc_las_header *b) {
    enum { TIME_IS_STANDARD = 1 };
    const uint64_t encodings = vc_las_get(a, VC_LAS_ENCODING) ^ vc_las_get(b, VC_LAS_ENCODING);
    return vc_las_format_number(a) == vc_las_format_number(b) && !(encodings & TIME_IS_STANDARD) &&
           vc_las_get(a, VC_LAS_POINT_SIZE) == vc_las_get(b, VC_LAS_POINT_SIZE) &&
           memcmp(a->bytes + VC_LAS_SCALES, b->bytes + VC_LAS_SCALES,
                  VC_LAS_BOUNDS - VC_LAS_SCALES) == 0;
}

/* ---- Counts and bounds ---- */

void vc_las_add_tally(vc_las_tally *sum, const vc_las_tally *part) {
    sum->points += part->points;
    for (size_t i = 0; i < VC_COUNT_OF(sum->by_return); i++) {
        sum->by_return[i] += part->by_return[i];
    }
    for (size_t axis = 0; axis < 3; axis++) {
        sum->least[axis] = (uint32_t)vc_max(sum->least[axis], part->least[axis]);
        sum->greatest[axis] = (uint32_t)vc_max(sum->greatest[axis], part->greatest[axis]);
    }
}

static void set_bounds(vc_las_header *header, const vc_las_tally *tally) {
    for (size_t axis = 0; axis < 3; axis++) {
        const double scale = vc_value_at(header->bytes + VC_LAS_SCALES, VICINO_FLOAT64, axis);
        const double shift = vc_value_at(header->bytes + VC_LAS_SHIFTS, VICINO_FLOAT64, axis);
        const double a = (int32_t)(~tally->least[axis] ^ 0x80000000U) * scale + shift;
        const double b = (int32_t)(tally->greatest[axis] ^ 0x80000000U) * scale + shift;
        char *bounds = header->bytes + VC_LAS_BOUNDS;
        vc_set_value(bounds, VICINO_FLOAT64, 2 * axis, tally->points ? vc_greater(a, b) : 0);
        vc_set_value(bounds, VICINO_FLOAT64, 2 * axis + 1, tally->points ? vc_lesser(a, b) : 0);
    }
}

/* LAS 1.4 has its older counts at zero unless an older reader could take the file. */
void vc_las_set_tally(vc_las_header *header, const vc_las_tally *tally) {
    const bool is_modern = vc_las_has(header, VC_LAS_COUNT);
    const bool has_legacy =
        !is_modern || (!vc_las_format_of(header).is_extended && tally->points <= UINT32_MAX);
    vc_las_set(header, VC_LAS_LEGACY_COUNT, has_legacy ? tally->points : 0);
    for (size_t i = 0; i < 5; i++) {
        const uint32_t count = has_legacy ? (uint32_t)tally->by_return[i + 1] : 0;
        memcpy(header->bytes + AT_LEGACY_RETURNS + i * sizeof count, &count, sizeof count);
    }
    vc_las_set(header, VC_LAS_COUNT, tally->points);
    if (is_modern) {
        memcpy(header->bytes + AT_RETURNS, tally->by_return + 1, 15 * sizeof(uint64_t));
    }
    set_bounds(header, tally);
}

/* ---- Columns ---- */

unsigned vc_las_greatest_class(const vc_table *table) {
    return table->columns[vc_column_named(table, "classification")].bits ? 31 : UINT8_MAX;
}

vicino_status vc_las_add_minor_fields(vc_table *table) {
    /* For the point formats up to 5, and then for the later ones. */
    static const struct {
        const char *name;
        struct {
            vc_type type;
            uint8_t offset, bits, lowest_bit;
        } in[2];
    } FIELDS[] = {{"number_of_returns", {{VC_U8, 14, 3, 3}, {VC_U8, 14, 4, 4}}},
                  {"scan_direction_flag", {{VC_U8, 14, 1, 6}, {VC_U8, 15, 1, 6}}},
                  {"edge_of_flight_line", {{VC_U8, 14, 1, 7}, {VC_U8, 15, 1, 7}}},
                  {"synthetic", {{VC_U8, 15, 1, 5}, {VC_U8, 15, 1, 0}}},
                  {"key_point", {{VC_U8, 15, 1, 6}, {VC_U8, 15, 1, 1}}},
                  {"overlap", {{VC_U8, 0, 0, 0}, {VC_U8, 15, 1, 3}}},
                  {"scanner_channel", {{VC_U8, 0, 0, 0}, {VC_U8, 15, 2, 4}}},
                  {"scan_angle_rank", {{VC_I8, 16, 0, 0}, {VC_U8, 0, 0, 0}}},
                  {"scan_angle", {{VC_U8, 0, 0, 0}, {VC_I16, 18, 0, 0}}}};
    const bool is_extended = vc_las_greatest_class(table) == UINT8_MAX;
    for (size_t i = 0; i < VC_COUNT_OF(FIELDS); i++) {
        const vc_column column = {.type = FIELDS[i].in[is_extended].type,
                                  .offset = FIELDS[i].in[is_extended].offset,
                                  .size = vc_type_size(FIELDS[i].in[is_extended].type),
                                  .bits = FIELDS[i].in[is_extended].bits,
                                  .lowest_bit = FIELDS[i].in[is_extended].lowest_bit};
        if (column.offset && vc_column_named(table, FIELDS[i].name) == VC_UNUSED) {
            VC_TRY(vc_table_add(table, column, vc_bytes_of(FIELDS[i].name)));
        }
    }
    return VICINO_OK;
}
