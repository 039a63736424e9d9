#include "io/read/formats/las_records.h"

#include <math.h>

#include "base/file.h"
#include "base/memory.h"
#include "io/read/columns/names.h"
#include "io/read/formats/fields.h"
#include "io/read/formats/words.h"

static const char PURPOSE[] = "a LAS header";

/* ---- Extra bytes ---------------------------------------------------------------------------- */

enum { HAS_NO_DATA = 1, HAS_SCALE = 8, HAS_SHIFT = 16 };

static bool clashes(const vc_table *table, vc_bytes name) {
    bool taken = vc_names_axis(name);
    for (size_t i = 0; i < table->column_count; i++) {
        taken |= vc_same_name(name, vc_bytes_of(vc_column_name(table, i)));
    }
    return taken;
}

/* A descriptor widens the value for no data to 64 bits. */
static uint64_t as_stored(const char *no_data, vc_type type) {
    char stored[sizeof(double)];
    memcpy(stored, no_data, sizeof stored);
    if (type == VC_F32) {
        vc_set_value(stored, VICINO_FLOAT32, 0, vc_double_at(no_data, 0));
    }
    return vc_whole_at(stored, 0, vc_type_size(type));
}

static vicino_status add_extra(vc_las_records *found, const char *descriptor, vc_las_extra extra) {
    vc_table *table = found->table;
    const uint64_t options = vc_whole_at(descriptor, VC_EXTRA_OPTIONS, 1);
    const uint32_t first = table->column_count;
    const vc_column values = {
        .type = extra.type, .offset = found->extra_begin, .size = vc_type_size(extra.type)};
    VC_TRY(vc_add_field(table, values, extra.name, extra.values, clashes(table, extra.name)));
    for (size_t i = 0; i < extra.values; i++) {
        vc_column *column = &table->columns[first + i];
        if (options & (HAS_SCALE | HAS_SHIFT)) {
            column->scale =
                options & HAS_SCALE ? vc_double_at(descriptor, VC_EXTRA_SCALE + 8 * i) : 1;
            column->shift =
                options & HAS_SHIFT ? vc_double_at(descriptor, VC_EXTRA_SHIFT + 8 * i) : 0;
            if (column->scale == 0 || !isfinite(column->scale) || !isfinite(column->shift)) {
                column->type = VC_OPAQUE;
            }
        }
        found->details[first + i] = (vc_record_detail){
            .has_no_data = options & HAS_NO_DATA,
            .no_data = as_stored(descriptor + VC_EXTRA_NO_DATA + 8 * i, extra.type)};
    }
    return VICINO_OK;
}

static vicino_status add_extras(vc_las_records *found, vc_bytes descriptors) {
    vc_table *table = found->table;
    const size_t count = descriptors.size / VC_EXTRA_DESCRIPTOR_SIZE;
    found->has_extras = true;
    VC_TRY(VC_NEW(table->ctx, found->details, table->column_count + VC_EXTRA_MOST_VALUES * count,
                  PURPOSE));
    for (size_t i = 0; i < count; i++) {
        const char *descriptor = descriptors.data + i * VC_EXTRA_DESCRIPTOR_SIZE;
        const vc_las_extra extra = vc_las_extra_of(descriptor);
        const uint32_t end = found->extra_begin + extra.size;
        if (!extra.is_known || end > found->extra_end) {
            break;
        }
        VC_TRY(extra.type == VC_OPAQUE ? VICINO_OK : add_extra(found, descriptor, extra));
        found->extra_begin = end;
    }
    return VICINO_OK;
}

/* ---- The reference system ------------------------------------------------------------------- */

/* The value of a GeoTIFF key, or 0. After a header of the same size, each is four 16-bit numbers:
 * its id, where its value is if not here, a count, and the value. */
static uint64_t geo_key(vc_bytes keys, uint64_t id) {
    for (size_t at = 8; at + 8 <= keys.size; at += 8) {
        if (vc_whole_at(keys.data, at, 4) == id) {
            return vc_whole_at(keys.data, at + 6, 2);
        }
    }
    return 0;
}

