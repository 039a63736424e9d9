#include "io/write/destination.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <linux/magic.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "base/hidden.h"

/* The kernel's own limit on a chain of links. */
enum { MAX_LINKS = 40 };
/* How often a wait for the reader of a pipe looks for cancellation. */
enum { POLL_MILLISECONDS = 50 };

static vicino_status fail(const vc_destination *destination, int error) {
    return vc_fail_errno(destination->ctx, error, "cannot write %s", destination->name);
}

/* ---- Finding -------------------------------------------------------------------------------- */

static bool is_in_procfs(const char *directory) {
    struct statfs system;
    return statfs(directory, &system) == 0 && system.f_type == PROC_SUPER_MAGIC;
}

/* Unlike realpath(), this also follows a link to a file that does not exist yet. A link in procfs,
 * which /dev/stdout leads to, stands for a file that is already open, and so is a stream. */
static vicino_status follow_links(vc_destination *destination) {
    for (int followed = 0; followed <= MAX_LINKS; followed++) {
        char target[PATH_MAX] = {0};
        vc_path_parent(destination->directory, destination->path);
        if (readlink(destination->path, target, sizeof target - 1) < 0) {
            return VICINO_OK;
        }
        if (is_in_procfs(destination->directory)) {
            destination->is_stream = true;
            return VICINO_OK;
        }
        if (target[0] == '/') {
            memcpy(destination->path, target, sizeof target);
        } else {
            VC_TRY(
                vc_path_join(destination->ctx, destination->path, destination->directory, target));
        }
    }
    return fail(destination, ELOOP);
}

bool vc_names_directory(const char *path) {
    struct stat found;
    return path && *path && strcmp(path, "-") != 0 &&
           (path[strlen(path) - 1] == '/' || (stat(path, &found) == 0 && S_ISDIR(found.st_mode)));
}

vicino_status vc_destination_refuse_directory(vicino_context *ctx, const char *path) {
    return vc_fail(ctx, VICINO_ERROR_IO,
                   "cannot write %s: it names a directory; give the name of a file", path);
}

static vicino_status find_path(vc_destination *destination) {
    destination->exists = stat(destination->path, &destination->found) == 0;
    if (!destination->exists && errno != ENOENT) {
        return fail(destination, errno);
    }
    if (vc_names_directory(destination->path)) {
        return vc_destination_refuse_directory(destination->ctx, destination->name);
    }
    destination->is_stream = destination->exists && !S_ISREG(destination->found.st_mode);
    VC_TRY(follow_links(destination));
    if (!destination->is_stream &&
        stat(destination->directory, &destination->directory_found) != 0) {
        return vc_fail(destination->ctx, VICINO_ERROR_IO,
                       "cannot write %s: there is no directory %s; create it first",
                       destination->name, destination->directory);
    }
    return VICINO_OK;
}

void vc_destination_init(vicino_context *ctx, vc_destination *destination) {
    *destination = (vc_destination){
        .ctx = ctx, .name = "standard output", .fd = -1, .draft.fd = -1, .replaced_fd = -1};
}

vicino_status vc_destination_find(vicino_context *ctx, vc_destination *destination,
                                  const char *path) {
    vc_destination_init(ctx, destination);
    if (!path || strcmp(path, "-") == 0) {
        destination->is_standard_output = destination->is_stream = destination->exists = true;
        return fstat(STDOUT_FILENO, &destination->found) == 0 ? VICINO_OK
                                                              : fail(destination, errno);
    }
    if (!*path) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT,
                       "an output path is empty: name a file, or - for standard output");
    }
    if (snprintf(destination->name, PATH_MAX, "%s", path) >= PATH_MAX) {
        return vc_fail_errno(ctx, ENAMETOOLONG, "cannot write %.200s", path);
    }
    memcpy(destination->path, destination->name, PATH_MAX);
    return find_path(destination);
}

