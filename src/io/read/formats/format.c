/* Content decides the format where it can. --format and then the extension decide the rest. */
#include "io/read/formats/format.h"

#include "base/memory.h"
#include "io/convert/converted_table.h"
#include "io/read/columns/names.h"
#include "io/read/csv/cells.h"
#include "io/read/csv/encoding.h"
#include "io/read/decompress.h"
#include "io/read/formats/foreign.h"

typedef struct format {
    const char *name;
    const char *other_names; /* all are taken as --format and as extensions */
    vicino_status (*open)(vc_table *table);
    vc_bytes magic;
    vicino_status (*open_vectors)(vc_table *table, vc_type type);
    vc_type type;
    bool (*shows)(vc_bytes head, bool named);
} format;

static const format FORMATS[] = {
    {"csv", "txt text", .open = vc_open_delimited},
    {"tsv", "tab", .open = vc_open_tsv},
    {"xyz", "pts", .open = vc_open_xyz},
    {"npy", .open = vc_open_npy, .magic = VC_BYTES("\x93NUMPY")},
    {"las", .open = vc_open_las, .magic = VC_BYTES("LASF")},
    {"laz", .open = vc_open_las, .magic = VC_BYTES("LASF")},
    {"ply", .open = vc_open_ply},
    {"pcd", .open = vc_open_pcd, .shows = vc_shows_pcd},
    {"off", .open = vc_open_off, .shows = vc_shows_off},
    {"obj", .open = vc_open_obj, .shows = vc_shows_obj},
    {"extxyz", .open = vc_open_atoms, .shows = vc_shows_atoms},
    {"fvecs", .open_vectors = vc_open_vecs, .type = VC_F32},
    {"bvecs", .open_vectors = vc_open_vecs, .type = VC_U8},
    {"ivecs", .open_vectors = vc_open_vecs, .type = VC_I32},
    {"fbin", .open_vectors = vc_open_bin, .type = VC_F32},
    {"u8bin", .open_vectors = vc_open_bin, .type = VC_U8},
    {"i8bin", .open_vectors = vc_open_bin, .type = VC_I8},
    {"ibin", .open_vectors = vc_open_bin, .type = VC_I32},
};

/* A format that is read here, or else one that the converter reads, or neither. */
typedef struct verdict {
    const format *native;
    const vc_converted_format *converted;
} verdict;

static const format *format_named(vc_bytes name) {
    for (size_t i = 0; i < VC_COUNT_OF(FORMATS); i++) {
        if (vc_is_one_of(name, FORMATS[i].name) ||
            (FORMATS[i].other_names && vc_is_one_of(name, FORMATS[i].other_names))) {
            return &FORMATS[i];
        }
    }
    return NULL;
}

static verdict verdict_of_name(vc_bytes name) {
    const format *native = format_named(name);
    return (verdict){native, native ? NULL : vc_converted_format_named(name)};
}

/* The last that does not stand for compression. */
static vc_bytes extension_of(vc_bytes path) {
    const char *dot = memrchr(path.data, '.', path.size);
    if (!dot) {
        return vc_bytes_of(".");
    }
    const vc_bytes stem = {path.data, (size_t)(dot - path.data)};
    const vc_bytes extension = {dot + 1, path.size - stem.size - 1};
    return vc_is_one_of(extension, "gz gzip zst zstd") ? extension_of(stem) : extension;
}

const char *vc_format_of_name(const char *path) {
    const vc_bytes extension = extension_of(vc_bytes_of(path));
    const verdict named = verdict_of_name(extension);
    return vc_is_one_of(extension, "txt text") ? "txt"
           : vc_is_one_of(extension, "json")   ? "json"
           : named.native                      ? named.native->name
           : named.converted                   ? named.converted->name
                                               : NULL;
}

static const format *format_of_content(vc_bytes head) {
    for (size_t i = 0; i < VC_COUNT_OF(FORMATS); i++) {
        if (FORMATS[i].magic.size && vc_begins_with(head, FORMATS[i].magic)) {
            return &FORMATS[i];
        }
    }
    return NULL;
}

/* The same bytes are judged, however a pipe happened to deliver them. */
static vicino_status peek_head(const vc_table *table, vc_bytes *head) {
    VC_TRY(vc_stream_peek(table->stream, VC_HEAD_SIZE, head));
    head->size = vc_min(head->size, VC_HEAD_SIZE);
    return VICINO_OK;
}

static vc_bytes whole_lines(vc_bytes head) {
    size_t size = head.size;
    while (head.size == VC_HEAD_SIZE && size && !vc_is_line_end(head.data[size - 1])) {
        size--;
    }
    return (vc_bytes){head.data, size ? size : head.size};
}

/* Whether the options ask for delimited text, or say just where in it the points are. */
static bool insists_on_text(const vicino_input_options *options) {
    return (options->format &&
            vc_is_one_of(vc_bytes_of(options->format), "csv txt text tsv tab")) ||
           (options->skip_rows && options->columns);
}

