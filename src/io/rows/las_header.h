/* The fields of a LAS header and of its points that writing LAS has to know. */
#ifndef VC_IO_ROWS_LAS_HEADER_H
#define VC_IO_ROWS_LAS_HEADER_H

#include "io/read/table.h"

/* As long as that of LAS 1.4. Later versions only add to it. */
typedef struct vc_las_header {
    char bytes[375];
} vc_las_header;

enum { VC_LAS_NAME_SIZE = 32 };

/* A whole number in the header: its offset times 16, plus its size. */
typedef enum vc_las_field {
    VC_LAS_ENCODING = 6 * 16 + 2,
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

/* 0 for a field that the header's version lacks, which cannot be set either. */
uint64_t vc_las_get(const vc_las_header *header, vc_las_field field);
void vc_las_set(vc_las_header *header, vc_las_field field, uint64_t value);

typedef struct vc_las_extent {
    uint64_t offset;
    uint64_t count;
} vc_las_extent;

/* The extended records. In LAS 1.3 that is at most the one that holds waveforms. */
vc_las_extent vc_las_extended_records(const vc_las_header *header);

/* The bytes of a point before its extra bytes. */
size_t vc_las_standard_size(const vc_las_header *header);

/* What the header says of the points: their number, returns and bounds. Begin with zeroes. */
typedef struct vc_las_tally {
    uint64_t points;
    uint64_t by_return[16];
    uint32_t least[3]; /* inverted, and both with the sign flipped, so that 0 is no bound yet */
    uint32_t greatest[3];
} vc_las_tally;

static inline void vc_las_count(vc_las_tally *tally, const char *point, unsigned return_mask) {
    for (size_t axis = 0; axis < 3; axis++) {
        uint32_t value;
        memcpy(&value, point + 4 * axis, sizeof value);
        value ^= 0x80000000U;
        tally->least[axis] = ~value > tally->least[axis] ? ~value : tally->least[axis];
        tally->greatest[axis] = value > tally->greatest[axis] ? value : tally->greatest[axis];
    }
    tally->by_return[(unsigned char)point[14] & return_mask]++;
    tally->points++;
}

unsigned vc_las_return_mask(const vc_las_header *header);
void vc_las_add_tally(vc_las_tally *sum, const vc_las_tally *part);
void vc_las_set_tally(vc_las_header *header, const vc_las_tally *tally);

/* Whether the bytes of a point mean the same under both headers, apart from its extra bytes. */
bool vc_las_same_points(const vc_las_header *a, const vc_las_header *b);

static inline bool vc_is_las(const vc_table *table) {
    return strcmp(table->format, "las") == 0 || strcmp(table->format, "laz") == 0;
}

unsigned vc_las_greatest_class(const vc_table *table);

/* Leaves the flags that share a byte with the class. */
static inline void vc_las_set_class(char *point, unsigned greatest, uint64_t class) {
    char *at = point + (greatest == UINT8_MAX ? 16 : 15);
    *at = (char)(((unsigned char)*at & ~greatest) | class);
}

/* Adds the standard fields for which the reader has no columns. */
vicino_status vc_las_add_minor_fields(vc_table *table);

#endif
