/* System calls on files, retried until whole, with failures recorded in the context. */
#ifndef VC_BASE_FILE_H
#define VC_BASE_FILE_H

#include <limits.h>
#include <sys/stat.h>

#include "base/context.h"

/* `name` says what the file is, for messages. Reading past the end is a failure. */
vicino_status vc_read_at(vicino_context *ctx, int fd, void *bytes, size_t size, uint64_t offset,
                         const char *name);
vicino_status vc_write_at(vicino_context *ctx, int fd, const void *bytes, size_t size,
                          uint64_t offset, const char *name);

/* Makes the names in a directory durable. */
vicino_status vc_sync_directory(vicino_context *ctx, const char *directory);

vicino_status vc_path_join(vicino_context *ctx, char path[PATH_MAX], const char *directory,
                           const char *name);

/* The directory that holds `path`: "." for a bare name. */
void vc_path_parent(char parent[PATH_MAX], const char *path);

static inline bool vc_same_inode(const struct stat *a, const struct stat *b) {
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

/* What follows the last slash. */
static inline const char *vc_path_name(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

/* The length of a path without the slashes at its end, unless it is the root. */
static inline size_t vc_path_length(const char *path) {
    size_t length = strlen(path);
    while (length > 1 && path[length - 1] == '/') {
        length--;
    }
    return length;
}

/* Where temporary files go: the context's choice, else the first of `preferred`, if it is given and
 * writable, TMPDIR, /var/tmp and /tmp. One that is held in memory yields to a later one on disk. */
const char *vc_temp_directory(const vicino_context *ctx, const char *preferred);

/* Counts bytes that were written to the temporary file `fd`, and warns once if they have come to
 * take much memory. Any thread may call it. */
void vc_count_temporary(vicino_context *ctx, int fd, size_t size);

/* A path through which a file can be opened again, whether or not it has a name. It needs /proc. */
typedef struct vc_fd_path {
    char text[32];
} vc_fd_path;
vc_fd_path vc_path_of_fd(int fd);

#endif
