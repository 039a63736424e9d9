#include "io/rows/directory.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/memory.h"
#include "io/read/columns/names.h"
#include "io/read/files.h"

static const char PURPOSE[] = "the names of the outputs";

/* The size of a name without its extension, if that is one of `extensions` or those are NULL. */
static size_t stem_size(const char *name, size_t size, const char *extensions) {
    const char *dot = memrchr(name, '.', size);
    if (!dot || dot == name) {
        return size;
    }
    const size_t stem = (size_t)(dot - name);
    return !extensions || vc_is_one_of((vc_bytes){dot + 1, size - stem - 1}, extensions) ? stem
                                                                                         : size;
}

/* Only zstd is written, and never round a format that is compressed already. */
static vicino_status add_name(vc_row_directory *directory, const vc_rows_plan *plan,
                              const vc_input *input) {
    const char *own = vc_path_name(input->path);
    size_t size = stem_size(own, strlen(own), "gz gzip zst zstd");
    const bool keeps_zstd = !plan->format && vc_keeps_zstd(own);
    size = plan->format ? stem_size(own, size, NULL) : keeps_zstd ? strlen(own) : size;
    char name[NAME_MAX + 32];
    (void)snprintf(name, sizeof name, "%.*s%s%s%s", (int)size, own, plan->format ? "." : "",
                   plan->format ? plan->format->name : "", plan->compressed ? ".zst" : "");
    directory->compresses |= keeps_zstd || plan->compressed;
    return vc_words_add(plan->ctx, &directory->text, name);
}

static int compare_names(const void *a, const void *b) {
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

static void list_names(vc_row_directory *directory) {
    const char *name = directory->text.text;
    for (size_t i = 0; i < directory->count; i++, name += strlen(name) + 1) {
        directory->names[i] = name;
    }
}

static vicino_status check_distinct(vc_row_directory *directory, const vc_rows_plan *plan) {
    list_names(directory);
    qsort((void *)directory->names, directory->count, sizeof *directory->names, compare_names);
    for (size_t i = 1; i < directory->count; i++) {
        if (strcmp(directory->names[i - 1], directory->names[i]) == 0) {
            return vc_fail(plan->ctx, VICINO_ERROR_ARGUMENT,
                           "two inputs would both be written as %s in %s: rename one",
                           directory->names[i], plan->options->path);
        }
    }
    list_names(directory);
    return VICINO_OK;
}

static vicino_status check_replaceable(const vc_row_directory *directory, const vc_rows_plan *plan,
                                       const vicino_source *data, size_t number) {
    char path[PATH_MAX];
    vc_destination final;
    VC_TRY(vc_path_join(plan->ctx, path, directory->draft.path, directory->names[number]));
    VC_TRY(vc_destination_find(plan->ctx, &final, path));
    if (final.is_stream) {
        return vc_fail(plan->ctx, VICINO_ERROR_EXISTS, "%s is there, and is no file: remove it",
                       path);
    }
    if (final.exists || number == 0) {
        VC_TRY(vc_destination_spare(&final, plan->request.input));
        VC_TRY(vc_destination_spare(&final, data));
    }
    return vc_destination_check_writable(&final);
}

vicino_status vc_row_directory_plan(vc_row_directory *directory, const vc_rows_plan *plan,
                                    const vicino_source *data) {
    const vc_file_source *files = (const vc_file_source *)plan->request.input;
    directory->count = files->input_count;
    for (size_t i = 0; i < directory->count; i++) {
        VC_TRY(add_name(directory, plan, &files->inputs[i]));
    }
    VC_TRY(VC_NEW(plan->ctx, directory->names, directory->count, PURPOSE));
    VC_TRY(check_distinct(directory, plan));
    for (size_t i = 0; directory->draft.exists && i < directory->count; i++) {
        VC_TRY(check_replaceable(directory, plan, data, i));
    }
    return VICINO_OK;
}

vicino_status vc_row_directory_place(const vc_row_directory *directory, size_t number,
                                     vc_destination *destination) {
    const vc_draft_directory *draft = &directory->draft;
    char path[PATH_MAX];
    VC_TRY(vc_path_join(draft->ctx, path, draft->waiting, directory->names[number]));
    VC_TRY(vc_destination_find(draft->ctx, destination, path));
    /* Messages name the final file, and one that is replaced passes on its mode. */
    VC_TRY(vc_path_join(draft->ctx, destination->name, draft->path, directory->names[number]));
    destination->exists = stat(destination->name, &destination->found) == 0;
    return VICINO_OK;
}

void vc_row_directory_close(vc_row_directory *directory) {
    vc_draft_directory_close(&directory->draft);
    vc_free(directory->draft.ctx, directory->text.text);
    vc_free(directory->draft.ctx, (void *)directory->names);
}
