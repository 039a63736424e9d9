/* Opens and closes a source of files. */
#include "io/read/files.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"

static bool reads_file(const vicino_source *source, dev_t device, ino_t inode) {
    const vc_file_source *files = (const vc_file_source *)source;
    for (size_t i = 0; i < files->input_count; i++) {
        if (files->inputs[i].device == device && files->inputs[i].inode == inode) {
            return true;
        }
    }
    return false;
}

static void close_files(vicino_source *source) {
    vc_file_source *files = (vc_file_source *)source;
    for (size_t i = 0; i < files->input_count; i++) {
        vc_input_close(&files->inputs[i]);
    }
    void *blocks[] = {files->target_text,  files->option_text,       files->paths,
                      files->inputs,       files->leader_columns,    files->partner_names,
                      files->column_names, files->text_column_names, files->variable_columns};
    for (size_t i = 0; i < VC_COUNT_OF(blocks); i++) {
        vc_free(source->ctx, blocks[i]);
    }
    vc_free(source->ctx, files);
}

static const vc_source_ops OPS = {.read = vc_files_read,
                                  .close = close_files,
                                  .reads_file = reads_file,
                                  .open_rows = vc_files_open_rows,
                                  .read_at = vc_files_read_at,
                                  .pass_rows = vc_files_pass_rows};

bool vc_source_is_files(const vicino_source *source) {
    return source->ops == &OPS;
}

static vicino_status keep_options(vc_file_source *files, const vicino_input_options *given) {
    vicino_context *ctx = files->base.ctx;
    vicino_input_options *options = &files->options;
    VC_TRY(vc_read_options(ctx, given, options, sizeof *options));
    const uint64_t both = VICINO_HEADER | VICINO_NO_HEADER;
    if (options->flags & VICINO_SALVAGE) {
        return vc_fail(files->base.ctx, VICINO_ERROR_ARGUMENT,
                       "--salvage reads a damaged index; for a points file, use --skip-invalid");
    }
    if ((options->flags & both) == both) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT, "give --header or --no-header, not both");
    }
    if (options->dtype > VICINO_FLOAT64 || options->coordinates > VICINO_COORDINATES_SKY ||
        options->flags & ~(both | VICINO_SKIP_INVALID | VICINO_NO_QUOTES)) {
        return vc_fail(
            ctx, VICINO_ERROR_ARGUMENT,
            "the dtype, coordinates or flags of the input options have an unknown value");
    }
    const char **members[] = {&options->columns,      &options->format,    &options->id_column,
                              &options->keep_columns, &options->delimiter, &options->decimal,
                              &options->encoding,     &options->crs,       &options->dataset};
    VC_TRY(vc_strings_keep(ctx, members, VC_COUNT_OF(members), &files->option_text));
    files->base.crs = options->crs && *options->crs ? options->crs : NULL;
    return VICINO_OK;
}

static vicino_status add_input(vc_file_source *files, const char *path) {
    vicino_context *ctx = files->base.ctx;
    if (!path) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT, "the path of a points file is NULL");
    }
    const bool standard = strcmp(path, "-") == 0;
    const char *name = standard ? "standard input" : path;
    struct stat about;
    if ((standard ? fstat(STDIN_FILENO, &about) : stat(path, &about)) != 0) {
        return vc_fail_errno(ctx, errno, "cannot open %s", name);
    }
    if (S_ISDIR(about.st_mode)) {
        return vc_fail(ctx, VICINO_ERROR_INPUT,
                       "%s is a directory: give points files, or one index on its own", name);
    }
    const bool reopens = !standard && S_ISREG(about.st_mode);
    if (!reopens && reads_file(&files->base, about.st_dev, about.st_ino)) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT, "%s can be read only once: give it once", name);
    }
    files->inputs[files->input_count++] = (vc_input){.path = path,
                                                     .name = name,
                                                     .device = about.st_dev,
                                                     .inode = about.st_ino,
                                                     .reopens = reopens};
    return VICINO_OK;
}

static vicino_status open_files(vc_file_source *files, const char *const *paths, size_t count,
                                const vicino_input_options *options) {
    vicino_context *ctx = files->base.ctx;
    VC_TRY(keep_options(files, options));
    VC_TRY(vc_strings_copy(ctx, paths, count, &files->paths));
    for (size_t i = 0; i < count; i++) {
        VC_TRY(add_input(files, files->paths[i]));
    }
    files->base.name = files->inputs[0].name;
    if (count > 1) {
        vc_phrase_add(&files->name, "%.500s (with %zu more)", files->base.name, count - 1);
        files->base.name = files->name.text;
    }
    return vc_files_describe(files);
}

static vicino_status create(vicino_context *ctx, size_t input_count, vc_file_source **created) {
    VC_TRY(VC_NEW(ctx, *created, 1, VC_FILES_PURPOSE));
    (*created)->base = (vicino_source){.ops = &OPS, .ctx = ctx};
    const vicino_status status = VC_NEW(ctx, (*created)->inputs, input_count, VC_FILES_PURPOSE);
    if (status != VICINO_OK) {
        close_files(&(*created)->base);
    }
    return status;
}

/* Gives the source to the caller if opening it ended well, and else closes it. */
static vicino_status hand_over(vc_file_source *files, vicino_status status,
                               vicino_source **source) {
    if (status == VICINO_OK) {
        *source = &files->base;
    } else {
        close_files(&files->base);
    }
    return status;
}

vicino_status vc_source_open_files(vicino_context *ctx, const char *const *paths, size_t path_count,
                                   const vicino_input_options *options, vicino_source **source) {
    *source = NULL;
    if (!paths || path_count == 0) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT, "no points file was given");
    }
    vc_file_source *files = NULL;
    VC_TRY(create(ctx, path_count, &files));
    return hand_over(files, open_files(files, paths, path_count, options), source);
}

static vicino_status open_table(vc_file_source *files, vc_table *table,
                                const vicino_input_options *options) {
    files->inputs[files->input_count++] = (vc_input){.name = files->name.text, .table = table};
    vc_phrase_add(&files->name, "%s", table->name);
    table->name = files->base.name = files->name.text;
    table->options = &files->options;
    VC_TRY(keep_options(files, options));
    return vc_files_describe(files);
}

vicino_status vc_source_adopt_table(vc_table *table, const vicino_input_options *options,
                                    vicino_source **source) {
    vc_file_source *files = NULL;
    const vicino_status status = create(table->ctx, 1, &files);
    if (status != VICINO_OK) {
        vc_table_close(table);
        return status;
    }
    return hand_over(files, open_table(files, table, options), source);
}
