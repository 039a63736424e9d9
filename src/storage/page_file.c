#include "storage/page_file.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include "base/file.h"
#include "storage/damage.h"
#include "storage/lmdb_calls.h"
#include "storage/lmdb_guard.h"
#include "storage/page_salvage.h"
#include "storage/read_ahead.h"
#include "storage/temp_pages.h"
#include "storage/trailer.h"

/* Values begin at least this far apart. */
static const size_t VALUE_SPACING = VC_DISK_PAGE / 2;

struct vc_page_file {
    char *name;
    vc_draft held; /* just a descriptor, if the file was opened by `name` */
    bool has_name;
    uint64_t bytes;
    vc_trailer trailer;
    char *map;
    /* One bit for each VALUE_SPACING: the value that begins there has passed its checksum. */
    _Atomic uint64_t *verified;
    vc_read_ahead ahead;
    vc_temp_pages *temporary; /* if set, it has the pages, and only `name` and `bytes` count */

    vc_lmdb_guard guard;
    MDB_env *env; /* NULL in a file opened for salvage, which uses `salvaged` instead */
    MDB_txn *txn;
    MDB_dbi pages;
    pthread_mutex_t txn_lock; /* a transaction serves one thread at a time */
    vc_salvaged_pages salvaged;
};

uint64_t vc_page_checksum(const vc_page_header *header, size_t value_size) {
    return XXH3_64bits(&header->key, value_size - sizeof header->checksum);
}

static size_t verified_words(const vc_page_file *file) {
    return file->bytes / VALUE_SPACING / 64 + 1;
}

size_t vc_page_file_memory(const vc_page_file *file) {
    return verified_words(file) * sizeof *file->verified + file->bytes / VC_READ_CHUNK +
           file->salvaged.count * sizeof(vc_page_location) + 16 * VC_KIB;
}

vicino_status vc_page_file_damaged(vicino_context *ctx, const vc_page_file *file, uint64_t key,
                                   const char *fault) {
    return VC_DAMAGED(ctx, file->name, "page %zu:%zu %s", key >> 56, key & (UINT64_MAX >> 8),
                      fault);
}

static vicino_status look_up(vicino_context *ctx, vc_page_file *file, uint64_t key,
                             MDB_val *value) {
    int code = MDB_NOTFOUND;
    if (file->env) {
        VC_TRY(vc_lmdb_guard_admit(ctx, &file->guard, key));
        MDB_val name = {sizeof key, &key};
        pthread_mutex_lock(&file->txn_lock);
        code = mdb_get(file->txn, file->pages, &name, value);
        if (code != MDB_SUCCESS) { /* a failure would otherwise spoil all later look-ups */
            mdb_txn_reset(file->txn);
            (void)mdb_txn_renew(file->txn);
        }
        pthread_mutex_unlock(&file->txn_lock);
    } else {
        const vc_page_location *location = vc_salvaged_pages_find(&file->salvaged, key);
        if (location) {
            *value = (MDB_val){location->size, file->map + location->offset};
            code = MDB_SUCCESS;
        }
    }
    return code == MDB_SUCCESS ? VICINO_OK
                               : vc_failure(vc_page_file_damaged(ctx, file, key, "is missing"));
}

/* LMDB 0.9 does not say where its map is, but the guard knows the offset of one value. */
static vicino_status find_map(vicino_context *ctx, vc_page_file *file) {
    uint64_t offset = 0;
    VC_TRY(vc_lmdb_guard_first(ctx, &file->guard, &offset));
    MDB_cursor *cursor = NULL;
    MDB_val first_key;
    MDB_val first = {0};
    int code = mdb_cursor_open(file->txn, file->pages, &cursor);
    code = code ? code : mdb_cursor_get(cursor, &first_key, &first, MDB_FIRST);
    mdb_cursor_close(cursor);
    VC_TRY(vc_lmdb_read_status(ctx, code, file->name));
    file->map = (char *)first.mv_data - offset;
    return VICINO_OK;
}

/* NULL where /proc serves, which is better, since a writer cannot replace the file there. */
static const char *path_for_lmdb(const vc_page_file *file) {
    return file->has_name && access(vc_path_of_fd(file->held.fd).text, F_OK) != 0 ? file->name
                                                                                  : file->held.path;
}

static vicino_status open_environment(vicino_context *ctx, vc_page_file *file) {
    VC_TRY(vc_lmdb_guard_init(ctx, &file->guard, file->held.fd, file->name,
                              file->bytes - sizeof file->trailer, file->trailer.meta_checksum));
    const size_t map_size = vc_round_up(file->bytes, (size_t)sysconf(_SC_PAGESIZE));
    int code = mdb_env_create(&file->env);
    code = code ? code : mdb_env_set_mapsize(file->env, map_size);
    code =
        code ? code
             : vc_lmdb_open(file->env, file->held.fd, path_for_lmdb(file), MDB_RDONLY | MDB_NOTLS);
    code = code ? code : mdb_txn_begin(file->env, NULL, MDB_RDONLY, &file->txn);
    code = code ? code : mdb_dbi_open(file->txn, NULL, 0, &file->pages);
    VC_TRY(vc_lmdb_read_status(ctx, code, file->name));
    return find_map(ctx, file);
}

