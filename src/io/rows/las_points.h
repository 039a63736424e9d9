/* What writing LAS has to know of the points: what the header says of them, and their fields. */
#ifndef VC_IO_ROWS_LAS_POINTS_H
#define VC_IO_ROWS_LAS_POINTS_H

#include "io/read/formats/las_layout.h"

typedef struct vc_las_extent {
    uint64_t offset;
    uint64_t count;
} vc_las_extent;

/* The extended records. In LAS 1.3 that is at most the one that holds waveforms. */
vc_las_extent vc_las_extended_records(const vc_las_header *header);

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
