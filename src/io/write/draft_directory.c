#include "io/write/draft_directory.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/hidden.h"

static const char WAITING[] = "new";
static const char REPLACED[] = "old";

static vicino_status fail(const vc_draft_directory *draft, int error) {
    return vc_fail_errno(draft->ctx, error, "cannot write to the directory %s", draft->path);
}

vicino_status vc_draft_directory_find(vicino_context *ctx, const char *path,
                                      vc_draft_directory *draft) {
    draft->ctx = ctx;
    if (snprintf(draft->path, PATH_MAX, "%.*s", (int)vc_path_length(path), path) >= PATH_MAX) {
        return fail(draft, ENAMETOOLONG);
    }
    struct stat found;
    draft->exists = stat(draft->path, &found) == 0;
    if (draft->exists ? !S_ISDIR(found.st_mode) : errno != ENOENT) {
        return fail(draft, draft->exists ? ENOTDIR : errno);
    }
    if (draft->exists) {
        memcpy(draft->parent, draft->path, PATH_MAX);
    } else {
        vc_path_parent(draft->parent, draft->path);
    }
    if (faccessat(AT_FDCWD, draft->parent, W_OK | X_OK, AT_EACCESS) == 0) {
        return VICINO_OK;
    }
    return errno == ENOENT ? vc_fail(ctx, VICINO_ERROR_IO,
                                     "cannot write %s: there is no directory %s; create it first",
                                     path, draft->parent)
                           : fail(draft, errno);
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

static vicino_status make_within(const vc_draft_directory *draft, char path[PATH_MAX],
                                 const char *name) {
    VC_TRY(vc_path_join(draft->ctx, path, draft->hidden, name));
    return mkdir(path, ACCESSPERMS) == 0 ? VICINO_OK : fail(draft, errno);
}

static vicino_status clear_abandoned(const vc_draft_directory *draft, const char *beside,
                                     char hidden[PATH_MAX]) {
    if (!vc_hidden_path(hidden, beside, ".files")) {
        return fail(draft, ENAMETOOLONG);
    }
    const int abandoned = vc_lock_abandoned(hidden, O_RDONLY | O_DIRECTORY);
    if (abandoned >= 0) {
        remove_hidden(hidden);
    }
    vc_unlock(abandoned);
    return VICINO_OK;
}

/* The job that made the directory may have been killed before it had cleaned up beside it. */
vicino_status vc_draft_directory_open(vc_draft_directory *draft) {
    char within[PATH_MAX];
    char hidden[PATH_MAX];
    VC_TRY(vc_path_join(draft->ctx, within, draft->path, "outputs"));
    VC_TRY(clear_abandoned(draft, draft->path, hidden));
    VC_TRY(draft->exists ? clear_abandoned(draft, within, hidden) : VICINO_OK);
    if (mkdir(hidden, S_IRWXU) != 0) {
        return errno == EEXIST
                   ? vc_fail(draft->ctx, VICINO_ERROR_BUSY,
                             "another job is writing to %s: wait for it to end", draft->path)
                   : fail(draft, errno);
    }
    draft->lock = vc_lock_abandoned(hidden, O_RDONLY | O_DIRECTORY);
    if (draft->lock < 0) {
        const int error = errno;
        rmdir(hidden);
        return fail(draft, error);
    }
    memcpy(draft->hidden, hidden, PATH_MAX);
    return make_within(draft, draft->waiting, WAITING);
}

void vc_draft_directory_close(vc_draft_directory *draft) {
    if (draft->hidden[0]) {
        remove_hidden(draft->hidden);
        vc_unlock(draft->lock);
        draft->hidden[0] = '\0';
    }
}

/* ---- Publishing ---- */

typedef struct places {
    char waiting[PATH_MAX];
    char final[PATH_MAX];
    char replaced[PATH_MAX];
} places;

static bool find_places(const vc_draft_directory *draft, const char *name, places *of) {
    return snprintf(of->waiting, PATH_MAX, "%s/%s", draft->waiting, name) < PATH_MAX &&
           snprintf(of->final, PATH_MAX, "%s/%s", draft->path, name) < PATH_MAX &&
           snprintf(of->replaced, PATH_MAX, "%s/%s/%s", draft->hidden, REPLACED, name) < PATH_MAX;
}

/* Where links allow it, a file that is replaced keeps its name until the new one takes that. */
static vicino_status move_in(const vc_draft_directory *draft, const char *name) {
    places of;
    if (!find_places(draft, name, &of)) {
        return fail(draft, ENAMETOOLONG);
    }
    const bool is_saved = link(of.final, of.replaced) == 0 || errno == ENOENT ||
                          rename(of.final, of.replaced) == 0 || errno == ENOENT;
    return is_saved && rename(of.waiting, of.final) == 0
               ? VICINO_OK
               : vc_fail_errno(draft->ctx, errno, "cannot write %s", of.final);
}

static void move_out(const vc_draft_directory *draft, const char *name) {
    places of;
    if (find_places(draft, name, &of) && rename(of.replaced, of.final) != 0 && errno == ENOENT &&
        access(of.waiting, F_OK) != 0) {
        unlink(of.final);
    }
}

static vicino_status publish_whole(const vc_draft_directory *draft) {
    if (rename(draft->waiting, draft->path) != 0) {
        return fail(draft, errno);
    }
    const vicino_status status = vc_sync_directory(draft->ctx, draft->parent);
    if (status != VICINO_OK) {
        (void)rename(draft->path, draft->waiting);
    }
    return status;
}

vicino_status vc_draft_directory_publish(vc_draft_directory *draft, const char *const *names,
                                         size_t count) {
    if (!draft->exists) {
        return publish_whole(draft);
    }
    char replaced[PATH_MAX];
    vicino_status status = make_within(draft, replaced, REPLACED);
    size_t tried = 0;
    while (status == VICINO_OK && tried < count) {
        status = move_in(draft, names[tried++]);
    }
    status = status == VICINO_OK ? vc_sync_directory(draft->ctx, draft->path) : status;
    while (status != VICINO_OK && tried > 0) {
        move_out(draft, names[--tried]);
    }
    return status;
}
