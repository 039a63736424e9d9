/* Each value is an XXH3 checksum, seeded with that of its key, and then the entry's bytes. Every
 * entry is always present, so that one which damage has hidden is noticed. */
#include "storage/catalog.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <xxhash.h>

#include "base/file.h"
#include "storage/lmdb_status.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the file format is little-endian");

typedef struct store {
    vicino_context *ctx;
    const char *directory;
    char path[PATH_MAX];
    MDB_env *env;
    MDB_txn *txn;
    MDB_dbi entries;
} store;

vc_file_name vc_catalog_file_name(uint64_t file_number) {
    vc_file_name name;
    (void)snprintf(name.text, sizeof name.text, "%06zu.mdb", file_number);
    return name;
}

bool vc_catalog_exists(const char *directory) {
    char path[PATH_MAX];
    struct stat status;
    return snprintf(path, sizeof path, "%s/" VC_CATALOG_NAME, directory) < PATH_MAX &&
           stat(path, &status) == 0;
}

vicino_status vc_catalog_damaged(vicino_context *ctx, const char *directory, const char *fault) {
    return vc_fail(ctx, VICINO_ERROR_CORRUPT,
                   "%s/" VC_CATALOG_NAME " is damaged: %s; restore or rebuild the index", directory,
                   fault);
}

static uint64_t checksum_of(const char *key, const void *bytes, size_t size) {
    return XXH3_64bits_withSeed(bytes, size, XXH3_64bits(key, strlen(key)));
}

static int open_store(store *catalog, unsigned flags) {
    int code = mdb_env_create(&catalog->env);
    code = code ? code : mdb_env_set_mapsize(catalog->env, 64 * VC_MIB);
    code = code ? code
                : mdb_env_open(catalog->env, catalog->path,
                               flags | MDB_NOSUBDIR | MDB_NOLOCK | MDB_NOTLS, 0666);
    code = code ? code : mdb_txn_begin(catalog->env, NULL, flags, &catalog->txn);
    return code ? code : mdb_dbi_open(catalog->txn, NULL, 0, &catalog->entries);
}

static void close_store(store *catalog) {
    if (catalog->txn) {
        mdb_txn_abort(catalog->txn);
    }
    if (catalog->env) {
        mdb_env_close(catalog->env);
    }
}

static int put(store *catalog, const char *key, const void *bytes, size_t size) {
    const uint64_t checksum = checksum_of(key, bytes, size);
    MDB_val name = {strlen(key), (void *)key};
    MDB_val value = {sizeof checksum + size, NULL};
    const int code = mdb_put(catalog->txn, catalog->entries, &name, &value, MDB_RESERVE);
    if (code == MDB_SUCCESS) {
        memcpy(value.mv_data, &checksum, sizeof checksum);
        memcpy((char *)value.mv_data + sizeof checksum, size ? bytes : "", size);
    }
    return code;
}

vicino_status vc_catalog_create(vicino_context *ctx, const char *directory,
                                const vc_catalog *catalog) {
    const uint64_t version = VC_FORMAT_VERSION;
    store out = {.ctx = ctx, .directory = directory};
    VC_TRY(vc_path_join(ctx, out.path, directory, VC_CATALOG_NAME));
    int code = open_store(&out, 0);
    code = code ? code : put(&out, "vicino", &version, sizeof version);
    code = code ? code : put(&out, "schema", &catalog->schema, sizeof catalog->schema);
    code = code ? code : put(&out, "state", &catalog->state, sizeof catalog->state);
    code = code ? code : put(&out, "periods", catalog->periods.bytes, catalog->periods.size);
    code =
        code ? code : put(&out, "names", catalog->column_names.bytes, catalog->column_names.size);
    code = code ? code : put(&out, "segments", catalog->segments.bytes, catalog->segments.size);
    code =
        code ? code : put(&out, "text names", catalog->text_names.bytes, catalog->text_names.size);
    code =
        code ? code : put(&out, "text files", catalog->text_files.bytes, catalog->text_files.size);
    if (code == MDB_SUCCESS) {
        code = mdb_txn_commit(out.txn);
        out.txn = NULL;
    }
    close_store(&out);
    return vc_lmdb_write_status(ctx, code, out.path);
}

