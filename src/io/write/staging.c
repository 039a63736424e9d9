#include "io/write/staging.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/hidden.h"

static const char WAITING[] = "new";
static const char REPLACED[] = "old";

static vicino_status fail(const vc_staging *staging, int error) {
    return vc_fail_errno(staging->ctx, error, "cannot write to the directory %s", staging->path);
}

vicino_status vc_staging_find(vicino_context *ctx, const char *path, vc_staging *staging) {
    staging->ctx = ctx;
    size_t size = strlen(path);
    while (size > 1 && path[size - 1] == '/') {
        size--;
    }
    if (snprintf(staging->path, PATH_MAX, "%.*s", (int)size, path) >= PATH_MAX) {
        return fail(staging, ENAMETOOLONG);
    }
    struct stat found;
    staging->exists = stat(staging->path, &found) == 0;
    if (staging->exists ? !S_ISDIR(found.st_mode) : errno != ENOENT) {
        return fail(staging, staging->exists ? ENOTDIR : errno);
    }
    if (staging->exists) {
        memcpy(staging->parent, staging->path, PATH_MAX);
    } else {
        vc_path_parent(staging->parent, staging->path);
    }
    if (faccessat(AT_FDCWD, staging->parent, W_OK | X_OK, AT_EACCESS) == 0) {
        return VICINO_OK;
    }
    return errno == ENOENT ? vc_fail(ctx, VICINO_ERROR_IO,
                                     "cannot write %s: there is no directory %s; create it first",
                                     path, staging->parent)
                           : fail(staging, errno);
}

/* ---- The hidden directory ---- */

static void remove_files(const char *hidden, const char *name) {
    char path[PATH_MAX];
    DIR *listing =
        snprintf(path, sizeof path, "%s/%s", hidden, name) < PATH_MAX ? opendir(path) : NULL;
    for (const struct dirent *entry; listing && (entry = readdir(listing));) {
        unlinkat(dirfd(listing), entry->d_name, 0);
    }
    if (listing) {
        closedir(listing);
    }
    rmdir(path);
}

static void remove_hidden(const char *hidden) {
    remove_files(hidden, WAITING);
    remove_files(hidden, REPLACED);
    rmdir(hidden);
}

static vicino_status make_within(const vc_staging *staging, char path[PATH_MAX], const char *name) {
    VC_TRY(vc_path_join(staging->ctx, path, staging->hidden, name));
    return mkdir(path, ACCESSPERMS) == 0 ? VICINO_OK : fail(staging, errno);
}

static vicino_status clear_abandoned(const vc_staging *staging, const char *beside,
                                     char hidden[PATH_MAX]) {
    if (!vc_hidden_path(hidden, beside, ".files")) {
        return fail(staging, ENAMETOOLONG);
    }
    const int abandoned = vc_lock_abandoned(hidden, O_RDONLY | O_DIRECTORY);
    if (abandoned >= 0) {
        remove_hidden(hidden);
    }
    vc_unlock(abandoned);
    return VICINO_OK;
}

/* The job that made the directory may have been killed before it had cleaned up beside it. */
vicino_status vc_staging_open(vc_staging *staging) {
    char within[PATH_MAX];
    char hidden[PATH_MAX];
    VC_TRY(vc_path_join(staging->ctx, within, staging->path, "outputs"));
    VC_TRY(clear_abandoned(staging, staging->path, hidden));
    VC_TRY(staging->exists ? clear_abandoned(staging, within, hidden) : VICINO_OK);
    if (mkdir(hidden, S_IRWXU) != 0) {
        return errno == EEXIST
                   ? vc_fail(staging->ctx, VICINO_ERROR_BUSY,
                             "another job is writing to %s: wait for it to end", staging->path)
                   : fail(staging, errno);
    }
    staging->lock = vc_lock_abandoned(hidden, O_RDONLY | O_DIRECTORY);
    if (staging->lock < 0) {
        const int error = errno;
        rmdir(hidden);
        return fail(staging, error);
    }
    memcpy(staging->hidden, hidden, PATH_MAX);
    return make_within(staging, staging->waiting, WAITING);
}

void vc_staging_close(vc_staging *staging) {
    if (staging->hidden[0]) {
        remove_hidden(staging->hidden);
        vc_unlock(staging->lock);
        staging->hidden[0] = '\0';
    }
}

/* ---- Publishing ---- */

typedef struct places {
    char waiting[PATH_MAX];
    char final[PATH_MAX];
    char replaced[PATH_MAX];
} places;

static bool find_places(const vc_staging *staging, const char *name, places *of) {
    return snprintf(of->waiting, PATH_MAX, "%s/%s", staging->waiting, name) < PATH_MAX &&
           snprintf(of->final, PATH_MAX, "%s/%s", staging->path, name) < PATH_MAX &&
           snprintf(of->replaced, PATH_MAX, "%s/%s/%s", staging->hidden, REPLACED, name) < PATH_MAX;
}

/* Where links allow it, a file that is replaced keeps its name until the new one takes that. */
static vicino_status move_in(const vc_staging *staging, const char *name) {
    places of;
    if (!find_places(staging, name, &of)) {
        return fail(staging, ENAMETOOLONG);
    }
    const bool is_saved = link(of.final, of.replaced) == 0 || errno == ENOENT ||
                          rename(of.final, of.replaced) == 0 || errno == ENOENT;
    return is_saved && rename(of.waiting, of.final) == 0
               ? VICINO_OK
               : vc_fail_errno(staging->ctx, errno, "cannot write %s", of.final);
}

static void move_out(const vc_staging *staging, const char *name) {
    places of;
    if (find_places(staging, name, &of) && rename(of.replaced, of.final) != 0 && errno == ENOENT &&
        access(of.waiting, F_OK) != 0) {
        unlink(of.final);
    }
}

static vicino_status publish_whole(const vc_staging *staging) {
    if (rename(staging->waiting, staging->path) != 0) {
        return fail(staging, errno);
    }
    const vicino_status status = vc_sync_directory(staging->ctx, staging->parent);
    if (status != VICINO_OK) {
        (void)rename(staging->path, staging->waiting);
    }
    return status;
}

vicino_status vc_staging_publish(vc_staging *staging, const char *const *names, size_t count) {
    if (!staging->exists) {
        return publish_whole(staging);
    }
    char replaced[PATH_MAX];
    vicino_status status = make_within(staging, replaced, REPLACED);
    size_t tried = 0;
    while (status == VICINO_OK && tried < count) {
        status = move_in(staging, names[tried++]);
    }
    status = status == VICINO_OK ? vc_sync_directory(staging->ctx, staging->path) : status;
    while (status != VICINO_OK && tried > 0) {
        move_out(staging, names[--tried]);
    }
    return status;
}