static vicino_status check_digest(vicino_context *ctx, const vc_page_file *file,
                                  const vc_page_file_identity *expected) {
    return !expected || file->trailer.digest == expected->digest
               ? VICINO_OK
               : VC_DAMAGED(ctx, file->name, "%s", "it is not the file that the catalog lists");
}

static vicino_status open_strictly(vicino_context *ctx, vc_page_file *file,
                                   const vc_page_file_identity *expected) {
    if (expected && file->bytes != expected->bytes) {
        return VC_DAMAGED(ctx, file->name, "it has %zu bytes, not %zu", file->bytes,
                          expected->bytes);
    }
    (void)posix_fadvise(file->held.fd, 0, 0, POSIX_FADV_RANDOM);
    VC_TRY(vc_trailer_read(ctx, file->held.fd, file->name, file->bytes, &file->trailer));
    VC_TRY(check_digest(ctx, file, expected));
    return open_environment(ctx, file);
}

/* An intact trailer can still tell that the pages are those of another index. */
static vicino_status open_for_salvage(vicino_context *ctx, vc_page_file *file,
                                      const vc_page_file_identity *expected) {
    const vicino_status status =
        vc_trailer_read(ctx, file->held.fd, file->name, file->bytes, &file->trailer);
    if (status == VICINO_ERROR_CORRUPT && file->bytes >= VC_DISK_PAGE) {
        vc_recover(ctx);
    } else {
        VC_TRY(status);
        VC_TRY(check_digest(ctx, file, expected));
    }
    char *map = mmap(NULL, file->bytes, PROT_READ, MAP_SHARED, file->held.fd, 0);
    if (map == MAP_FAILED) {
        return vc_fail_errno(ctx, errno, "cannot read %s", file->name);
    }
    file->map = map;
    return vc_salvage_pages(ctx, &file->salvaged, map, file->bytes);
}

static vicino_status set_up(vicino_context *ctx, vc_page_file *file, const char *name,
                            const vc_page_file_identity *expected, vc_access access) {
    struct stat status;
    if (fstat(file->held.fd, &status) != 0) {
        return vc_fail_errno(ctx, errno, "cannot read %s", name);
    }
    if (!S_ISREG(status.st_mode)) {
        return VC_DAMAGED(ctx, name, "%s", "it is not a regular file");
    }
    file->bytes = (uint64_t)status.st_size;
    file->name = strdup(name);
    file->verified = calloc(verified_words(file), sizeof *file->verified);
    if (!file->name || !file->verified ||
        !vc_read_ahead_init(&file->ahead, file->held.fd, file->bytes)) {
        return vc_fail(ctx, VICINO_ERROR_MEMORY, "out of memory");
    }
    VC_TRY((access == VC_SALVAGE ? open_for_salvage : open_strictly)(ctx, file, expected));
    vc_page_file_release(file);
    return VICINO_OK;
}

static vicino_status take_over(vicino_context *ctx, vc_draft held, bool has_name, const char *name,
                               const vc_page_file_identity *expected, vc_access access,
                               vc_page_file **opened) {
    vc_page_file *file = *opened = calloc(1, sizeof *file);
    if (!file) {
        vc_draft_close(&held);
        return vc_fail(ctx, VICINO_ERROR_MEMORY, "out of memory");
    }
    file->held = held;
    file->has_name = has_name;
    pthread_mutex_init(&file->txn_lock, NULL);
    const vicino_status status = set_up(ctx, file, name, expected, access);
    if (status != VICINO_OK) {
        vc_page_file_close(file);
        *opened = NULL;
    }
    return status;
}

vicino_status vc_page_file_adopt(vicino_context *ctx, vc_draft *draft, const char *name,
                                 vc_page_file **file) {
    const vc_draft held = *draft;
    *draft = (vc_draft){.fd = -1};
    return take_over(ctx, held, false, name, NULL, VC_STRICT, file);
}

vicino_status vc_page_file_adopt_temporary(vicino_context *ctx, vc_temp_pages **pages,
                                           vc_page_file **opened) {
    uint64_t bytes = 0;
    VC_TRY(vc_temp_pages_map(*pages, &bytes));
    char *name = strdup("a temporary index");
    vc_page_file *file = *opened = name ? malloc(sizeof *file) : NULL;
    if (!file) {
        free(name);
        return vc_fail(ctx, VICINO_ERROR_MEMORY, "out of memory");
    }
    *file = (vc_page_file){.name = name, .held.fd = -1, .bytes = bytes, .temporary = *pages};
    pthread_mutex_init(&file->txn_lock, NULL);
    *pages = NULL;
    return VICINO_OK;
}

