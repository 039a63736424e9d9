/* The formats that other libraries decode and encode, in a process that the caller starts. */
#ifndef VC_IO_CONVERT_CONVERTER_H
#define VC_IO_CONVERT_CONVERTER_H

#include "io/read/stream.h"

/* Fails, with the line that installs what is missing, unless `format` can be written: "laz",
 * "parquet" or "arrow". `name` is the output's, for messages. */
vicino_status vc_converter_require(vicino_context *ctx, const char *format, const char *name);

typedef struct vc_conversion {
    const char *format;
    const char *name;
    int from;              /* a whole regular file: LAS for "laz", and otherwise CSV */
    int to;                /* an empty regular file */
    const char *directory; /* for temporary files */
    vc_bytes columns;      /* for CSV: words, each ended by a zero, as in write/column_words.h */
} vc_conversion;

/* Returns once `to` is complete. */
vicino_status vc_convert_file(vicino_context *ctx, const vc_conversion *conversion);

#endif
