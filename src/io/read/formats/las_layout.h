/* Where things are in a LAS file, for reading it and for writing it. */
#ifndef VC_IO_READ_FORMATS_LAS_LAYOUT_H
#define VC_IO_READ_FORMATS_LAS_LAYOUT_H

#include "io/read/table.h"

static inline uint64_t vc_whole_at(const char *bytes, size_t offset, size_t size) {
    uint64_t value = 0;
    memcpy(&value, bytes + offset, size);
    return value;
}

static inline double vc_double_at(const char *bytes, size_t offset) {
    return vc_value_at(bytes + offset, VICINO_FLOAT64, 0);
}

/* ---- The header ---- */

/* As long as that of LAS 1.4. Later versions only add to it. */
typedef struct vc_las_header {
    char bytes[375];
} vc_las_header;

/* A whole number in the header: its offset times 16, plus its size. */
typedef enum vc_las_field {
    VC_LAS_ENCODING = 6 * 16 + 2,
    VC_LAS_MAJOR_VERSION = 24 * 16 + 1,
    VC_LAS_MINOR_VERSION = 25 * 16 + 1,
    VC_LAS_HEADER_SIZE = 94 * 16 + 2,
    VC_LAS_POINTS_OFFSET = 96 * 16 + 4,
    VC_LAS_RECORD_COUNT = 100 * 16 + 4,
    VC_LAS_FORMAT = 104 * 16 + 1,
    VC_LAS_POINT_SIZE = 105 * 16 + 2,
    VC_LAS_LEGACY_COUNT = 107 * 16 + 4,
    VC_LAS_WAVEFORMS_OFFSET = 227 * 16 + 8,
    VC_LAS_EXTENDED_OFFSET = 235 * 16 + 8,
    VC_LAS_EXTENDED_COUNT = 243 * 16 + 4,
    VC_LAS_COUNT = 247 * 16 + 8
} vc_las_field;

/* The offsets of its doubles, and its size before LAS 1.3. */
enum {
    VC_LAS_SCALES = 131,
    VC_LAS_SHIFTS = 155,
    VC_LAS_BOUNDS = 179,
    VC_LAS_SHORTEST_HEADER = 227
};

/* The bits of VC_LAS_FORMAT that make it LAZ. */
enum { VC_LAS_COMPRESSED = 0xc0 };

bool vc_las_has(const vc_las_header *header, vc_las_field field);

/* 0 for a field that the header's version lacks, which cannot be set either. */
uint64_t vc_las_get(const vc_las_header *header, vc_las_field field);
void vc_las_set(vc_las_header *header, vc_las_field field, uint64_t value);

/* ---- Points ---- */

/* The size is that before any extra bytes. An offset of 0 means that the format lacks the field. */
typedef struct vc_las_point_format {
    uint32_t size, time, colour, infrared;
    bool is_extended;
} vc_las_point_format;

static inline uint64_t vc_las_format_number(const vc_las_header *header) {
    return vc_las_get(header, VC_LAS_FORMAT) & ~(uint64_t)VC_LAS_COMPRESSED;
}

/* Of size 0 if there is no such format. */
vc_las_point_format vc_las_format_of(const vc_las_header *header);

/* ---- Variable-length records ---- */

/* Offsets in the header of one, and the size of that before and after the points. */
enum {
    VC_VLR_USER = 2,
    VC_VLR_ID = 18,
    VC_VLR_LENGTH = 20,
    VC_VLR_DESCRIPTION = 22,
    VC_VLR_HEADER_SIZE = 54,
    VC_EVLR_HEADER_SIZE = 60
};

/* The record that describes the extra bytes. */
#define VC_VLR_EXTRAS_USER "LASF_Spec"
enum { VC_VLR_EXTRAS_ID = 4 };

static inline uint64_t vc_vlr_id(const char *header) {
    return vc_whole_at(header, VC_VLR_ID, 2);
}

/* Some programs leave other bytes than zeroes after the name. */
static inline bool vc_vlr_is_by(const char *header, const char *user) {
    return memcmp(header + VC_VLR_USER, user, strlen(user)) == 0;
}

static inline bool vc_vlr_describes_extras(const char *header) {
    return vc_vlr_is_by(header, VC_VLR_EXTRAS_USER) && vc_vlr_id(header) == VC_VLR_EXTRAS_ID;
}

/* ---- Descriptors of extra bytes ---- */

/* Offsets in one. Those from the value for no data on are of arrays, with 8 bytes for each value.
 */
enum {
    VC_EXTRA_TYPE = 2,
    VC_EXTRA_OPTIONS = 3,
    VC_EXTRA_NAME = 4,
    VC_EXTRA_NO_DATA = 40,
    VC_EXTRA_LEAST = 64,
    VC_EXTRA_SCALE = 112,
    VC_EXTRA_SHIFT = 136,
    VC_EXTRA_DESCRIPTION = 160,
    VC_EXTRA_DESCRIPTOR_SIZE = 192
};

enum { VC_EXTRA_NAME_SIZE = 32, VC_EXTRA_MOST_VALUES = 3 };

typedef struct vc_las_extra {
    bool is_known; /* if not, neither are the places of the later ones */
    vc_type type;  /* VC_OPAQUE for plain bytes */
    uint32_t values;
    uint32_t size;
    vc_bytes name;
} vc_las_extra;

vc_las_extra vc_las_extra_of(const char *descriptor);

/* The code of a type of number, for a descriptor. */
char vc_las_extra_code(vc_type type);

#endif
