#include "base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/vfs.h>
#include <unistd.h>

vicino_status vc_read_at(vicino_context *ctx, int fd, void *bytes, size_t size, uint64_t offset,
                         const char *name) {
    for (size_t done = 0; done < size;) {
        const ssize_t got = pread(fd, (char *)bytes + done, size - done, (off_t)(offset + done));
        if (got > 0) {
            done += (size_t)got;
        } else if (got == 0) {
            return vc_fail(ctx, VICINO_ERROR_IO, "cannot read %s: it ends early, at byte %zu", name,
                           offset + done);
        } else if (errno != EINTR) {
            return vc_fail_errno(ctx, errno, "cannot read %s", name);
        }
    }
    return VICINO_OK;
}

vicino_status vc_write_at(vicino_context *ctx, int fd, const void *bytes, size_t size,
                          uint64_t offset, const char *name) {
    for (size_t done = 0; done < size;) {
        const ssize_t put =
            pwrite(fd, (const char *)bytes + done, size - done, (off_t)(offset + done));
        if (put > 0) {
            done += (size_t)put;
        } else if (put == 0 || errno != EINTR) {
            return vc_fail_errno(ctx, put == 0 ? ENOSPC : errno, "cannot write %s", name);
        }
    }
    return VICINO_OK;
}

/* The file system has no such operation, so there is nothing more to ask of it. */
static bool means_unsupported(int error) {
    return error == EINVAL || error == ENOSYS || error == EOPNOTSUPP;
}

vicino_status vc_sync_directory(vicino_context *ctx, const char *directory) {
    const int fd = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    const int error = fd < 0 || (fsync(fd) != 0 && !means_unsupported(errno)) ? errno : 0;
    if (fd >= 0) {
        close(fd);
    }
    return error ? vc_fail_errno(ctx, error, "cannot sync %s", directory) : VICINO_OK;
}

vicino_status vc_path_join(vicino_context *ctx, char path[PATH_MAX], const char *directory,
                           const char *name) {
    if (snprintf(path, PATH_MAX, "%s/%s", directory, name) >= PATH_MAX) {
        return vc_fail_errno(ctx, ENAMETOOLONG, "cannot use %.200s", directory);
    }
    return VICINO_OK;
}

void vc_path_parent(char parent[PATH_MAX], const char *path) {
    size_t length = vc_min(vc_path_length(path), PATH_MAX - 1);
    while (length > 0 && path[length - 1] != '/') {
        length--;
    }
    while (length > 1 && path[length - 1] == '/') {
        length--;
    }
    (void)snprintf(parent, PATH_MAX, "%.*s", length ? (int)length : 1, length ? path : ".");
}

static bool is_writable(const char *directory) {
    return directory && access(directory, W_OK | X_OK) == 0;
}

static bool is_memory(const struct statfs *system) {
    return system->f_type == TMPFS_MAGIC || system->f_type == RAMFS_MAGIC;
}

static bool is_in_memory(const char *directory) {
    struct statfs system;
    return statfs(directory, &system) == 0 && is_memory(&system);
}

const char *vc_temp_directory(const vicino_context *ctx, const char *preferred) {
    if (ctx->temp_dir) {
        return ctx->temp_dir;
    }
    const char *from_environment = getenv("TMPDIR");
    const char *const places[] = {preferred, from_environment, "/var/tmp", "/tmp"};
    const char *first_in_memory = NULL;
    for (size_t i = 0; i < VC_COUNT_OF(places); i++) {
        /* A TMPDIR that cannot be used is an error to report, unless it was never the choice. */
        const bool is_asked_for = i == 1 && !first_in_memory && places[i] && *places[i];
        if (is_asked_for || is_writable(places[i])) {
            if (!is_in_memory(places[i])) {
                return places[i];
            }
            first_in_memory = first_in_memory ? first_in_memory : places[i];
        }
    }
    return first_in_memory ? first_in_memory : "/tmp";
}

/* Only one write can carry the count past the limit, so a small job never asks the system. */
void vc_count_temporary(vicino_context *ctx, int fd, size_t size) {
    const uint64_t limit =
        ctx->earlier_temporary_bytes + vc_max(ctx->memory.budget / 4, 4 * VC_MIB);
    const uint64_t before = atomic_fetch_add(&ctx->counters.temporary_bytes, size);
    struct statfs system;
    if (before <= limit && before + size > limit && fstatfs(fd, &system) == 0 &&
        is_memory(&system)) {
        vc_notice(ctx, VICINO_WARNING,
                  "temporary files take memory beyond the budget, as %s%s: give --temp-dir on a "
                  "disk",
                  ctx->temp_dir ? ctx->temp_dir : "no disk was found for them",
                  ctx->temp_dir ? " is a file system in memory" : "");
    }
}

vc_fd_path vc_path_of_fd(int fd) {
    vc_fd_path path;
    (void)snprintf(path.text, sizeof path.text, "/proc/self/fd/%d", fd);
    return path;
}
