/* vicino_source_open(): points files, or an index, which the io layer cannot know of. */
#include <stdlib.h>
#include <sys/stat.h>

#include "base/memory.h"
#include "index/name_list.h"
#include "index/source_from_index.h"
#include "io/read/path_list.h"
#include "storage/directory.h"

/* Whether a list of columns is the index's own, each by its name or its number. */
static bool lists_own_columns(const vicino_index *index, const char *list) {
    size_t axis = 0;
    for (const char *item = list; item; axis++) {
        const char *comma = strchr(item, ',');
        const vc_bytes name = {item, comma ? (size_t)(comma - item) : strlen(item)};
        char *end = NULL;
        if (axis == index->space.dimensions) {
            return false;
        }
        if (!index->column_names ||
            !vc_names_match(index->column_names, index->space.dimensions, name, axis)) {
            const uint64_t first = strtoull(item, &end, 10);
            const uint64_t last = *end == '-' ? strtoull(end + 1, &end, 10) : first;
            if (end != item + name.size || first != axis + 1 || last < first ||
                last > index->space.dimensions) {
                return false;
            }
            axis = last - 1;
        }
        item = comma ? comma + 1 : NULL;
    }
    return axis == index->space.dimensions;
}

/* Options that only say how to parse a file mean nothing here, but those that would change the
 * points must not pass unnoticed. */
static vicino_status check_input_options(vicino_context *ctx, const vicino_index *index,
                                         const vicino_input_options *options) {
    const char *fixed = NULL;
    if (options->id_column || options->keep_columns) {
        fixed = "id and kept columns that it was built with: leave out --id, --query-id and --keep";
    } else if (options->columns && !lists_own_columns(index, options->columns)) {
        fixed = "columns that it was built with: leave out --columns";
    } else if (options->dtype && options->dtype != index->space.dtype) {
        fixed = "type that it was built with: leave out --dtype";
    }
    return fixed ? vc_fail(ctx, VICINO_ERROR_ARGUMENT, "%s is an index, and has the %s for it",
                           index->path, fixed)
                 : VICINO_OK;
}

static vicino_status open_index(vicino_context *ctx, const char *path,
                                const vicino_input_options *given, vicino_source **source) {
    vicino_input_options options;
    VC_TRY(vc_read_options(ctx, given, &options, sizeof options));
    const vc_access access = options.flags & VICINO_SALVAGE ? VC_SALVAGE : VC_STRICT;
    vicino_index *index = NULL;
    VC_TRY(vc_index_open(ctx, path, access, &index));
    vicino_status status = check_input_options(ctx, index, &options);
    status = status == VICINO_OK ? vc_source_adopt_index(ctx, index, access, source) : status;
    if (status != VICINO_OK) {
        vicino_index_close(index);
    }
    return status;
}

/* What is left of an index that has lost its catalog is for opening an index to explain. */
static vicino_status add_path(vicino_context *ctx, const char *path, vc_path_list *files,
                              bool *is_index) {
    struct stat about;
    if (!path || strcmp(path, "-") == 0 || stat(path, &about) != 0 || !S_ISDIR(about.st_mode)) {
        return vc_path_list_add(ctx, files, path);
    }
    vc_directory_contents contents;
    VC_TRY(vc_directory_list(ctx, path, &contents));
    *is_index = contents.has_catalog || contents.greatest_number || !contents.has_other_files;
    return *is_index ? VICINO_OK : vc_path_list_add_directory(ctx, files, path);
}

static vicino_status open_listed(vicino_context *ctx, const char *const *paths, size_t path_count,
                                 const vicino_input_options *options, vc_path_list *files,
                                 vicino_source **source) {
    for (size_t i = 0; paths && i < path_count; i++) {
        bool is_index = false;
        VC_TRY(add_path(ctx, paths[i], files, &is_index));
        if (is_index) {
            return path_count == 1 ? open_index(ctx, paths[i], options, source)
                                   : vc_fail(ctx, VICINO_ERROR_INPUT,
                                             "%s is a directory without points files: give points "
                                             "files, or one index alone",
                                             paths[i]);
        }
    }
    return vc_source_open_files(ctx, (const char *const *)files->paths, files->count, options,
                                source);
}

static vicino_status open_source(vicino_context *ctx, const char *const *paths, size_t path_count,
                                 const vicino_input_options *options, vicino_source **source) {
    *source = NULL;
    vc_memory_overdraw(ctx);
    vc_path_list files = {0};
    const vicino_status status = open_listed(ctx, paths, path_count, options, &files, source);
    vc_path_list_free(ctx, &files);
    return status;
}

vicino_status vicino_source_open(vicino_context *context, const char *const *paths,
                                 size_t path_count, const vicino_input_options *options,
                                 vicino_source **source) {
    vc_enter(context);
    return vc_leave(context, open_source(context, paths, path_count, options, source));
}
