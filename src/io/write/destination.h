/* The place that an output goes to.
 *
 * A regular file is written as a draft and published at the end, so that it appears whole or
 * not at all, however the process ends. Anything else (standard output, a pipe, a device) is a
 * stream, and gets the bytes as they come.
 */
#ifndef VC_IO_WRITE_DESTINATION_H
#define VC_IO_WRITE_DESTINATION_H

#include <sys/stat.h>

#include "base/draft.h"
#include "base/file.h"
#include "io/source.h"

typedef struct vc_destination {
    vicino_context *ctx;
    char name[PATH_MAX]; /* for messages: the path as given, or "standard output" */
    bool is_standard_output;
    bool is_stream;
    bool exists;
    struct stat found;        /* what is there now, if it exists */
    char path[PATH_MAX];      /* with symbolic links followed, so that they are kept */
    char directory[PATH_MAX]; /* holds `path`; not set for a stream */
    struct stat directory_found;
    int fd;
    vc_draft draft;        /* owns `fd`, unless this is a stream */
    char staged[PATH_MAX]; /* a name that closing must remove, or "" */
    int replaced_fd;
} vc_destination;

/* Whether an output's path, which may be NULL, is a directory or ends as the name of one does. */
bool vc_names_directory(const char *path);
vicino_status vc_destination_refuse_directory(vicino_context *ctx, const char *path);

/* Makes it fit to be closed. */
void vc_destination_init(vicino_context *ctx, vc_destination *destination);

/* Finds out what `path` is, changing nothing. NULL or "-" is standard output. The destination must
 * be closed, even after a failure. */
vicino_status vc_destination_find(vicino_context *ctx, vc_destination *destination,
                                  const char *path);

bool vc_destination_same(const vc_destination *a, const vc_destination *b);

/* Fails if writing here would replace or change what `input`, which may be NULL, reads. */
vicino_status vc_destination_spare(const vc_destination *destination, const vicino_source *input);

/* Where temporary files for this output go. */
const char *vc_destination_temp_directory(const vc_destination *destination);

/* For a file. Opening it checks this too. */
vicino_status vc_destination_check_writable(const vc_destination *destination);

vicino_status vc_destination_open(vc_destination *destination);

/* Claims the disk space for a file of exactly `size` bytes, so that a full disk shows at once. */
vicino_status vc_destination_reserve(vc_destination *destination, uint64_t size);
/* Whether its file system knows how. */
bool vc_destination_can_reserve(const vc_destination *destination);

/* Streams ignore `offset`. A closed pipe or a file size limit is a status, never a signal. */
vicino_status vc_destination_write(vc_destination *destination, const void *bytes, size_t size,
                                   uint64_t offset);

/* Makes what has been written to a file durable. */
vicino_status vc_destination_sync(vc_destination *destination);

/* Syncs all the files, and only then names them. */
vicino_status vc_destinations_publish(vc_destination *const *destinations, size_t count);

void vc_destination_close(vc_destination *destination);

#endif
