#include "io/convert/converted_table.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/file.h"
#include "base/memory.h"
#include "io/convert/connection.h"
#include "io/read/formats/words.h"

static const char PURPOSE[] = "reading a file";

typedef struct converted {
    vc_table *table;
    const vc_converted_format *format;
    char path[PATH_MAX];
    char *description; /* which holds the table's reference system */
    bool has_begun;
    vc_word reading;
} converted;

static const char *dataset_of(const vc_table *table) {
    return table->options->dataset ? table->options->dataset : "";
}

/* ---- Reading -------------------------------------------------------------------------------- */

static char *put_word(char *at, uint64_t number) {
    return stpcpy(at, vc_word_of(number).text) + 1;
}

static vicino_status ask_first(converted *file, const vicino_table_request *wanted,
                               vc_request *request) {
    const vc_table *table = file->table;
    const uint64_t sizes[] = {wanted->capacity, wanted->text_capacity, vc_dtype_size(wanted->dtype),
                              table->options->dtype != 0, wanted->dimensions};
    const size_t count = VC_COUNT_OF(sizes) + wanted->dimensions + wanted->text_column_count;
    char *words = NULL;
    VC_TRY(VC_NEW(table->ctx, words, count * sizeof(vc_word), PURPOSE));
    char *end = words;
    for (size_t i = 0; i < VC_COUNT_OF(sizes); i++) {
        end = put_word(end, sizes[i]);
    }
    for (size_t i = 0; i < wanted->dimensions; i++) {
        end = put_word(end, wanted->coordinate_columns[i]);
    }
    for (size_t i = 0; i < wanted->text_column_count; i++) {
        end = put_word(end, wanted->text_columns[i]);
    }
    file->has_begun = true;
    file->reading = vc_converter_new_reading(table->ctx);
    request->verb = "rows";
    request->words[1] = file->path;
    request->words[2] = dataset_of(table);
    request->more_words = (vc_bytes){words, (size_t)(end - words)};
    const vicino_status status = vc_converter_ask(table->ctx, request);
    vc_free(table->ctx, words);
    return status;
}

/* A failure is recorded here, before the row reader can call it a cancellation. */
static int read_rows(void *user, const vicino_table_request *wanted, size_t *count) {
    converted *file = user;
    const size_t point_size = wanted->dimensions * vc_dtype_size(wanted->dtype);
    const size_t ends_size = wanted->text_column_count * sizeof *wanted->text_ends;
    vc_request request = {
        "next", file->format, file->table->name, .words = {file->reading.text},
        .reply = {{wanted->coordinates, .capacity = wanted->capacity * point_size},
                  {wanted->text_ends, .capacity = wanted->capacity * ends_size},
                  {wanted->text, .capacity = wanted->text_capacity}}};
    const vicino_status status = file->has_begun ? vc_converter_ask(file->table->ctx, &request)
                                                 : ask_first(file, wanted, &request);
    *count = point_size  ? request.reply[0].size / point_size
             : ends_size ? request.reply[1].size / ends_size
                         : 0;
    return status != VICINO_OK;
}

static void release(void *user) {
    converted *file = user;
    vicino_context *ctx = file->table->ctx;
    if (file->has_begun) {
        vc_converter_end_reading(ctx, &file->reading);
    }
    vc_free(ctx, file->description);
    vc_free(ctx, file);
}

/* ---- Opening -------------------------------------------------------------------------------- */

/* The libraries need a whole file that they can open themselves. Its own name is best, since a
 * shapefile has others beside it. */