static bool keys_say_degrees(vc_bytes keys) {
    enum { MODEL = 1024, GEOGRAPHIC_SYSTEM = 2048, ANGLE_UNIT = 2054, PROJECTED_SYSTEM = 3072 };
    enum { GEOGRAPHIC_MODEL = 2, RADIAN = 9101, GRAD = 9105, USER_DEFINED = 32767 };
    const uint64_t model = geo_key(keys, MODEL);
    const uint64_t projected = geo_key(keys, PROJECTED_SYSTEM);
    const uint64_t unit = geo_key(keys, ANGLE_UNIT);
    const bool geographic = model ? model == GEOGRAPHIC_MODEL && projected % USER_DEFINED == 0
                                  : geo_key(keys, GEOGRAPHIC_SYSTEM) && !projected;
    return geographic && unit != RADIAN && unit != GRAD;
}

/* A projected system holds the geographic one on which it is based. */
static bool wkt_says_degrees(vc_bytes wkt) {
    return (vc_contains(wkt, "GEOGCS") || vc_contains(wkt, "ellipsoidal")) &&
           !vc_contains(wkt, "PROJCS") && !vc_contains(wkt, "PROJCRS") &&
           !vc_contains(wkt, "PROJECTEDCRS");
}

/* ---- Finding the records -------------------------------------------------------------------- */

enum { WKT = 2112, GEO_KEYS = 34735, LONGEST_RECORD = UINT16_MAX };

/* The id of a record that is wanted, and otherwise 0. */
static uint64_t wanted_id(const vc_las_records *found, const char *header) {
    const uint64_t id = vc_vlr_id(header);
    const bool is_wanted = id == WKT || id == GEO_KEYS
                               ? vc_vlr_is_by(header, "LASF_Projection")
                               : vc_vlr_describes_extras(header) && !found->has_extras;
    return is_wanted ? id : 0;
}

static vicino_status use_record(vc_las_records *found, uint64_t id, vc_bytes content) {
    if (id == GEO_KEYS) {
        found->has_keys = true;
        found->keys_say_degrees = keys_say_degrees(content);
    } else if (id == WKT && vc_contains(content, "[")) {
        found->has_wkt = true;
        found->wkt_says_degrees = wkt_says_degrees(content);
    }
    return id == VC_VLR_EXTRAS_ID ? add_extras(found, content) : VICINO_OK;
}

vicino_status vc_las_read_records(vc_las_records *found, uint64_t count, uint64_t end) {
    static const char PART[] = "the records before its points";
    vc_stream *stream = found->table->stream;
    for (; count && stream->position + VC_VLR_HEADER_SIZE <= end; count--) {
        char header[VC_VLR_HEADER_SIZE];
        VC_TRY(vc_stream_take(stream, header, sizeof header, PART));
        const size_t size = vc_min(vc_whole_at(header, VC_VLR_LENGTH, 2), end - stream->position);
        vc_bytes content;
        VC_TRY(vc_stream_peek(stream, size, &content));
        content.size = vc_min(content.size, size);
        VC_TRY(use_record(found, wanted_id(found, header), content));
        VC_TRY(vc_stream_take(stream, NULL, size, PART));
    }
    return vc_stream_take(stream, NULL, end - stream->position, PART);
}

static vicino_status use_extended_record(vc_las_records *found, uint64_t id, uint64_t offset,
                                         size_t size) {
    const vc_stream *stream = found->table->stream;
    char *content = NULL;
    VC_TRY(VC_NEW(stream->ctx, content, size, PURPOSE));
    vicino_status status =
        vc_read_at(stream->ctx, stream->fd, content, size, stream->origin + offset, stream->name);
    if (status == VICINO_OK) {
        status = use_record(found, id, (vc_bytes){content, size});
    }
    vc_free(stream->ctx, content);
    return status;
}

vicino_status vc_las_read_extended_records(vc_las_records *found, uint64_t count, uint64_t offset) {
    enum { MOST_RECORDS = 65536 };
    const vc_stream *stream = found->table->stream;
    if (stream->size == VC_UNKNOWN || offset < stream->position || offset > stream->size) {
        return VICINO_OK;
    }
    for (count = vc_min(count, MOST_RECORDS); count && stream->size - offset >= VC_EVLR_HEADER_SIZE;
         count--) {
        char header[VC_EVLR_HEADER_SIZE];
        VC_TRY(vc_read_at(stream->ctx, stream->fd, header, sizeof header, stream->origin + offset,
                          stream->name));
        offset += sizeof header;
        const size_t size = vc_min(vc_whole_at(header, VC_VLR_LENGTH, 8), stream->size - offset);
        const uint64_t id = wanted_id(found, header);
        if (id && size) {
            VC_TRY(use_extended_record(found, id, offset, vc_min(size, LONGEST_RECORD)));
        }
        offset += size;
    }
    return VICINO_OK;
}
