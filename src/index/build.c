/* Makes an index directory. Its segment is written without a name, and the directory is put
 * together under a hidden one and renamed, so nothing half-made is ever at the index's path. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/memory.h"
#include "base/progress.h"
#include "index/loader.h"

typedef struct destination {
    char path[PATH_MAX];
    char parent[PATH_MAX];
    bool replaces;
} destination;

static bool is_index_file(const char *name) {
    const size_t digits = strspn(name, "0123456789");
    return strcmp(name, VC_CATALOG_NAME) == 0 || (digits > 0 && strcmp(name + digits, ".mdb") == 0);
}

/* Finds an entry that is no part of an index, and optionally removes those that are. */
static bool holds_other_files(const char *directory, bool remove_index_files) {
    DIR *listing = opendir(directory);
    bool found = !listing;
    for (const struct dirent *entry; listing && (entry = readdir(listing));) {
        if (!is_index_file(entry->d_name)) {
            found |= strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0;
        } else if (remove_index_files) {
            unlinkat(dirfd(listing), entry->d_name, 0);
        }
    }
    if (listing) {
        closedir(listing);
    }
    return found;
}

static vicino_status find_destination(vicino_context *ctx, const char *path, uint32_t flags,
                                      destination *place) {
    struct stat status;
    place->replaces = lstat(path, &status) == 0;
    if (!place->replaces && errno != ENOENT) {
        return vc_fail_errno(ctx, errno, "cannot create %s", path);
    }
    if (place->replaces && (!vc_catalog_exists(path) || holds_other_files(path, false))) {
        return vc_fail(ctx, VICINO_ERROR_EXISTS,
                       "%s exists and %s, so it is never replaced: choose another name", path,
                       vc_catalog_exists(path) ? "holds other files beside an index"
                                               : "is not an index");
    }
    if (place->replaces && !(flags & VICINO_REPLACE)) {
        return vc_fail(ctx, VICINO_ERROR_EXISTS, "the index %s exists: --force replaces it", path);
    }
    /* An index that is reached through a link is replaced where it lies. */
    if (!place->replaces || !realpath(path, place->path)) {
        (void)snprintf(place->path, sizeof place->path, "%s", path);
    }
    vc_path_parent(place->parent, place->path);
    return access(place->parent, W_OK | X_OK) == 0
               ? VICINO_OK
               : vc_fail_errno(ctx, errno, "cannot create %s", path);
}

static vicino_status fill_directory(vicino_context *ctx, const vicino_index *index,
                                    const char *directory) {
    vc_segment_record records[VC_MAX_SEGMENTS];
    for (size_t i = 0; i < index->segment_count; i++) {
        char path[PATH_MAX];
        records[i] = index->segments[i].record;
        VC_TRY(
            vc_path_join(ctx, path, directory, vc_catalog_file_name(records[i].file_number).text));
        VC_TRY(vc_page_file_link(ctx, index->segments[i].file, path));
    }
    VC_TRY(vc_text_columns_link(ctx, index, directory));
    vc_catalog catalog = index->catalog;
    catalog.segments = (vc_blob){records, index->segment_count * sizeof *records};
    VC_TRY(vc_catalog_create(ctx, directory, &catalog));
    VC_TRY(vc_sync_directory(ctx, directory));
    return vc_check(ctx);
}

/* With mkdir() rather than mkdtemp(), so that the umask decides who may read the index. */
static vicino_status make_staging_directory(vicino_context *ctx, const destination *place,
                                            char staging[PATH_MAX]) {
    for (unsigned attempt = 0;; attempt++) {
        char name[64];
        (void)snprintf(name, sizeof name, ".vicino-%ld-%u", (long)getpid(), attempt);
        VC_TRY(vc_path_join(ctx, staging, place->parent, name));
        if (mkdir(staging, 0777) == 0) {
            return VICINO_OK;
        }
        if (errno != EEXIST) {
            return vc_fail_errno(ctx, errno, "cannot create %s", place->path);
        }
    }
}

/* Afterwards `staging` holds the replaced index, if there was one. */
static vicino_status move_into_place(vicino_context *ctx, const destination *place,
                                     const char *staging) {
    /* A plain rename fails if a directory with files has appeared at the path meanwhile. */
    const int result = place->replaces
                           ? renameat2(AT_FDCWD, staging, AT_FDCWD, place->path, RENAME_EXCHANGE)
                           : rename(staging, place->path);
    if (result != 0 && place->replaces && errno == EINVAL) {
        return vc_fail(ctx, VICINO_ERROR_IO,
                       "this file system cannot replace %s in one step: remove it first",
                       place->path);
    }
    return result == 0 ? vc_sync_directory(ctx, place->parent)
                       : vc_fail_errno(ctx, errno, "cannot create %s", place->path);
}

static vicino_status publish(vicino_context *ctx, const vicino_index *index,
                             const destination *place) {
    vc_phase_begin(ctx, "syncing", 0);
    for (size_t i = 0; i < index->segment_count; i++) {
        VC_TRY(vc_page_file_sync(ctx, index->segments[i].file));
    }
    char staging[PATH_MAX];
    VC_TRY(make_staging_directory(ctx, place, staging));
    vicino_status status = fill_directory(ctx, index, staging);
    status = status == VICINO_OK ? move_into_place(ctx, place, staging) : status;
    holds_other_files(staging, true);
    rmdir(staging);
    return status;
}

static vicino_status load_and_publish(vicino_context *ctx, vicino_index *index,
                                      vicino_source *points, const destination *place) {
    VC_TRY(vc_text_columns_plan(index, points, place->parent));
    VC_TRY(vc_memory_require(ctx, vc_load_least_memory(index, points), "building this index"));
    VC_TRY(vc_load(ctx, index, points, place->parent));
    VC_TRY(vc_text_columns_adopt(index, points));
    return publish(ctx, index, place);
}

static vicino_status build(vicino_context *ctx, const char *path, vicino_source *points,
                           const vicino_index_options *options, uint32_t flags) {
    if (!path || !*path || !points || (flags & ~VICINO_REPLACE)) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT,
                       "building an index needs a path, a source of points and known flags");
    }
    destination place;
    vicino_index *index = NULL;
    VC_TRY(find_destination(ctx, path, flags, &place));
    VC_TRY(vc_index_create(ctx, points, options, &index));
    const vicino_status status = load_and_publish(ctx, index, points, &place);
    vicino_index_close(index);
    return status;
}

vicino_status vicino_build(vicino_context *context, const char *path, vicino_source *points,
                           const vicino_index_options *options, uint32_t flags) {
    vc_enter(context);
    return vc_leave(context, build(context, path, points, options, flags));
}