vicino_status vc_page_file_open(vicino_context *ctx, const char *path,
                                const vc_page_file_identity *expected, vc_access access,
                                vc_page_file **file) {
    /* Without O_NONBLOCK, a named pipe under the file's name would hang the open. */
    const int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0) {
        return errno == ENOENT
                   ? vc_fail(ctx, VICINO_ERROR_CORRUPT, "%s is missing" VC_REMEDY_FOR_DAMAGE, path)
                   : vc_fail_errno(ctx, errno, "cannot open %s", path);
    }
    return take_over(ctx, (vc_draft){.fd = fd}, true, path, expected, access, file);
}

void vc_page_file_close(vc_page_file *file) {
    if (!file) {
        return;
    }
    if (file->txn) {
        mdb_txn_abort(file->txn);
    }
    if (file->env) {
        mdb_env_close(file->env);
    } else if (file->map) {
        munmap(file->map, file->bytes);
    }
    vc_lmdb_guard_free(&file->guard);
    vc_salvaged_pages_free(&file->salvaged);
    pthread_mutex_destroy(&file->txn_lock);
    vc_draft_close(&file->held);
    free((void *)file->verified);
    vc_read_ahead_free(&file->ahead);
    vc_temp_pages_destroy(file->temporary);
    free(file->name);
    free(file);
}

vc_page_file_identity vc_page_file_identify(const vc_page_file *file) {
    return (vc_page_file_identity){file->bytes, file->trailer.digest};
}

const char *vc_page_file_name(const vc_page_file *file) {
    return file->name;
}

vicino_status vc_page_file_get(vicino_context *ctx, vc_page_file *file, uint64_t key,
                               bool read_around, vc_page *page) {
    if (file->temporary) {
        return vc_temp_pages_get(file->temporary, key, read_around, page)
                   ? VICINO_OK
                   : vc_failure(vc_page_file_damaged(ctx, file, key, "is missing"));
    }
    MDB_val value;
    VC_TRY(look_up(ctx, file, key, &value));
    const size_t offset = (uintptr_t)value.mv_data - (uintptr_t)file->map;
    if (offset % 8 != 0 || offset > file->bytes || value.mv_size > file->bytes - offset ||
        value.mv_size < sizeof(vc_page_header) + VC_DISK_PAGE - VC_PAGE_OVERHEAD) {
        return vc_page_file_damaged(ctx, file, key, "lies outside the file");
    }
    const vc_page_header *header = value.mv_data;
    _Atomic uint64_t *word = &file->verified[offset / VALUE_SPACING / 64];
    const uint64_t bit = (uint64_t)1 << (offset / VALUE_SPACING % 64);
    if (!(*word & bit)) {
        vc_read_ahead_request(&file->ahead, offset, value.mv_size, read_around);
        if (header->checksum != vc_page_checksum(header, value.mv_size)) {
            return vc_page_file_damaged(ctx, file, key, "fails its checksum");
        }
        *word |= bit;
    }
    if (header->key != key) {
        return vc_page_file_damaged(ctx, file, key, "holds another page");
    }
    *page = (vc_page){(const char *)(header + 1), value.mv_size - sizeof *header};
    return VICINO_OK;
}

void vc_page_file_release(const vc_page_file *file) {
    if (file->temporary) {
        vc_temp_pages_release(file->temporary);
    } else {
        madvise(file->map, file->bytes, MADV_DONTNEED);
    }
}

void vc_page_file_rewind(const vc_page_file *file) {
    if (file->temporary) {
        vc_temp_pages_rewind(file->temporary);
    } else {
        vc_read_ahead_rewind(&file->ahead);
    }
}

vicino_status vc_page_file_check(vicino_context *ctx, const vc_page_file *file) {
    uint64_t checksum = 0;
    VC_TRY(vc_file_checksum(ctx, file->held.fd, file->name, file->bytes, &checksum));
    return checksum == file->trailer.file_checksum
               ? VICINO_OK
               : VC_DAMAGED(ctx, file->name, "%s", "its bytes fail their checksum");
}

void vc_page_file_set_version(vc_page_file *file, uint64_t version) {
    file->trailer.version = version;
}

vicino_status vc_page_file_sync(vicino_context *ctx, vc_page_file *file) {
    /* The disk works while the checksum is computed. A failure shows again in fsync(). */
    (void)sync_file_range(file->held.fd, 0, 0, SYNC_FILE_RANGE_WRITE);
    VC_TRY(vc_file_checksum(ctx, file->held.fd, file->name, file->bytes,
                            &file->trailer.file_checksum));
    VC_TRY(vc_trailer_write(ctx, file->held.fd, file->name, file->bytes, &file->trailer));
    vc_draft_reveal(&file->held);
    return fsync(file->held.fd) == 0 ? VICINO_OK
                                     : vc_fail_errno(ctx, errno, "cannot sync %s", file->name);
}

vicino_status vc_page_file_link(vicino_context *ctx, const vc_page_file *file, const char *path) {
    const int error = vc_draft_name(&file->held, path);
    return error ? vc_fail_errno(ctx, error, "cannot create %s", path) : VICINO_OK;
}
