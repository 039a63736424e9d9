#include "io/read/path_list.h"

#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "base/file.h"
#include "base/memory.h"
#include "io/read/columns/names.h"
#include "io/read/formats/format.h"

static const char PURPOSE[] = "the list of input files";

vicino_status vc_path_list_add(vicino_context *ctx, vc_path_list *list, const char *path) {
    VC_TRY(VC_GROW(ctx, list->paths, list->count + 1, PURPOSE));
    char **added = &list->paths[list->count++];
    *added = NULL;
    if (path) {
        VC_TRY(VC_NEW(ctx, *added, strlen(path) + 1, PURPOSE));
        memcpy(*added, path, strlen(path));
    }
    return VICINO_OK;
}

void vc_path_list_free(vicino_context *ctx, vc_path_list *list) {
    for (size_t i = 0; i < list->count; i++) {
        vc_free(ctx, list->paths[i]);
    }
    vc_free(ctx, (void *)list->paths);
    *list = (vc_path_list){0};
}

/* Beside other points files, those that end in .txt or .json are more likely notes on them. */
typedef enum kind { POINTS, DOUBTFUL, OTHER, SUBDIRECTORY, KINDS, IGNORED } kind;

static kind kind_of(const char *name, const char *path) {
    struct stat about;
    const char *extension = strrchr(name, '.');
    /* Spark and Hive keep their records in names that begin with an underscore. */
    if (*name == '.' || (*name == '_' && !vc_format_of_name(name)) ||
        (extension && vc_is_one_of(vc_bytes_of(extension), ".cpg .dbf .lax .prj .qix .shx"))) {
        return IGNORED;
    }
    if (stat(path, &about) == 0 && S_ISDIR(about.st_mode)) {
        return SUBDIRECTORY;
    }
    const char *format = vc_format_of_name(name);
    return !format ? OTHER : vc_is_one_of(vc_bytes_of(format), "txt json") ? DOUBTFUL : POINTS;
}

static vicino_status sort_entries(vicino_context *ctx, const char *directory, DIR *listing,
                                  vc_path_list found[KINDS]) {
    char stem[PATH_MAX] = "";
    size_t size = strnlen(directory, PATH_MAX - 1);
    while (size > 0 && directory[size - 1] == '/') {
        size--;
    }
    memcpy(stem, directory, size);
    for (;;) {
        errno = 0;
        const struct dirent *entry = readdir(listing);
        if (!entry) {
            return errno ? vc_fail_errno(ctx, errno, "cannot list %s", directory) : VICINO_OK;
        }
        if (vc_is_one_of(vc_bytes_of(entry->d_name), "_delta_log .hoodie")) {
            return vc_fail(ctx, VICINO_ERROR_INPUT,
                           "%s has the folder %s, as a Delta or Hudi table does, so not all of its "
                           "parts may be current: export it with that format's library",
                           directory, entry->d_name);
        }
        char path[PATH_MAX];
        VC_TRY(vc_path_join(ctx, path, stem, entry->d_name));
        const kind of = kind_of(entry->d_name, path);
        VC_TRY(of == IGNORED ? VICINO_OK : vc_path_list_add(ctx, &found[of], path));
    }
}

static int compare_paths(const void *a, const void *b) {
    return strcmp(*(char *const *)a, *(char *const *)b);
}

static void mention_rest(vicino_context *ctx, const char *directory,
                         const vc_path_list found[KINDS], kind taken) {
    size_t count = 0;
    const char *example = NULL;
    for (kind of = taken + 1; of < KINDS; of++) {
        count += found[of].count;
        example = found[of].count ? *found[of].paths : example;
    }
    if (count) {
        vc_notice(ctx, found[SUBDIRECTORY].count ? VICINO_WARNING : VICINO_NOTE,
                  "%s: taking %zu points file%s, and passing over %s%s", directory,
                  found[taken].count, found[taken].count == 1 ? "" : "s", example,
                  count > 1 ? " and others" : "");
    }
}

static vicino_status take_points(vicino_context *ctx, vc_path_list *list, const char *directory,
                                 const vc_path_list found[KINDS]) {
    for (kind of = POINTS; of < KINDS; of++) {
        if (found[of].count) {
            qsort((void *)found[of].paths, found[of].count, sizeof(char *), compare_paths);
        }
    }
    const kind taken = found[POINTS].count ? POINTS : DOUBTFUL;
    if (found[taken].count == 0) {
        return vc_fail(ctx, VICINO_ERROR_INPUT,
                       "%s is not a vicino index, and none of its own files has the extension of a "
                       "points file: give the files themselves",
                       directory);
    }
    mention_rest(ctx, directory, found, taken);
    for (size_t i = 0; i < found[taken].count; i++) {
        VC_TRY(vc_path_list_add(ctx, list, found[taken].paths[i]));
    }
    return VICINO_OK;
}

vicino_status vc_path_list_add_directory(vicino_context *ctx, vc_path_list *list,
                                         const char *directory) {
    DIR *listing = opendir(directory);
    if (!listing) {
        return vc_fail_errno(ctx, errno, "cannot list %s", directory);
    }
    vc_path_list found[KINDS] = {0};
    vicino_status status = sort_entries(ctx, directory, listing, found);
    closedir(listing);
    status = status == VICINO_OK ? take_points(ctx, list, directory, found) : status;
    for (kind of = POINTS; of < KINDS; of++) {
        vc_path_list_free(ctx, &found[of]);
    }
    return status;
}
