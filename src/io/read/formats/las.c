/* LAS 1.0 to 1.5, point formats 0 to 10. A coordinate is integer * scale + offset, in float64.
 * LAZ differs only in its point records, which the converter decodes. */
#include <inttypes.h>
#include <math.h>

#include "base/memory.h"
#include "io/convert/laz_stream.h"
#include "io/read/formats/format.h"
#include "io/read/formats/las_records.h"

enum { SYSTEM_IS_WKT = 16 };

static vicino_status add_axes(vc_table *table, const vc_las_header *header) {
    for (uint32_t axis = 0; axis < 3; axis++) {
        vc_column column = {.type = VC_I32, .offset = 4 * axis, .size = 4};
        memcpy(&column.scale, header->bytes + VC_LAS_SCALES + 8 * axis, sizeof column.scale);
        memcpy(&column.shift, header->bytes + VC_LAS_SHIFTS + 8 * axis, sizeof column.shift);
        if (column.scale == 0 || !isfinite(column.scale) || !isfinite(column.shift)) {
            return vc_refuse(table,
                             " has a damaged LAS header: %c has the scale %g and the offset %g",
                             "xyz"[axis], column.scale, column.shift);
        }
        VC_TRY(vc_table_add(table, column, (vc_bytes){&"xyz"[axis], 1}));
    }
    return VICINO_OK;
}

static vicino_status add_attributes(vc_table *table, const vc_las_point_format *has) {
    const bool extended = has->is_extended;
    const struct {
        const char *name;
        vc_type type;
        uint32_t offset;
        uint8_t bits;
    } fields[] = {
        {"intensity", VC_U16, 12, 0},
        {"return_number", VC_U8, 14, extended ? 4 : 3},
        {"classification", VC_U8, extended ? 16 : 15, extended ? 0 : 5},
        {"user_data", VC_U8, 17, 0},
        {"point_source_id", VC_U16, extended ? 20 : 18, 0},
        {"gps_time", VC_F64, has->time, 0},
        {"red", VC_U16, has->colour, 0},
        {"green", VC_U16, has->colour ? has->colour + 2 : 0, 0},
        {"blue", VC_U16, has->colour ? has->colour + 4 : 0, 0},
        {"nir", VC_U16, has->infrared, 0},
    };
    for (size_t i = 0; i < VC_COUNT_OF(fields); i++) {
        const vc_column column = {.type = fields[i].type,
                                  .offset = fields[i].offset,
                                  .size = vc_type_size(fields[i].type),
                                  .bits = fields[i].bits};
        if (column.offset) {
            VC_TRY(vc_table_add(table, column, vc_bytes_of(fields[i].name)));
        }
    }
    const vc_column withheld = {
        .type = VC_U8, .offset = 15, .size = 1, .bits = 1, .lowest_bit = extended ? 2 : 7};
    return vc_table_add(table, withheld, vc_bytes_of("withheld"));
}

static vicino_status read_header(vc_table *table, vc_las_header *header) {
    VC_TRY(vc_stream_take(table->stream, header->bytes, VC_LAS_SHORTEST_HEADER, "its LAS header"));
    if (memcmp(header->bytes, "LASF", 4) != 0) {
        return vc_refuse(table, " is not a LAS file: %s", "give its --format");
    }
    const uint64_t major = vc_las_get(header, VC_LAS_MAJOR_VERSION);
    const uint64_t minor = vc_las_get(header, VC_LAS_MINOR_VERSION);
    if (major != 1 || minor > 5) {
        return vc_refuse(table,
                         " is LAS %" PRIu64 ".%" PRIu64
                         ", and vicino reads 1.0 to 1.5: save it as one of those",
                         major, minor);
    }
    const uint64_t size = vc_las_get(header, VC_LAS_HEADER_SIZE);
    const uint64_t points = vc_las_get(header, VC_LAS_POINTS_OFFSET);
    if (size < (minor >= 4 ? sizeof *header : VC_LAS_SHORTEST_HEADER) || points < size) {
        return vc_refuse(table,
                         " has a damaged LAS header: it claims %" PRIu64
                         " bytes, and points from byte %" PRIu64,
                         size, points);
    }
    const uint64_t known = vc_min(size, sizeof *header);
    VC_TRY(vc_stream_take(table->stream, header->bytes + VC_LAS_SHORTEST_HEADER,
                          known - VC_LAS_SHORTEST_HEADER, "its LAS header"));
    return vc_stream_take(table->stream, NULL, size - known, "its LAS header");
}

