/* Makes many files appear in a directory, all or none.
 *
 * They are too many to hold open, so they wait in a hidden directory, which the next job with the
 * same destination removes if this one is killed. A new directory then appears in one step. Into
 * one that exists they are moved one by one, and a failure moves them out again.
 */
#ifndef VC_IO_WRITE_DRAFT_DIRECTORY_H
#define VC_IO_WRITE_DRAFT_DIRECTORY_H

#include <limits.h>

#include "base/context.h"

/* Zeroed, it is closed. */
typedef struct vc_draft_directory {
    vicino_context *ctx;
    char path[PATH_MAX];
    bool exists;
    char parent[PATH_MAX];  /* of the hidden directory: `path` if that exists */
    char hidden[PATH_MAX];  /* "" until it is made; also holds the files that are replaced */
    char waiting[PATH_MAX]; /* within it, where the files are to be written */
    int lock;
} vc_draft_directory;

/* Changes nothing. */
vicino_status vc_draft_directory_find(vicino_context *ctx, const char *path,
                                      vc_draft_directory *draft);

vicino_status vc_draft_directory_open(vc_draft_directory *draft);

/* The files are complete and synced. */
vicino_status vc_draft_directory_publish(vc_draft_directory *draft, const char *const *names,
                                         size_t count);

void vc_draft_directory_close(vc_draft_directory *draft);

#endif