/* Borrows the entry from the map. */
static vicino_status get(store *catalog, const char *key, vc_blob *entry) {
    MDB_val name = {strlen(key), (void *)key};
    MDB_val value;
    uint64_t checksum;
    VC_TRY(vc_lmdb_read_status(catalog->ctx, mdb_get(catalog->txn, catalog->entries, &name, &value),
                               catalog->path));
    if (value.mv_size >= sizeof checksum) {
        memcpy(&checksum, value.mv_data, sizeof checksum);
        *entry =
            (vc_blob){(char *)value.mv_data + sizeof checksum, value.mv_size - sizeof checksum};
        if (checksum == checksum_of(key, entry->bytes, entry->size)) {
            return VICINO_OK;
        }
    }
    return vc_catalog_damaged(catalog->ctx, catalog->directory, "an entry fails its checksum");
}

static vicino_status get_struct(store *catalog, const char *key, void *bytes, size_t size) {
    vc_blob entry = {0};
    VC_TRY(get(catalog, key, &entry));
    if (entry.size != size) {
        return vc_catalog_damaged(catalog->ctx, catalog->directory, "an entry has the wrong size");
    }
    memcpy(bytes, entry.bytes, size);
    return VICINO_OK;
}

static vicino_status get_blob(store *catalog, const char *key, vc_blob *copy) {
    vc_blob entry = {0};
    VC_TRY(get(catalog, key, &entry));
    if (entry.size > 0) {
        if (!(copy->bytes = malloc(entry.size))) {
            return vc_fail(catalog->ctx, VICINO_ERROR_MEMORY, "out of memory");
        }
        memcpy(copy->bytes, entry.bytes, entry.size);
        copy->size = entry.size;
    }
    return VICINO_OK;
}

static vicino_status read_entries(store *in, vc_catalog *catalog) {
    VC_TRY(vc_lmdb_read_status(in->ctx, open_store(in, MDB_RDONLY), in->path));
    uint64_t version = 0;
    VC_TRY(get_struct(in, "vicino", &version, sizeof version));
    if (version != VC_FORMAT_VERSION) {
        return vc_fail(in->ctx, VICINO_ERROR_VERSION,
                       "%s has format version %zu, and vicino %s reads up to version %d: use a "
                       "newer vicino",
                       in->directory, version, VICINO_VERSION, VC_FORMAT_VERSION);
    }
    VC_TRY(get_struct(in, "schema", &catalog->schema, sizeof catalog->schema));
    VC_TRY(get_struct(in, "state", &catalog->state, sizeof catalog->state));
    VC_TRY(get_blob(in, "periods", &catalog->periods));
    VC_TRY(get_blob(in, "names", &catalog->column_names));
    VC_TRY(get_blob(in, "text names", &catalog->text_names));
    VC_TRY(get_blob(in, "text files", &catalog->text_files));
    return get_blob(in, "segments", &catalog->segments);
}

vicino_status vc_catalog_read(vicino_context *ctx, const char *directory, vc_catalog *catalog) {
    *catalog = (vc_catalog){0};
    store in = {.ctx = ctx, .directory = directory};
    VC_TRY(vc_path_join(ctx, in.path, directory, VC_CATALOG_NAME));
    struct stat file;
    if (stat(directory, &file) != 0) {
        return vc_fail_errno(ctx, errno, "cannot open %s", directory);
    }
    if (stat(in.path, &file) != 0) {
        return errno == ENOENT || errno == ENOTDIR
                   ? vc_fail(ctx, VICINO_ERROR_INPUT,
                             "%s is not an index, as it has no " VC_CATALOG_NAME
                             ": make one with 'vicino build'",
                             directory)
                   : vc_fail_errno(ctx, errno, "cannot open %s", in.path);
    }
    catalog->bytes = (uint64_t)file.st_size;
    const vicino_status status = read_entries(&in, catalog);
    close_store(&in);
    return status;
}

void vc_catalog_free(vc_catalog *catalog) {
    free(catalog->periods.bytes);
    free(catalog->column_names.bytes);
    free(catalog->segments.bytes);
    free(catalog->text_names.bytes);
    free(catalog->text_files.bytes);
    *catalog = (vc_catalog){0};
}
