#include "io/rows/las_extras.h"

#include <stdio.h>

#include "base/memory.h"

static const char PURPOSE[] = "writing LAS";

/* Offsets in a descriptor. */
enum { AT_TYPE = 2, AT_OPTIONS = 3, AT_NAME = 4, AT_LEAST = 64, AT_SCALE = 112 };
enum { AT_DESCRIPTION = 160, DESCRIPTOR_SIZE = 192, HAS_RANGE = 2 | 4 };

/* The bytes that a descriptor stands for, or 0 if its type is unknown. Types 11 to 30 are pairs and
 * triples of the first ten, and type 0 is plain bytes. */
static size_t described_size(const char *descriptor) {
    static const uint8_t SIZES[] = {1, 1, 2, 2, 4, 4, 8, 8, 4, 8};
    const size_t code = (uint8_t)descriptor[AT_TYPE];
    return code == 0    ? (uint8_t)descriptor[AT_OPTIONS]
           : code <= 30 ? SIZES[(code - 1) % 10] * ((code - 1) / 10 + 1)
                        : 0;
}

static vicino_status add_descriptor(vicino_context *ctx, vc_las_extras *extras, const char *bytes) {
    VC_TRY(VC_GROW(ctx, extras->new_descriptors, extras->new_size + DESCRIPTOR_SIZE, PURPOSE));
    memcpy(extras->new_descriptors + extras->new_size, bytes, DESCRIPTOR_SIZE);
    if (extras->is_merged && bytes[AT_TYPE]) {
        extras->new_descriptors[extras->new_size + AT_OPTIONS] &= (char)~HAS_RANGE;
    }
    extras->new_size += DESCRIPTOR_SIZE;
    return VICINO_OK;
}

static vicino_status keep_bytes(vicino_context *ctx, vc_las_extras *extras, vc_las_span span) {
    vc_las_span *last = extras->span_count ? &extras->spans[extras->span_count - 1] : NULL;
    extras->kept_size += span.size;
    if (last && last->offset + last->size == span.offset) {
        last->size += span.size;
        return VICINO_OK;
    }
    VC_TRY(VC_GROW(ctx, extras->spans, extras->span_count + 1, PURPOSE));
    extras->spans[extras->span_count++] = span;
    return VICINO_OK;
}

/* Sets `*end` to where the bytes that have descriptors end. */
static vicino_status keep_described(vc_las_extras *extras, const vc_rows_plan *plan,
                                    const vc_table *table, size_t *end) {
    for (size_t at = 0; at + DESCRIPTOR_SIZE <= extras->size; at += DESCRIPTOR_SIZE) {
        const char *descriptor = extras->descriptors + at;
        const vc_las_span span = {*end, described_size(descriptor)};
        if ((span.size == 0 && descriptor[AT_TYPE]) || span.size > table->form.record_size - *end) {
            break;
        }
        *end += span.size;
        char name[VC_LAS_NAME_SIZE + 1] = "";
        const char *text = descriptor + AT_NAME;
        const vc_bytes trimmed = vc_trimmed(text, text + strnlen(text, VC_LAS_NAME_SIZE));
        memcpy(name, trimmed.data, trimmed.size);
        if (plan->request.las_class || vc_column_named(plan->added, name) == VC_UNUSED) {
            VC_TRY(add_descriptor(plan->ctx, extras, descriptor));
            VC_TRY(keep_bytes(plan->ctx, extras, span));
        } else if (!(plan->options->flags & VICINO_OVERWRITE)) {
            return vc_refuse(table, " already has extra bytes named %s: drop them with --overwrite",
                             vc_excerpt_of(name, strlen(name)).text);
        }
    }
    return VICINO_OK;
}

/* Descriptors follow one another without gaps, so the new ones can only come after these. Readers
 * differ on a length that has the bits of a scale or an offset, so none is above 7. */
