/* The source that reads points files one after another.
 *
 * Opening reads the header of every file, so that a wrong one is refused before any work is done
 * and the dtype suits them all. Regular files are then closed until their turn, and so cost no
 * memory; pipes cannot be opened twice, and stay open. A job that changes the choice of columns, by
 * a target, by its variables or by matching other points, calls vc_files_describe() again.
 */
#ifndef VC_IO_READ_FILES_H
#define VC_IO_READ_FILES_H

#include "io/read/string_list.h"
#include "io/read/table.h"
#include "io/source.h"

#define VC_FILES_PURPOSE "the list of input files"

typedef struct vc_input {
    const char *path;
    const char *name;
    dev_t device;
    ino_t inode;
    bool reopens;
    vc_table *table;
} vc_input;

typedef struct vc_file_source {
    vicino_source base;
    vicino_input_options options;
    vc_strings option_text;
    vc_target_request target;
    vc_strings target_text;
    char *variable_columns; /* stands in for the option, once a job has listed its own */
    vc_strings paths;
    vc_input *inputs;
    size_t input_count;
    vc_phrase name;

    /* The points that the files must match, if their dimensions are not 0. */
    vicino_source partner;
    vc_strings partner_names;
    vc_phrase partner_name;

    /* The first file that has columns, which the later ones must match. */
    size_t leader;
    vicino_source leader_points;
    uint32_t leader_column_count;
    uint32_t *leader_columns;
    bool leader_has_points; /* in one column */
    char crs[512];          /* that the files name */
    vc_strings column_names;
    vc_strings text_column_names;
    vc_phrase choice; /* as last announced, so that like files do not repeat it */

    size_t current;
    bool reading;         /* the current vc_input */
    uint64_t skipped;     /* invalid points in it */
    vc_phrase first_skip; /* the place and fault of the first of those */
    bool guessed_encoding;
    uint64_t first_id;            /* of its rows */
    bool has_points;              /* any file so far */
    vicino_input_options lenient; /* the options, with VICINO_SKIP_INVALID */
} vc_file_source;

static inline void vc_input_close(vc_input *file) {
    vc_table_close(file->table);
    file->table = NULL;
}

static inline bool vc_files_await_columns(const vc_file_source *files) {
    return files->options.coordinates == VICINO_COORDINATES_LISTED_BY_JOB;
}

/* Opens a file if it is closed, and chooses its columns. */
vicino_status vc_files_prepare(vc_file_source *files, size_t index);

/* Prepares each file, and describes the points of them all in `base`. */
vicino_status vc_files_describe(vc_file_source *files);

/* The source's operations for reading. */
vicino_status vc_files_read(vicino_source *source, vc_point_block *block);
vicino_status vc_files_open_rows(vicino_source *source, vc_row_access *access);
vicino_status vc_files_read_at(const vicino_source *source, vc_point_block *block, char *scratch);
vicino_status vc_files_pass_rows(vicino_source *source);

/* A source that is not of files counts as one. */
static inline size_t vc_file_count(const vicino_source *source) {
    return vc_source_is_files(source) ? ((const vc_file_source *)source)->input_count : 1;
}

#endif