bool vc_destination_same(const vc_destination *a, const vc_destination *b) {
    if (a->exists || b->exists) {
        /* A device such as /dev/null takes any number of outputs. */
        return a->exists && b->exists && vc_same_inode(&a->found, &b->found) &&
               !S_ISCHR(a->found.st_mode);
    }
    return vc_same_inode(&a->directory_found, &b->directory_found) &&
           strcmp(vc_path_name(a->path), vc_path_name(b->path)) == 0;
}

static bool reads(const vicino_source *input, const struct stat *file) {
    return input && input->ops->reads_file &&
           input->ops->reads_file(input, file->st_dev, file->st_ino);
}

vicino_status vc_destination_spare(const vc_destination *destination, const vicino_source *input) {
    if (!destination->is_stream && reads(input, &destination->directory_found)) {
        return vc_fail(destination->ctx, VICINO_ERROR_EXISTS,
                       "%s is inside the index %s, which is an input: write it elsewhere",
                       destination->name, input->name);
    }
    /* A terminal or a socket may well be both input and output. */
    const bool can_be_harmed =
        S_ISREG(destination->found.st_mode) || S_ISBLK(destination->found.st_mode);
    if (destination->exists && can_be_harmed && reads(input, &destination->found)) {
        return vc_fail(destination->ctx, VICINO_ERROR_EXISTS,
                       "%s is also an input, and would be lost: choose another output",
                       destination->name);
    }
    return VICINO_OK;
}

const char *vc_destination_temp_directory(const vc_destination *destination) {
    return vc_temp_directory(destination->ctx,
                             destination->is_stream ? NULL : destination->directory);
}

/* ---- Opening -------------------------------------------------------------------------------- */

/* A pipe is opened anew, so that it can be made non-blocking without affecting other processes;
 * a job can then be cancelled while its reader is idle. */
static vicino_status open_standard_output(vc_destination *destination) {
    if (S_ISFIFO(destination->found.st_mode) &&
        (fcntl(STDOUT_FILENO, F_GETFL) & O_ACCMODE) != O_RDONLY) {
        destination->fd =
            open(vc_path_of_fd(STDOUT_FILENO).text, O_WRONLY | O_NONBLOCK | O_CLOEXEC);
    }
    if (destination->fd < 0) {
        destination->fd = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0);
    }
    return destination->fd < 0 ? fail(destination, errno) : VICINO_OK;
}

static vicino_status open_stream(vc_destination *destination) {
    const int append = S_ISREG(destination->found.st_mode) ? O_APPEND : 0;
    for (;;) {
        destination->fd =
            open(destination->path, O_WRONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC | append);
        if (destination->fd >= 0) {
            return VICINO_OK;
        }
        const bool awaits_reader = errno == ENXIO && S_ISFIFO(destination->found.st_mode);
        if (!awaits_reader) {
            return fail(destination, errno);
        }
        poll(NULL, 0, POLL_MILLISECONDS);
        VC_TRY(vc_check(destination->ctx));
    }
}

vicino_status vc_destination_check_writable(const vc_destination *destination) {
    /* Renaming would replace a read-only file, which its owner evidently wants kept. */
    if (destination->exists && faccessat(AT_FDCWD, destination->name, W_OK, AT_EACCESS) != 0) {
        return fail(destination, errno);
    }
    if (faccessat(AT_FDCWD, destination->directory, W_OK | X_OK, AT_EACCESS) != 0) {
        return vc_fail_errno(destination->ctx, errno, "cannot write %s in the directory %s",
                             destination->name, destination->directory);
    }
    return VICINO_OK;
}

static vicino_status open_file(vc_destination *destination) {
    VC_TRY(vc_destination_check_writable(destination));
    VC_TRY(vc_draft_create(destination->ctx, destination->directory, &destination->draft));
    destination->fd = destination->draft.fd;
    return VICINO_OK;
}

