/* Whole rows as LAS: each point's record as it was, with the new columns as further extra bytes.
 *
 * The header and the variable-length records are those of the first input. Those that describe its
 * compression or the places of its points are dropped, and that of the extra bytes is written anew.
 * The header is written again at the end, when the counts and the bounds are known.
 */
#include <inttypes.h>

#include "base/memory.h"
#include "io/rows/las_extras.h"
#include "io/rows/output.h"

static const char PURPOSE[] = "writing LAS";

typedef struct worker_tally {
    _Alignas(64) vc_las_tally tally;
} worker_tally;

typedef struct las_state {
    vc_las_header input;
    vc_las_header header;
    vc_las_extras extras;
    size_t point_size;
    unsigned return_mask;
    unsigned greatest_class;
    worker_tally tallies[];
} las_state;

/* ---- Variable-length records ---- */

/* Steps through the records before the points, or the extended ones after them. */
typedef struct walk {
    const vc_row_file *file;
    size_t header_size;
    uint64_t left;
    uint64_t begin; /* of the current record, with its header */
    uint64_t end;
    char header[VC_EVLR_HEADER_SIZE];
} walk;

static walk walk_records(const vc_row_file *file, const vc_las_header *header, bool extended) {
    const vc_las_extent extent = extended
                                     ? vc_las_extended_records(header)
                                     : (vc_las_extent){vc_las_get(header, VC_LAS_HEADER_SIZE),
                                                       vc_las_get(header, VC_LAS_RECORD_COUNT)};
    return (walk){file, extended ? VC_EVLR_HEADER_SIZE : VC_VLR_HEADER_SIZE, extent.count,
                  .end = extent.offset};
}

static vicino_status step(walk *at) {
    at->left--;
    at->begin = at->end;
    VC_TRY(vc_row_file_read(at->file, at->begin, at->header, at->header_size));
    const size_t length_size = at->header_size == VC_VLR_HEADER_SIZE ? 2 : 8;
    at->end +=
        at->header_size + vc_min(vc_whole_at(at->header, VC_VLR_LENGTH, length_size), INT64_MAX);
    char last;
    return vc_row_file_read(at->file, at->end - 1, &last, 1);
}

/* Exactly, since what it names is dropped. */
static bool is_by(const walk *at, const char *user) {
    return strncmp(at->header + VC_VLR_USER, user, VC_VLR_ID - VC_VLR_USER) == 0;
}

static bool rewrites_extras(const vc_row_output *out) {
    const vc_las_extras *extras = &((const las_state *)out->state)->extras;
    return vc_las_added_count(out->plan) || (extras->is_merged && extras->size);
}

/* The spatial index of LAStools lists points by their numbers. */
static bool is_dropped(const vc_row_output *out, const walk *at) {
    enum { SPATIAL_INDEX = 30 };
    const bool is_renumbered =
        out->plan->request.reshaped_by || out->end_file - out->first_file > 1;
    return is_by(at, "laszip encoded") || is_by(at, "copc") ||
           (vc_vlr_describes_extras(at->header) && rewrites_extras(out)) ||
           (is_renumbered && is_by(at, "LAStools") && vc_vlr_id(at->header) == SPATIAL_INDEX);
}

static vicino_status read_header(const vc_row_file *file, vc_las_header *header) {
    *header = (vc_las_header){0};
    return vc_row_file_read(file, 0, header->bytes,
                            vc_clamp(file->stored->head_size, 1, sizeof header->bytes));
}

/* The first description counts, as it does in reading. The caller frees `extras->descriptors`. */
static vicino_status read_extras(const vc_row_file *file, const vc_las_header *header,
                                 vc_las_extras *extras) {
    for (int extended = 0; extended < 2; extended++) {
        for (walk at = walk_records(file, header, extended); at.left && !extras->descriptors;) {
            VC_TRY(step(&at));
            if (vc_vlr_describes_extras(at.header)) {
                extras->size = vc_min(at.end - at.begin - at.header_size, UINT16_MAX);
                VC_TRY(VC_NEW(file->table->ctx, extras->descriptors, extras->size, PURPOSE));
                return vc_row_file_read(file, at.begin + at.header_size, extras->descriptors,
                                        extras->size);
            }
        }
    }
    return VICINO_OK;
}