/* `named` is the format of the file's extension, or NULL. */
static vicino_status recognise_text(vc_table *table, const format *named, verdict *found) {
    const vicino_input_options *options = table->options;
    vc_bytes head;
    VC_TRY(peek_head(table, &head));
    /* An encoding that is meant for other files of the job must not be applied to binary data. */
    if (!vc_shows_pcd(whole_lines(head), false)) {
        VC_TRY(vc_stream_decode(&table->stream, vc_shows_ply(head) ? NULL : options->encoding));
    }
    VC_TRY(peek_head(table, &head));
    if (vc_shows_ply(head)) {
        *found = verdict_of_name(vc_bytes_of("ply"));
        return VICINO_OK;
    }
    /* The options too may be meant for other files, so content and extension together outrank them.
     */
    const bool insists = insists_on_text(options);
    for (const format *kind = FORMATS; kind < FORMATS + VC_COUNT_OF(FORMATS); kind++) {
        if (head.size && kind->shows && (kind == named || !insists) &&
            kind->shows(whole_lines(head), kind == named)) {
            *found = (verdict){.native = kind};
            return VICINO_OK;
        }
    }
    if (found->converted || vc_shows_geojson(head)) {
        *found = verdict_of_name(vc_bytes_of("geojson"));
        return VICINO_OK;
    }
    VC_TRY(vc_refuse_foreign(table, head));
    VC_TRY(vc_refuse_unmarked(table, head, false));
    VC_TRY(vc_refuse_json(table, head));
    VC_TRY(insists ? VICINO_OK : vc_refuse_foreign_text(table, whole_lines(head)));
    /* People save plain rows of numbers under these extensions too. */
    found->native = found->native->shows && !options->format ? &FORMATS[0] : found->native;
    return VICINO_OK;
}

/* `found` begins as what --format or the extension says. */
static vicino_status recognise(vc_table *table, const format *named, verdict *found) {
    const format *said = found->native;
    vc_bytes head;
    VC_TRY(vc_stream_peek(table->stream, VC_KIB, &head));
    /* These files begin with a row count, which may spell any magic number. */
    if (said && said->open_vectors == vc_open_bin &&
        vc_is_whole_bin(head, table->stream->size, said->type)) {
        return VICINO_OK;
    }
    VC_TRY(vc_stream_decompress(&table->stream));
    VC_TRY(peek_head(table, &head));
    /* NetCDF may be HDF5 too, but its numbers mean more than they say, so it is not taken as such.
     */
    VC_TRY(vc_refuse_netcdf(table, head));
    const verdict evident = {format_of_content(head), vc_converted_format_of(head)};
    if (evident.native || evident.converted) {
        *found = evident;
        return VICINO_OK;
    }
    VC_TRY(vc_refuse_foreign(table, head));
    if (found->converted) {
        const bool is_text = strcmp(found->converted->name, "geojson") == 0;
        return is_text ? recognise_text(table, named, found) : VICINO_OK;
    }
    found->native = said ? said : &FORMATS[0];
    if (found->native->open_vectors) {
        return vc_refuse_unmarked(table, head, true);
    }
    return found->native->magic.size ? VICINO_OK : recognise_text(table, named, found);
}

static vicino_status open_table(vc_table *table, const char *path, verdict found) {
    VC_TRY(vc_stream_open(table->ctx, path, table->name, &table->stream));
    VC_TRY(recognise(table, format_named(extension_of(vc_bytes_of(path))), &found));
    if (found.converted) {
        return vc_open_converted(table, found.converted, path);
    }
    const format *kind = found.native;
    table->format = kind->name;
    return kind->open ? kind->open(table) : kind->open_vectors(table, kind->type);
}

vicino_status vc_table_open(vicino_context *ctx, const char *path, const char *name,
                            const vicino_input_options *options, vc_table **result) {
    const verdict said = verdict_of_name(options->format ? vc_bytes_of(options->format)
                                                         : extension_of(vc_bytes_of(path)));
    *result = NULL;
    if (options->format && !said.native && !said.converted) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT,
                       "unknown input --format '%s': give csv, tsv, xyz, pts, npy, las, laz, "
                       "ply, pcd, obj, off, extxyz, fvecs, bvecs, ivecs, fbin, u8bin, i8bin, ibin, "
                       "parquet, arrow, geojson, gpkg, shp, fgb, hdf5 or fits",
                       vc_excerpt_of(options->format, strlen(options->format)).text);
    }
    vc_table *table = NULL;
    VC_TRY(VC_NEW(ctx, table, 1, "reading a file"));
    table->ctx = ctx;
    table->name = name;
    table->options = options;
    table->rows = VC_UNKNOWN;
    const vicino_status status = open_table(table, path, said);
    if (status != VICINO_OK) {
        vc_table_close(table);
        return status;
    }
    *result = table;
    return VICINO_OK;
}
