/* A directory that gets one output for each input file, under that file's name. */
#ifndef VC_IO_ROWS_DIRECTORY_H
#define VC_IO_ROWS_DIRECTORY_H

#include "io/rows/plan.h"
#include "io/write/column_words.h"
#include "io/write/destination.h"
#include "io/write/draft_directory.h"

/* Zeroed, it is closed. */
typedef struct vc_row_directory {
    vc_draft_directory draft;
    vc_words text;
    const char **names; /* of each input's output */
    size_t count;
    bool compresses; /* some output */
} vc_row_directory;

static inline vicino_status vc_row_directory_find(vicino_context *ctx, const char *path,
                                                  vc_row_directory *directory) {
    return vc_draft_directory_find(ctx, path, &directory->draft);
}

/* Refuses outputs that would have one name, or replace the input or `data`. */
vicino_status vc_row_directory_plan(vc_row_directory *directory, const vc_rows_plan *plan,
                                    const vicino_source *data);

/* Where the output of an input waits for the others. */
vicino_status vc_row_directory_place(const vc_row_directory *directory, size_t number,
                                     vc_destination *destination);

static inline vicino_status vc_row_directory_publish(vc_row_directory *directory) {
    return vc_draft_directory_publish(&directory->draft, directory->names, directory->count);
}

void vc_row_directory_close(vc_row_directory *directory);

#endif
