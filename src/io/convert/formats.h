/* The table of the formats that the converter handles. */
#ifndef VC_IO_CONVERT_FORMATS_H
#define VC_IO_CONVERT_FORMATS_H

#include "io/read/stream.h"

typedef struct vc_converted_format {
    const char *name;       /* for --format, and in requests */
    const char *extensions; /* its name among them */
    const char *what;       /* completes "the file is ..." */
    const char *extra;      /* of the Python package, which installs its library */
    vc_bytes magic;         /* empty where the content is told otherwise */
    const char *within;     /* if set, the file's first bytes also hold this */
    bool is_writable;
} vc_converted_format;

/* By its name or one of its extensions, or NULL. */
const vc_converted_format *vc_converted_format_named(vc_bytes name);

/* The one whose magic number begins `head`, or NULL. */
const vc_converted_format *vc_converted_format_of(vc_bytes head);

#endif
