/* Files that hold points in a form that is not read. Each is refused by name, with a remedy. `head`
 * is the start of the table's stream. */
#ifndef VC_IO_READ_FORMATS_FOREIGN_H
#define VC_IO_READ_FORMATS_FOREIGN_H

#include "io/read/table.h"

/* Those with a magic number. */
vicino_status vc_refuse_netcdf(const vc_table *table, vc_bytes head);
vicino_status vc_refuse_foreign(const vc_table *table, vc_bytes head);

/* Binary ones without. Text must have been decoded, since UTF-16 can pass for floats. `is_vectors`
 * says that the file's name or --format claims one of the formats of vectors. */
vicino_status vc_refuse_unmarked(const vc_table *table, vc_bytes head, bool is_vectors);

vicino_status vc_refuse_json(const vc_table *table, vc_bytes head);

/* Text with rows of numbers that the reader of delimited text would take wrongly. */
vicino_status vc_refuse_foreign_text(const vc_table *table, vc_bytes head);

#endif