vicino_status vc_destination_open(vc_destination *destination) {
    if (destination->is_standard_output) {
        return open_standard_output(destination);
    }
    return destination->is_stream ? open_stream(destination) : open_file(destination);
}

/* ---- Writing -------------------------------------------------------------------------------- */

/* A failed write raises SIGPIPE or SIGXFSZ in its thread, which by default ends the process. The
 * handlers are the caller's, so the thread blocks both and takes back what it raised. */
static sigset_t write_signals(void) {
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGPIPE);
    sigaddset(&signals, SIGXFSZ);
    return signals;
}

static sigset_t hold_signals(void) {
    const sigset_t signals = write_signals();
    sigset_t before;
    pthread_sigmask(SIG_BLOCK, &signals, &before);
    return before;
}

static vicino_status release_signals(const sigset_t *before, vicino_status status) {
    if (status == VICINO_PIPE_CLOSED || status == VICINO_ERROR_NO_SPACE) {
        const sigset_t signals = write_signals();
        sigtimedwait(&signals, NULL, &(struct timespec){0});
    }
    pthread_sigmask(SIG_SETMASK, before, NULL);
    return status;
}

bool vc_destination_can_reserve(const vc_destination *destination) {
    const sigset_t before = hold_signals();
    const bool can = fallocate(destination->fd, FALLOC_FL_KEEP_SIZE, 0, 1) == 0;
    (void)release_signals(&before, can ? VICINO_OK : VICINO_ERROR_NO_SPACE);
    return can;
}

vicino_status vc_destination_reserve(vc_destination *destination, uint64_t size) {
    const sigset_t before = hold_signals();
    vicino_status status = VICINO_OK;
    /* Other failures mean only that the file system does not reserve space. */
    if (fallocate(destination->fd, 0, 0, (off_t)size) != 0 &&
        (errno == ENOSPC || errno == EDQUOT || errno == EFBIG)) {
        status = vc_fail_errno(destination->ctx, errno, "cannot write %s, of %" PRIu64 " bytes",
                               destination->name, size);
    }
    return release_signals(&before, status);
}

static vicino_status write_stream(vc_destination *destination, const char *bytes, size_t size) {
    for (size_t done = 0; done < size;) {
        VC_TRY(vc_check(destination->ctx));
        const ssize_t put = write(destination->fd, bytes + done, size - done);
        if (put > 0) {
            done += (size_t)put;
        } else if (put < 0 && errno == EAGAIN) {
            poll(&(struct pollfd){.fd = destination->fd, .events = POLLOUT}, 1, POLL_MILLISECONDS);
        } else if (put == 0 || errno != EINTR) {
            return fail(destination, put == 0 ? ENOSPC : errno);
        }
    }
    return VICINO_OK;
}

vicino_status vc_destination_write(vc_destination *destination, const void *bytes, size_t size,
                                   uint64_t offset) {
    const sigset_t before = hold_signals();
    return release_signals(&before, destination->is_stream
                                        ? write_stream(destination, bytes, size)
                                        : vc_write_at(destination->ctx, destination->fd, bytes,
                                                      size, offset, destination->name));
}

/* ---- Publishing ----------------------------------------------------------------------------- */

vicino_status vc_destination_sync(vc_destination *destination) {
    return fsync(destination->fd) == 0 ? vc_check(destination->ctx) : fail(destination, errno);
}

static vicino_status sync_file(vc_destination *destination) {
    if (destination->exists) {
        /* A private file stays private. Best effort: some file systems have no modes. */
        const bool same_group = fchown(destination->fd, (uid_t)-1, destination->found.st_gid) == 0;
        (void)fchmod(destination->fd,
                     destination->found.st_mode & (S_IRWXU | S_IRWXO | (same_group ? S_IRWXG : 0)));
    } else {
        vc_draft_reveal(&destination->draft);
    }
    return vc_destination_sync(destination);
}

