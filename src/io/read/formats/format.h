/* Opening a points file of any format. */
#ifndef VC_IO_READ_FORMATS_FORMAT_H
#define VC_IO_READ_FORMATS_FORMAT_H

#include "io/read/table.h"

/* Recognises the file and reads its header. `name` and `options` must outlive the table. */
vicino_status vc_table_open(vicino_context *ctx, const char *path, const char *name,
                            const vicino_input_options *options, vc_table **result);

/* The static name of the format that a file's extension stands for, or NULL. It is "txt" for .txt
 * and .text, and "json" for .json, since such files often hold no points. */
const char *vc_format_of_name(const char *path);

/* Each format describes a table whose stream is at the start of the file, decompressed and, if it
 * is text, decoded. */
vicino_status vc_open_npy(vc_table *table);
vicino_status vc_open_las(vc_table *table);
vicino_status vc_open_ply(vc_table *table);
vicino_status vc_open_pcd(vc_table *table);
vicino_status vc_open_obj(vc_table *table);
vicino_status vc_open_off(vc_table *table);
vicino_status vc_open_atoms(vc_table *table); /* chemical XYZ */
vicino_status vc_open_delimited(vc_table *table);
vicino_status vc_open_tsv(vc_table *table); /* delimited text that is likely to have tabs */
vicino_status vc_open_xyz(vc_table *table); /* delimited text that begins with x, y and z */

/* The two layouts of nearest-neighbour benchmarks: a dimension before each vector, as in .fvecs,
 * and one count and dimension before them all, as in .fbin. */
vicino_status vc_open_vecs(vc_table *table, vc_type type);
vicino_status vc_open_bin(vc_table *table, vc_type type);

/* Whether a file of `size` bytes that begins with `head` is just as long as an .fbin header says.
 */
bool vc_is_whole_bin(vc_bytes head, uint64_t size, vc_type type);

/* Formats are recognised within this many bytes. */
#define VC_HEAD_SIZE VC_STREAM_BUFFER

/* Whether the lines that begin a file are in a format. Less is asked of a file that is `named` for
 * it by its extension. */
bool vc_shows_ply(vc_bytes head);
bool vc_shows_geojson(vc_bytes head);
bool vc_shows_pcd(vc_bytes head, bool named);
bool vc_shows_obj(vc_bytes head, bool named);
bool vc_shows_off(vc_bytes head, bool named);
bool vc_shows_atoms(vc_bytes head, bool named);

#endif
