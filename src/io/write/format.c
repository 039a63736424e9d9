#include "io/write/format.h"

#include <strings.h>

static const vc_format FORMATS[] = {
    [VC_FORMAT_TEXT] = {"csv", VC_FORMAT_TEXT, .delimiter = ','},
    [VC_FORMAT_NPY] = {"npy", .kind = VC_FORMAT_NPY},
    [VC_FORMAT_IVECS] = {"ivecs", .kind = VC_FORMAT_IVECS},
    [VC_FORMAT_FVECS] = {"fvecs", .kind = VC_FORMAT_FVECS},
    [VC_FORMAT_LAS] = {"las", VC_FORMAT_LAS, .needs_whole_rows = true},
    [VC_FORMAT_PLY] = {"ply", VC_FORMAT_PLY, .needs_whole_rows = true},
    {"laz", VC_FORMAT_LAS, .needs_whole_rows = true, .converted = "laz"},
    {"tsv", VC_FORMAT_TEXT, .delimiter = '\t'},
    {"xyz", VC_FORMAT_TEXT, ' ', .needs_whole_rows = true},
    {"parquet", VC_FORMAT_TEXT, ',', .converted = "parquet"},
    {"arrow", VC_FORMAT_TEXT, ',', .converted = "arrow"},
    {"feather", VC_FORMAT_TEXT, ',', .converted = "arrow"},
};

#define FORMAT_CHOICES                                                                             \
    "csv, tsv, npy, ivecs or fvecs, with .zst after it for compression, or parquet or arrow; "     \
    "whole rows may also be las, laz, ply or xyz"

/* CSV under one of these extensions would mislead whatever opens the file next. */
static const char *const FOREIGN_EXTENSIONS[] = {"bvecs", "bz2",  "fbin",  "gz",   "h5",  "hdf5",
                                                 "ibin",  "json", "jsonl", "lz4",  "mat", "npz",
                                                 "u8bin", "vic",  "xls",   "xlsx", "xz",  "zip"};

/* So would CSV under these, but releases have written it there. */
static const char *const MISLEADING_EXTENSIONS[] = {"arrows",  "e57",        "fgb",  "fit", "fits",
                                                    "geojson", "geoparquet", "gpkg", "kml", "obj",
                                                    "pcd",     "pq",         "shp"};

typedef struct word {
    const char *text;
    size_t length;
} word;

static bool is_word(word given, const char *text) {
    return given.length == strlen(text) && strncasecmp(given.text, text, given.length) == 0;
}

/* Cuts the last extension off `name` and returns it; it is empty when there is none. */
static word cut_extension(word *name) {
    const char *dot = memrchr(name->text, '.', name->length);
    if (!dot) {
        return (word){"", 0};
    }
    const word extension = {dot + 1, name->length - (size_t)(dot - name->text) - 1};
    name->length -= extension.length + 1;
    return extension;
}

static word without_compression(const char *text, bool *compressed) {
    const word whole = {text, strlen(text)};
    word stem = whole;
    const word extension = cut_extension(&stem);
    if (is_word(extension, "zst") || is_word(extension, "zstd")) {
        *compressed = true;
        return stem;
    }
    return whole;
}

static bool find_format(word name, const vc_format **format) {
    for (size_t i = 0; i < VC_COUNT_OF(FORMATS); i++) {
        if (is_word(name, FORMATS[i].name)) {
            *format = &FORMATS[i];
            return true;
        }
    }
    return false;
}

const vc_format *vc_format_of(vc_format_kind kind) {
    return &FORMATS[kind];
}

const vc_format *vc_format_named(const char *name) {
    const vc_format *format = NULL;
    find_format((word){name, strlen(name)}, &format);
    return format;
}

static vicino_status choose(vicino_context *ctx, const char *name, const char *path,
                            const vc_format **format, bool *compressed) {
    word stem = without_compression(path ? path : "", compressed);
    if (name) {
        return find_format(without_compression(name, compressed), format)
                   ? VICINO_OK
                   : vc_fail(ctx, VICINO_ERROR_ARGUMENT,
                             "unknown output format '%s': use " FORMAT_CHOICES, name);
    }
    const word extension = cut_extension(&stem);
    for (size_t i = 0; i < VC_COUNT_OF(FOREIGN_EXTENSIONS); i++) {
        if (is_word(extension, FOREIGN_EXTENSIONS[i])) {
            return vc_fail(ctx, VICINO_ERROR_ARGUMENT,
                           "cannot write %s: .%s is not an output format; use " FORMAT_CHOICES,
                           path, FOREIGN_EXTENSIONS[i]);
        }
    }
    find_format(extension, format);
    return VICINO_OK;
}

vicino_status vc_format_choose(vicino_context *ctx, const char *name, const char *path,
                               const vc_format **format, bool *compressed) {
    VC_TRY(choose(ctx, name, path, format, compressed));
    return *format && (*format)->converted && *compressed
               ? vc_fail(ctx, VICINO_ERROR_ARGUMENT,
                         "%s output is compressed in its own way: leave out .zst", (*format)->name)
               : VICINO_OK;
}

void vc_format_warn_of_name(vicino_context *ctx, const char *path, const vc_format *chosen) {
    bool compressed = false;
    word stem = without_compression(path, &compressed);
    const word extension = cut_extension(&stem);
    for (size_t i = 0; i < VC_COUNT_OF(MISLEADING_EXTENSIONS); i++) {
        if (is_word(extension, MISLEADING_EXTENSIONS[i])) {
            vc_notice(ctx, VICINO_WARNING,
                      "%s will be %s, since .%s is not an output format; use " FORMAT_CHOICES, path,
                      chosen->name, MISLEADING_EXTENSIONS[i]);
        }
    }
}