static vicino_status put_extras(const vc_row_output *out, const vc_las_extras *extras) {
    static const char DESCRIPTION[] = "Extra Bytes Record";
    char header[VC_VLR_HEADER_SIZE] = {[VC_VLR_ID] = VC_VLR_EXTRAS_ID};
    const uint16_t length = (uint16_t)extras->new_size;
    memcpy(header + VC_VLR_USER, VC_VLR_EXTRAS_USER, sizeof VC_VLR_EXTRAS_USER);
    memcpy(header + VC_VLR_LENGTH, &length, sizeof length);
    memcpy(header + VC_VLR_DESCRIPTION, DESCRIPTION, sizeof DESCRIPTION);
    VC_TRY(vc_buffer_put(out->buffer, header, sizeof header));
    return vc_buffer_put(out->buffer, extras->new_descriptors, extras->new_size);
}

/* ---- Before the points ---- */

/* Writes what follows the header's known part, unless `writes` is false, and sets the header's
 * account of it. Some programs keep data of their own between the records and the points. */
static vicino_status put_records(vc_row_output *out, bool writes) {
    las_state *las = out->state;
    walk at = walk_records(&out->first, &las->input, false);
    uint64_t size = at.end;
    uint64_t count = 0;
    VC_TRY(writes
               ? vc_row_file_copy(&out->first, vc_min(size, sizeof las->header), size, out->buffer)
               : VICINO_OK);
    while (at.left) {
        VC_TRY(step(&at));
        if (!is_dropped(out, &at)) {
            size += at.end - at.begin;
            count++;
            VC_TRY(writes ? vc_row_file_copy(&out->first, at.begin, at.end, out->buffer)
                          : VICINO_OK);
        }
    }
    if (rewrites_extras(out)) {
        size += VC_VLR_HEADER_SIZE + las->extras.new_size;
        count++;
        VC_TRY(writes ? put_extras(out, &las->extras) : VICINO_OK);
    }
    const uint64_t head_size = out->first.stored->head_size;
    vc_las_set(&las->header, VC_LAS_RECORD_COUNT, count);
    vc_las_set(&las->header, VC_LAS_POINTS_OFFSET, size + head_size - at.end);
    return writes ? vc_row_file_copy(&out->first, at.end, head_size, out->buffer) : VICINO_OK;
}

static size_t known_size(const vc_las_header *header) {
    return vc_min(vc_las_get(header, VC_LAS_HEADER_SIZE), sizeof *header);
}

static vicino_status begin_las(vc_row_output *out) {
    vicino_context *ctx = out->plan->ctx;
    VC_TRY(vc_allocate(ctx, &out->state, 1,
                       sizeof(las_state) + out->from->worker_count * sizeof(worker_tally),
                       PURPOSE));
    las_state *las = out->state;
    VC_TRY(read_header(&out->first, &las->input));
    VC_TRY(read_extras(&out->first, &las->input, &las->extras));
    las->extras.is_merged = out->end_file - out->first_file > 1;
    VC_TRY(vc_las_extras_add(&las->extras, &las->input, out->plan, out->first.table));
    if (out->rows > UINT32_MAX && vc_las_get(&las->input, VC_LAS_MINOR_VERSION) < 4) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT,
                       "%s would have %" PRIu64 " points, which only LAS 1.4 can count: write to a "
                       "directory",
                       out->output.destination.name, out->rows);
    }
    las->header = las->input;
    las->point_size =
        las->extras.kept_size + (vc_las_added_count(out->plan) ? out->plan->added_size : 0);
    las->greatest_class = vc_las_greatest_class(out->first.table);
    las->return_mask = vc_las_format_of(&las->input).is_extended ? 15 : 7;
    vc_las_set(&las->header, VC_LAS_FORMAT, vc_las_format_number(&las->input));
    vc_las_set(&las->header, VC_LAS_POINT_SIZE, las->point_size);
    VC_TRY(put_records(out, false));
    VC_TRY(vc_output_begin(&out->output, VC_SIZE_UNKNOWN, true));
    VC_TRY(vc_buffer_put(out->buffer, las->header.bytes, known_size(&las->header)));
    return put_records(out, true);
}

