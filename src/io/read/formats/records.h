/* The row reader for binary records of one size. */
#ifndef VC_IO_READ_FORMATS_RECORDS_H
#define VC_IO_READ_FORMATS_RECORDS_H

#include "io/read/table.h"

/* What bytes after the last record mean. */
typedef enum vc_tail {
    VC_TAIL_REFUSED,
    VC_TAIL_SUSPECT,
    VC_TAIL_PADDED, /* suspect, unless they are zeros */
    VC_TAIL_EXPECTED
} vc_tail;

/* What few formats say about a column. */
typedef struct vc_record_detail {
    /* The part of a record that holds it, and that stays together in a file stored by column. */
    uint32_t field_offset;
    uint32_t field_size;
    bool has_no_data;
    uint64_t no_data; /* the stored bytes that stand for no value */
} vc_record_detail;

static inline bool vc_has_no_data(const vc_table *table, uint32_t column, const char *record) {
    const vc_record_detail *details = table->form.details;
    const vc_column *about = &table->columns[column];
    return details && details[column].has_no_data &&
           memcmp(record + about->offset, &details[column].no_data, about->size) == 0;
}

typedef struct vc_record_layout {
    uint64_t size;
    vc_tail tail;
    bool by_column; /* the file holds all of the first column, then all of the second, and so on */
    const vc_record_detail *details; /* optional: one for each column, which the reader copies */
    /* Optional, for records that must be checked or unpacked: reads `count` records that begin with
     * row `first`. It gets fewer than their `*size` bytes only at the end of the file. */
    vicino_status (*fetch)(vc_table *table, const struct vc_record_layout *layout, uint64_t first,
                           size_t count, char *records, size_t *size);
} vc_record_layout;

/* The stream is at the first record, and the table's columns and rows are set. */
vicino_status vc_read_as_records(vc_table *table, vc_record_layout layout);

/* Fails unless the rest of the file can hold `rows` records of `size` bytes. */
vicino_status vc_check_claim(const vc_table *table, uint64_t rows, uint64_t size);

#endif