/* Some programs name a geographic system and then write metres. */
static bool is_in_degrees(const vc_las_header *header, const vc_las_records *found) {
    for (size_t i = 0; i < 4; i++) {
        if (fabs(vc_double_at(header->bytes, VC_LAS_BOUNDS + 8 * i)) > 360) {
            return false;
        }
    }
    const bool prefers_wkt =
        vc_las_get(header, VC_LAS_ENCODING) & SYSTEM_IS_WKT || !found->has_keys;
    return found->has_wkt && prefers_wkt ? found->wkt_says_degrees : found->keys_say_degrees;
}

static vicino_status open_points(const vc_las_header *header, vc_las_records *found) {
    const uint64_t extended_records = vc_las_get(header, VC_LAS_EXTENDED_COUNT);
    VC_TRY(vc_las_read_records(found, vc_las_get(header, VC_LAS_RECORD_COUNT),
                               vc_las_get(header, VC_LAS_POINTS_OFFSET)));
    VC_TRY(vc_las_read_extended_records(found, extended_records,
                                        vc_las_get(header, VC_LAS_EXTENDED_OFFSET)));
    found->table->in_degrees = is_in_degrees(header, found);
    if (vc_las_get(header, VC_LAS_FORMAT) & VC_LAS_COMPRESSED) {
        VC_TRY(vc_stream_decode_laz(&found->table->stream, found->table->rows));
    }
    const bool more_follows = vc_las_get(header, VC_LAS_WAVEFORMS_OFFSET) || extended_records;
    return vc_read_as_records(
        found->table, (vc_record_layout){.size = found->extra_end,
                                         .tail = more_follows ? VC_TAIL_EXPECTED : VC_TAIL_SUSPECT,
                                         .details = found->details});
}

/* The table of a LAZ file's chunks is at its end, so the converter needs a regular file. */
static vicino_status prepare_stream(vc_table *table) {
    enum { AT_FORMAT = VC_LAS_FORMAT / 16 };
    vc_bytes head;
    VC_TRY(vc_stream_peek(table->stream, AT_FORMAT + 1, &head));
    const bool is_laz = head.size > AT_FORMAT && head.data[AT_FORMAT] & VC_LAS_COMPRESSED;
    table->format = is_laz ? "laz" : "las";
    uint64_t beyond = 0;
    return is_laz && table->stream->size == VC_UNKNOWN
               ? vc_stream_spool(&table->stream, VC_UNKNOWN, &beyond)
               : VICINO_OK;
}

vicino_status vc_open_las(vc_table *table) {
    VC_TRY(prepare_stream(table));
    vc_stream_remember(table->stream);
    vc_las_header *header = &(vc_las_header){0};
    VC_TRY(read_header(table, header));
    const vc_las_point_format format = vc_las_format_of(header);
    const uint64_t size = vc_las_get(header, VC_LAS_POINT_SIZE);
    if (format.size == 0 || size < format.size) {
        return vc_refuse(table,
                         " has a damaged LAS header: there is no point format %" PRIu64
                         " with records of %" PRIu64 " bytes",
                         vc_las_format_number(header), size);
    }
    const uint64_t legacy_count = vc_las_get(header, VC_LAS_LEGACY_COUNT);
    const uint64_t count = vc_las_get(header, VC_LAS_COUNT);
    table->rows = legacy_count ? legacy_count : count;
    if (count && count != table->rows) {
        vc_phrase_add(&table->remark,
                      "its header counts both %" PRIu64 " and %" PRIu64 " points; reading the "
                      "first number, as the LAS standard says",
                      legacy_count, count);
    }
    table->evident_columns = true;
    VC_TRY(add_axes(table, header));
    VC_TRY(add_attributes(table, &format));
    vc_las_records found = {
        .table = table, .extra_begin = format.size, .extra_end = (uint32_t)size};
    const vicino_status status = open_points(header, &found);
    vc_free(table->ctx, found.details);
    return status;
}