/* ---- The points ---- */

static vicino_status enter_las(vc_row_output *out) {
    const las_state *las = out->state;
    if (out->file.stored == out->first.stored) {
        return VICINO_OK;
    }
    vc_las_header header;
    vc_las_extras extras = {0};
    VC_TRY(read_header(&out->file, &header));
    const vicino_status status = read_extras(&out->file, &header, &extras);
    const bool is_like = status == VICINO_OK && vc_las_same_points(&header, &las->input) &&
                         vc_las_same_extras(&extras, &las->extras) &&
                         !vc_las_get(&header, VC_LAS_WAVEFORMS_OFFSET);
    vc_free(out->plan->ctx, extras.descriptors);
    VC_TRY(status);
    return is_like ? VICINO_OK : vc_refuse_unlike_las(out->file.table, out->first.table);
}

static vicino_status encode_las(const vc_row_output *out, vc_row_worker *worker,
                                const vc_joined_row *row) {
    las_state *las = out->state;
    const vc_las_extras *extras = &las->extras;
    vc_write_buffer *buffer = worker->buffer;
    const uint64_t *class = out->plan->request.las_class;
    VC_TRY(vc_buffer_reserve(buffer, las->point_size));
    char *point = buffer->at;
    vc_las_count(&las->tallies[worker->number].tally, row->stored.bytes, las->return_mask);
    for (const vc_las_span *span = extras->spans; span < extras->spans + extras->span_count;
         span++) {
        buffer->at = mempcpy(buffer->at, row->stored.bytes + span->offset, span->size);
    }
    if (!class) {
        vc_put_added(out->plan, row, buffer->at);
    } else if (vc_joined_value(row, 0) > 0) {
        vc_las_set_class(point, las->greatest_class, *class);
    }
    buffer->at = point + las->point_size;
    return VICINO_OK;
}

/* ---- After the points ---- */

static vicino_status finish_las(vc_row_output *out) {
    las_state *las = out->state;
    vc_las_header *header = &las->header;
    const uint64_t first = vc_las_get(header, VC_LAS_POINTS_OFFSET) +
                           out->rows * vc_las_get(header, VC_LAS_POINT_SIZE);
    uint64_t offset = first;
    uint64_t count = 0;
    for (walk at = walk_records(&out->first, &las->input, true); at.left;) {
        VC_TRY(step(&at));
        if (at.begin == vc_las_get(&las->input, VC_LAS_WAVEFORMS_OFFSET)) {
            vc_las_set(header, VC_LAS_WAVEFORMS_OFFSET, offset);
        }
        if (!is_dropped(out, &at)) {
            VC_TRY(vc_row_file_copy(&out->first, at.begin, at.end, out->buffer));
            offset += at.end - at.begin;
            count++;
        }
    }
    vc_las_set(header, VC_LAS_EXTENDED_OFFSET, count ? first : 0);
    vc_las_set(header, VC_LAS_EXTENDED_COUNT, count);
    vc_las_tally tally = {0};
    for (size_t i = 0; i < out->from->worker_count; i++) {
        vc_las_add_tally(&tally, &las->tallies[i].tally);
    }
    vc_las_set_tally(header, &tally);
    return vc_row_output_finish(out, header->bytes, known_size(header));
}

static void release_las(vc_row_output *out) {
    vc_las_extras_free(out->plan->ctx, &((las_state *)out->state)->extras);
}

const vc_row_encoder vc_las_rows = {.begin = begin_las,
                                    .enter = enter_las,
                                    .encode = encode_las,
                                    .finish = finish_las,
                                    .release = release_las};
