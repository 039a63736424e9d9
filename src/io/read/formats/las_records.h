/* The variable-length records of a LAS file that bear on its points: those that describe its extra
 * bytes and its reference system. One that is damaged is passed over, as the points do not need it.
 */
#ifndef VC_IO_READ_FORMATS_LAS_RECORDS_H
#define VC_IO_READ_FORMATS_LAS_RECORDS_H

#include "io/read/formats/las_layout.h"
#include "io/read/formats/records.h"

typedef struct vc_las_records {
    vc_table *table;
    /* Where in a point the extra bytes that have no column yet begin, and where they end. */
    uint32_t extra_begin;
    uint32_t extra_end;
    bool has_extras;
    vc_record_detail *details; /* the caller frees them */
    bool has_keys, keys_say_degrees;
    bool has_wkt, wkt_says_degrees;
} vc_las_records;

/* Reads `count` records from the stream, and leaves it at the offset `end`. */
vicino_status vc_las_read_records(vc_las_records *found, uint64_t count, uint64_t end);

/* Reads `count` extended records, which follow the points, if the stream is a regular file. */
vicino_status vc_las_read_extended_records(vc_las_records *found, uint64_t count, uint64_t offset);

#endif