static vicino_status locate(converted *file, const char *path) {
    vc_table *table = file->table;
    const bool is_whole = table->stream->size != VC_UNKNOWN && table->stream->origin == 0;
    if (!is_whole) {
        uint64_t beyond = 0;
        VC_TRY(vc_stream_spool(&table->stream, VC_UNKNOWN, &beyond));
    }
    const vc_bytes given = vc_bytes_of(path);
    if (!is_whole || vc_bytes_are(given, "-") || vc_starts(given, "/dev/fd/") ||
        vc_starts(given, "/dev/stdin") || vc_starts(given, "/proc/")) {
        snprintf(file->path, sizeof file->path, "/proc/%ld/fd/%d", (long)getpid(),
                 table->stream->fd);
        return VICINO_OK;
    }
    char directory[PATH_MAX] = "";
    if (*path != '/' && !getcwd(directory, sizeof directory)) {
        return vc_fail_errno(table->ctx, errno, "cannot find the directory of %s", table->name);
    }
    return vc_path_join(table->ctx, file->path, directory, path + (*path == '/'));
}

/* Past the last word, it gives empty ones. */
static const char *take_word(vc_bytes *words) {
    const char *word = words->data;
    const size_t size = vc_min(strlen(word) + 1, words->size);
    *words = (vc_bytes){word + size, words->size - size};
    return word;
}

static vc_type type_named(const char *name) {
    static const char *const NAMES[] = {
        [VC_I8] = "int8",     [VC_U8] = "uint8",    [VC_I16] = "int16",  [VC_U16] = "uint16",
        [VC_F16] = "float16", [VC_F32] = "float32", [VC_I32] = "int32",  [VC_U32] = "uint32",
        [VC_I64] = "int64",   [VC_U64] = "uint64",  [VC_F64] = "float64"};
    for (size_t i = 0; i < VC_COUNT_OF(NAMES); i++) {
        if (strcmp(name, NAMES[i]) == 0) {
            return (vc_type)i;
        }
    }
    return strcmp(name, "bool") == 0 ? VC_U8 : VC_CHARS;
}

static vicino_status add_column(vc_table *table, vc_bytes *words) {
    const vc_bytes name = vc_bytes_of(take_word(words));
    const vc_bytes field = vc_bytes_of(take_word(words));
    const uint32_t at = table->column_count;
    /* Naming it after its field first puts that among the names. */
    VC_TRY(vc_table_add(table, (vc_column){.type = type_named(take_word(words))}, field));
    table->columns[at].field = table->columns[at].name;
    return vc_bytes_are(name, field.data) ? VICINO_OK : vc_table_name(table, at, name);
}

static vicino_status describe(converted *file) {
    vc_table *table = file->table;
    vc_request request = {"describe", file->format, table->name,
                          .words = {file->path, dataset_of(table)},
                          .reply = {{.capacity = 16 * VC_MAX_HEADER}}};
    const vicino_status status = vc_converter_ask(table->ctx, &request);
    file->description = request.reply[0].bytes;
    VC_TRY(status);
    vc_bytes words = {file->description, request.reply[0].size};
    const char *rows = take_word(&words);
    const char *crs = take_word(&words);
    const uint64_t axes = strtoull(take_word(&words), NULL, 10);
    table->is_vague = *take_word(&words) == '1';
    while (words.size) {
        VC_TRY(add_column(table, &words));
    }
    table->rows = *rows ? strtoull(rows, NULL, 10) : VC_UNKNOWN;
    table->crs = *crs ? crs : NULL;
    table->declared_axes = (uint32_t)vc_min(axes, vc_min(table->column_count, VC_MOST_PARTS));
    table->evident_columns = table->declared_axes > 0;
    return VICINO_OK;
}

vicino_status vc_open_converted(vc_table *table, const vc_converted_format *format,
                                const char *path) {
    /* Before a pipe is consumed. */
    VC_TRY(vc_converter_check(table->ctx, format, table->name));
    converted *file = NULL;
    VC_TRY(VC_NEW(table->ctx, file, 1, PURPOSE));
    file->table = table;
    file->format = format;
    VC_TRY(vc_read_as_supplied(table, read_rows, file, release));
    table->format = format->name;
    table->converted_path = file->path;
    VC_TRY(locate(file, path));
    return describe(file);
}