/* NFS locks only a file that is open for writing, which this user may not be allowed. */
static void discard_abandoned(const char *hidden) {
    int lock = vc_lock_abandoned(hidden, O_RDWR);
    lock = lock < 0 && errno == EACCES ? vc_lock_abandoned(hidden, O_RDONLY) : lock;
    if (lock >= 0) {
        unlink(hidden);
    }
    vc_unlock(lock);
}

/* For a file that has to be copied, or whose usual hidden name another job holds. */
static vicino_status link_under_unique_name(vc_destination *destination, char hidden[PATH_MAX]) {
    VC_TRY(vc_path_join(destination->ctx, hidden, destination->directory,
                        vc_unique(VC_TEMPORARY_NAME).text));
    const int error = vc_draft_name(&destination->draft, hidden);
    return error ? fail(destination, error) : VICINO_OK;
}

/* A new file takes its name at once. A link cannot replace a file, so a replacement has a hidden
 * name for the instant until it is renamed, and is locked before it gets that name. Without such a
 * lock, another job could take it for abandoned. */
static vicino_status link_file(vc_destination *destination) {
    const vc_draft *draft = &destination->draft;
    char hidden[PATH_MAX];
    const char *name = hidden;
    const bool can_hide = vc_hidden_path(hidden, destination->path, ".new");
    if (can_hide) {
        discard_abandoned(hidden);
    }
    if (draft->path) {
        name = draft->path;
    } else if (vc_draft_link(draft, destination->path) == 0) {
        name = destination->path;
    } else if (!can_hide || flock(draft->fd, LOCK_EX | LOCK_NB) != 0 ||
               vc_draft_link(draft, hidden) != 0) {
        VC_TRY(link_under_unique_name(destination, hidden));
    }
    memmove(destination->staged, name, strlen(name) + 1);
    return VICINO_OK;
}

static vicino_status rename_file(vc_destination *destination) {
    if (strcmp(destination->staged, destination->path) == 0) {
        return VICINO_OK;
    }
    /* Freeing a large file is slow. Holding it puts that off until every output is in place. But
     * NFS, whose drafts are private, replaces a file that is held in two steps. */
    if (!destination->draft.mode) {
        destination->replaced_fd = open(destination->path, O_PATH | O_CLOEXEC);
    }
    const int error = vc_error_in_naming(rename(destination->staged, destination->path),
                                         destination->fd, destination->path);
    if (error) {
        return fail(destination, error);
    }
    flock(destination->fd, LOCK_UN);
    (void)snprintf(destination->staged, PATH_MAX, "%s",
                   destination->exists ? "" : destination->path);
    return VICINO_OK;
}

static vicino_status sync_name(vc_destination *destination) {
    /* A directory that may be written but not read cannot be opened to be synced. */
    return faccessat(AT_FDCWD, destination->directory, R_OK, AT_EACCESS) == 0
               ? vc_sync_directory(destination->ctx, destination->directory)
               : VICINO_OK;
}

static vicino_status keep_name(vc_destination *destination) {
    destination->staged[0] = '\0';
    return VICINO_OK;
}

vicino_status vc_destinations_publish(vc_destination *const *destinations, size_t count) {
    static vicino_status (*const steps[])(vc_destination *) = {sync_file, link_file, rename_file,
                                                               sync_name, keep_name};
    for (size_t step = 0; step < VC_COUNT_OF(steps); step++) {
        for (size_t i = 0; i < count; i++) {
            VC_TRY(destinations[i]->is_stream ? VICINO_OK : steps[step](destinations[i]));
        }
    }
    return VICINO_OK;
}

void vc_destination_close(vc_destination *destination) {
    if (destination->staged[0]) {
        unlink(destination->staged);
        destination->staged[0] = '\0';
    }
    if (destination->is_stream && destination->fd >= 0) {
        close(destination->fd);
    }
    vc_draft_close(&destination->draft);
    if (destination->replaced_fd >= 0) {
        close(destination->replaced_fd);
    }
    destination->fd = destination->replaced_fd = -1;
}
