#include "io/read/formats/las_layout.h"

static uint64_t field_of(const vc_las_header *header, vc_las_field field) {
    return vc_whole_at(header->bytes, field / 16, field % 16);
}

bool vc_las_has(const vc_las_header *header, vc_las_field field) {
    const uint64_t since = field >= VC_LAS_EXTENDED_OFFSET ? 4 : 3;
    return field < VC_LAS_WAVEFORMS_OFFSET ||
           (field_of(header, VC_LAS_MINOR_VERSION) >= since &&
            field / 16 + field % 16 <= field_of(header, VC_LAS_HEADER_SIZE));
}

uint64_t vc_las_get(const vc_las_header *header, vc_las_field field) {
    return vc_las_has(header, field) ? field_of(header, field) : 0;
}

void vc_las_set(vc_las_header *header, vc_las_field field, uint64_t value) {
    if (vc_las_has(header, field)) {
        memcpy(header->bytes + field / 16, &value, field % 16);
    }
}

vc_las_point_format vc_las_format_of(const vc_las_header *header) {
    static const vc_las_point_format FORMATS[] = {
        {20, 0, 0, 0, false},   {28, 20, 0, 0, false}, {26, 0, 20, 0, false},
        {34, 20, 28, 0, false}, {57, 20, 0, 0, false}, {63, 20, 28, 0, false},
        {30, 22, 0, 0, true},   {36, 22, 30, 0, true}, {38, 22, 30, 36, true},
        {59, 22, 0, 0, true},   {67, 22, 30, 36, true}};
    const uint64_t number = vc_las_format_number(header);
    return number < VC_COUNT_OF(FORMATS) ? FORMATS[number] : (vc_las_point_format){0};
}

/* Those of the codes 1 to 10. The next twenty, now deprecated, are pairs and triples of them. */
static const vc_type TYPES[] = {VC_U8,  VC_I8,  VC_U16, VC_I16, VC_U32,
                                VC_I32, VC_U64, VC_I64, VC_F32, VC_F64};
enum { KINDS = VC_COUNT_OF(TYPES) };

vc_las_extra vc_las_extra_of(const char *descriptor) {
    const uint32_t code = (uint8_t)descriptor[VC_EXTRA_TYPE];
    const char *name = descriptor + VC_EXTRA_NAME;
    const vc_type type = code ? TYPES[(code - 1) % KINDS] : VC_OPAQUE;
    const uint32_t values = code ? (code - 1) / KINDS + 1 : (uint8_t)descriptor[VC_EXTRA_OPTIONS];
    return (vc_las_extra){code <= VC_EXTRA_MOST_VALUES * KINDS, type, values,
                          code ? values * vc_type_size(type) : values,
                          vc_trimmed(name, name + strnlen(name, VC_EXTRA_NAME_SIZE))};
}

char vc_las_extra_code(vc_type type) {
    size_t code = 1;
    while (code < KINDS && TYPES[code - 1] != type) {
        code++;
    }
    return (char)code;
}
