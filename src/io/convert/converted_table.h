/* A file whose columns the converter describes, and whose rows it supplies. */
#ifndef VC_IO_CONVERT_CONVERTED_TABLE_H
#define VC_IO_CONVERT_CONVERTED_TABLE_H

#include "io/convert/formats.h"
#include "io/read/table.h"

/* The table's stream is at the start of the file that `path` opened. */
vicino_status vc_open_converted(vc_table *table, const vc_converted_format *format,
                                const char *path);

#endif
