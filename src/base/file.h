/* System calls on files, retried until whole, with failures recorded in the context. */
#ifndef VC_BASE_FILE_H
#define VC_BASE_FILE_H

#include <limits.h>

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

/* Where temporary files go: the context's choice, else `preferred` if it is given and writable,
 * else TMPDIR, else /var/tmp, which unlike /tmp is seldom held in memory. */
const char *vc_temp_directory(const vicino_context *ctx, const char *preferred);

/* Creates a file that has no name, so that it vanishes with the process however that ends. */
vicino_status vc_unnamed_create(vicino_context *ctx, const char *directory, int *fd);

/* Gives such a file the new name `path` if it can be linked there, and else sets errno. */
bool vc_unnamed_try_link(int fd, const char *path);

/* Gives such a file the new name `path`, on the same file system, once it is complete and synced.
 * Where the file system cannot link it, the contents are copied and synced. */
vicino_status vc_unnamed_link(vicino_context *ctx, int fd, const char *path);

/* A path through which a file can be opened again, whether or not it has a name. */
typedef struct vc_fd_path {
    char text[32];
} vc_fd_path;
vc_fd_path vc_path_of_fd(int fd);

#endif
