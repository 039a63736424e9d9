#include "io/rows/las_extras.h"

#include <stdio.h>

#include "base/memory.h"

static const char PURPOSE[] = "writing LAS";

/* Among the options of a descriptor. */
enum { HAS_RANGE = 2 | 4 };

static vicino_status add_descriptor(vicino_context *ctx, vc_las_extras *extras, const char *bytes) {
    VC_TRY(VC_GROW(ctx, extras->new_descriptors, extras->new_size + VC_EXTRA_DESCRIPTOR_SIZE,
                   PURPOSE));
    memcpy(extras->new_descriptors + extras->new_size, bytes, VC_EXTRA_DESCRIPTOR_SIZE);
    if (extras->is_merged && bytes[VC_EXTRA_TYPE]) {
        extras->new_descriptors[extras->new_size + VC_EXTRA_OPTIONS] &= (char)~HAS_RANGE;
    }
    extras->new_size += VC_EXTRA_DESCRIPTOR_SIZE;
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
    for (size_t at = 0; at + VC_EXTRA_DESCRIPTOR_SIZE <= extras->size;
         at += VC_EXTRA_DESCRIPTOR_SIZE) {
        const char *descriptor = extras->descriptors + at;
        const vc_las_extra extra = vc_las_extra_of(descriptor);
        const vc_las_span span = {*end, extra.size};
        if (!extra.is_known || span.size > table->form.record_size - *end) {
            break;
        }
        *end += span.size;
        char name[VC_EXTRA_NAME_SIZE + 1] = "";
        memcpy(name, extra.name.data, extra.name.size);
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
        char descriptor[VC_EXTRA_DESCRIPTOR_SIZE] = {[VC_EXTRA_OPTIONS] = (char)size};
        (void)snprintf(descriptor + VC_EXTRA_NAME, VC_EXTRA_NAME_SIZE, "undescribed_%zu",
                       rest.offset + done);
        VC_TRY(add_descriptor(ctx, extras, descriptor));
        done += size;
    }
    return VICINO_OK;
}

static vicino_status describe_added(vc_las_extras *extras, const vc_rows_plan *plan,
                                    const vc_table *table, size_t standard_size) {
    const vc_table *added = plan->added;
    for (size_t i = 0; i < vc_las_added_count(plan); i++) {
        const char *name = vc_column_name(added, i);
        const int32_t old = vc_column_named(table, name);
        if (old != VC_UNUSED && table->columns[old].offset < standard_size) {
            return vc_refuse(table, ": its standard field %s cannot be overwritten; use --suffix",
                             name);
        }
        char descriptor[VC_EXTRA_DESCRIPTOR_SIZE] = {[VC_EXTRA_TYPE] =
                                                         vc_las_extra_code(added->columns[i].type)};
        memcpy(descriptor + VC_EXTRA_NAME, name, strnlen(name, VC_EXTRA_NAME_SIZE));
        VC_TRY(add_descriptor(plan->ctx, extras, descriptor));
    }
    return VICINO_OK;
}

vicino_status vc_las_extras_add(vc_las_extras *extras, const vc_las_header *header,
                                const vc_rows_plan *plan, const vc_table *table) {
    const size_t standard_size = vc_las_format_of(header).size;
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
    for (size_t at = 0; same && at + VC_EXTRA_DESCRIPTOR_SIZE <= a->size;
         at += VC_EXTRA_DESCRIPTOR_SIZE) {
        const char *one = a->descriptors + at;
        const char *other = b->descriptors + at;
        same = one[VC_EXTRA_TYPE] == other[VC_EXTRA_TYPE] &&
               vc_las_extra_of(one).size == vc_las_extra_of(other).size &&
               !((one[VC_EXTRA_OPTIONS] ^ other[VC_EXTRA_OPTIONS]) & ~HAS_RANGE) &&
               memcmp(one + VC_EXTRA_NAME, other + VC_EXTRA_NAME, VC_EXTRA_LEAST - VC_EXTRA_NAME) ==
                   0 &&
               memcmp(one + VC_EXTRA_SCALE, other + VC_EXTRA_SCALE,
                      VC_EXTRA_DESCRIPTION - VC_EXTRA_SCALE) == 0;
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