static vicino_status keep_undescribed(vicino_context *ctx, vc_las_extras *extras,
                                      vc_las_span rest) {
    enum { FEW = 64, SHORT = 7, LONG = 0xe7 };
    VC_TRY(keep_bytes(ctx, extras, rest));
    for (size_t done = 0; done < rest.size;) {
        const size_t left = rest.size - done;
        const size_t size = left >= FEW ? vc_min(left, LONG) & LONG : vc_min(left, SHORT);
        char descriptor[DESCRIPTOR_SIZE] = {[AT_OPTIONS] = (char)size};
        (void)snprintf(descriptor + AT_NAME, VC_LAS_NAME_SIZE, "undescribed_%zu",
                       rest.offset + done);
        VC_TRY(add_descriptor(ctx, extras, descriptor));
        done += size;
    }
    return VICINO_OK;
}

static vicino_status describe_added(vc_las_extras *extras, const vc_rows_plan *plan,
                                    const vc_table *table, size_t standard_size) {
    static const char CODES[] = {
        [VC_U8] = 1,  [VC_I8] = 2,  [VC_U16] = 3, [VC_I16] = 4, [VC_U32] = 5,
        [VC_I32] = 6, [VC_U64] = 7, [VC_I64] = 8, [VC_F32] = 9, [VC_F64] = 10};
    const vc_table *added = plan->added;
    for (size_t i = 0; i < vc_las_added_count(plan); i++) {
        const char *name = vc_column_name(added, i);
        const int32_t old = vc_column_named(table, name);
        if (old != VC_UNUSED && table->columns[old].offset < standard_size) {
            return vc_refuse(table, ": its standard field %s cannot be overwritten; use --suffix",
                             name);
        }
        char descriptor[DESCRIPTOR_SIZE] = {[AT_TYPE] = CODES[added->columns[i].type]};
        memcpy(descriptor + AT_NAME, name, strnlen(name, VC_LAS_NAME_SIZE));
        VC_TRY(add_descriptor(plan->ctx, extras, descriptor));
    }
    return VICINO_OK;
}

vicino_status vc_las_extras_add(vc_las_extras *extras, const vc_las_header *header,
                                const vc_rows_plan *plan, const vc_table *table) {
    const size_t standard_size = vc_las_standard_size(header);
    size_t end = standard_size;
    VC_TRY(keep_bytes(plan->ctx, extras, (vc_las_span){0, standard_size}));
    VC_TRY(keep_described(extras, plan, table, &end));
    VC_TRY(keep_undescribed(plan->ctx, extras, (vc_las_span){end, table->form.record_size - end}));
    VC_TRY(describe_added(extras, plan, table, standard_size));
    const bool fits =
        extras->new_size <= UINT16_MAX && extras->kept_size + plan->added_size <= UINT16_MAX;
    return fits || vc_las_added_count(plan) == 0
               ? VICINO_OK
               : vc_refuse(table, " would have more extra bytes than LAS can %s",
                           "describe: add fewer columns, or write another format");
}

void vc_las_extras_free(vicino_context *ctx, vc_las_extras *extras) {
    vc_free(ctx, extras->descriptors);
    vc_free(ctx, extras->new_descriptors);
    vc_free(ctx, extras->spans);
}

/* Each file has its own least and greatest values. */
bool vc_las_same_extras(const vc_las_extras *a, const vc_las_extras *b) {
    bool same = a->size == b->size;
    for (size_t at = 0; same && at + DESCRIPTOR_SIZE <= a->size; at += DESCRIPTOR_SIZE) {
        const char *one = a->descriptors + at;
        const char *other = b->descriptors + at;
        same = one[AT_TYPE] == other[AT_TYPE] && described_size(one) == described_size(other) &&
               !((one[AT_OPTIONS] ^ other[AT_OPTIONS]) & ~HAS_RANGE) &&
               memcmp(one + AT_NAME, other + AT_NAME, AT_LEAST - AT_NAME) == 0 &&
               memcmp(one + AT_SCALE, other + AT_SCALE, AT_DESCRIPTION - AT_SCALE) == 0;
    }
    return same;
}

vicino_status vc_refuse_unlike_las(const vc_table *table, const vc_table *first) {
    return vc_refuse(
        table,
        " has another point format, scale, offset or extra bytes than %s, or waveforms, "
        "so their records cannot share a file: write to a directory",
        first->name);
}
