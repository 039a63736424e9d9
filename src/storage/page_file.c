#include "storage/page_file.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include "base/file.h"
#include "storage/lmdb_status.h"

static const size_t READ_AROUND = VC_MIB;

struct vc_page_file {
    char *name;
    int fd;
    vc_page_file_identity identity;
    MDB_env *env;
    MDB_txn *txn;
    MDB_dbi pages;
    pthread_mutex_t txn_lock; /* a transaction serves one thread at a time */
    char *map;
    /* One bit for each disk page: the value that begins there has passed its checksum. */
    _Atomic uint64_t *verified;
};

static size_t verified_words(const vc_page_file *file) {
    return file->identity.bytes / VC_DISK_PAGE / 64 + 1;
}

size_t vc_page_file_memory(const vc_page_file *file) {
    return verified_words(file) * sizeof *file->verified + 16 * VC_KIB;
}

vicino_status vc_page_file_damaged(vicino_context *ctx, const vc_page_file *file, uint64_t key,
                                   const char *fault) {
    return vc_fail(ctx, VICINO_ERROR_CORRUPT,
                   "%s is damaged: page %zu:%zu %s; restore or rebuild the index", file->name,
                   key >> 56, key & (UINT64_MAX >> 8), fault);
}

static vicino_status look_up(vicino_context *ctx, vc_page_file *file, uint64_t key,
                             MDB_val *value) {
    MDB_val name = {sizeof key, &key};
    pthread_mutex_lock(&file->txn_lock);
    const int code = mdb_get(file->txn, file->pages, &name, value);
    pthread_mutex_unlock(&file->txn_lock);
    return code == MDB_SUCCESS ? VICINO_OK : vc_page_file_damaged(ctx, file, key, "is missing");
}

/* LMDB 0.9 does not say where its map is, but the kernel knows which mapping holds a value. */
static vicino_status find_map(vicino_context *ctx, vc_page_file *file, char *inside) {
    FILE *mappings = fopen("/proc/self/maps", "re");
    if (!mappings) {
        return vc_fail_errno(ctx, errno, "cannot read /proc/self/maps");
    }
    char line[PATH_MAX + 256];
    while (!file->map && fgets(line, sizeof line, mappings)) {
        char *rest = NULL;
        const uintptr_t start = strtoull(line, &rest, 16);
        const uintptr_t end = strtoull(rest + 1, NULL, 16);
        if (start <= (uintptr_t)inside && (uintptr_t)inside < end &&
            end - start >= file->identity.bytes) {
            file->map = inside - ((uintptr_t)inside - start);
        }
    }
    (void)fclose(mappings);
    return file->map ? VICINO_OK : vc_page_file_damaged(ctx, file, 0, "lies outside the file");
}

static vicino_status open_environment(vicino_context *ctx, vc_page_file *file) {
    struct stat status;
    if (fstat(file->fd, &status) != 0) {
        return vc_fail_errno(ctx, errno, "cannot read %s", file->name);
    }
    if ((uint64_t)status.st_size != file->identity.bytes) {
        return vc_fail(ctx, VICINO_ERROR_CORRUPT,
                       "%s is damaged: it has %zu bytes, not %zu; restore or rebuild the index",
                       file->name, (size_t)status.st_size, file->identity.bytes);
    }
    const unsigned flags = MDB_RDONLY | MDB_NOSUBDIR | MDB_NOLOCK | MDB_NOTLS | MDB_NORDAHEAD;
    int code = mdb_env_create(&file->env);
    code = code ? code : mdb_env_set_mapsize(file->env, file->identity.bytes);
    code = code ? code : mdb_env_open(file->env, vc_path_of_fd(file->fd).text, flags, 0);
    code = code ? code : mdb_txn_begin(file->env, NULL, MDB_RDONLY, &file->txn);
    code = code ? code : mdb_dbi_open(file->txn, NULL, 0, &file->pages);
    return vc_lmdb_read_status(ctx, code, file->name);
}

static vicino_status set_up(vicino_context *ctx, vc_page_file *file, const char *name) {
    file->name = strdup(name);
    if (!file->name) {
        return vc_fail(ctx, VICINO_ERROR_MEMORY, "out of memory");
    }
    VC_TRY(open_environment(ctx, file));
    file->verified = calloc(verified_words(file), sizeof *file->verified);
    if (!file->verified) {
        return vc_fail(ctx, VICINO_ERROR_MEMORY, "out of memory");
    }
    const uint64_t key = vc_page_key(VC_PAGE_SEAL, 0);
    MDB_val value;
    VC_TRY(look_up(ctx, file, key, &value));
    VC_TRY(find_map(ctx, file, value.mv_data));
    vc_page seal;
    VC_TRY(vc_page_file_get(ctx, file, key, false, &seal));
    if (memcmp(seal.body, &file->identity.digest, sizeof file->identity.digest) != 0) {
        return vc_page_file_damaged(ctx, file, key, "belongs to another index");
    }
    vc_page_file_release(file);
    return VICINO_OK;
}

vicino_status vc_page_file_adopt(vicino_context *ctx, int fd, const char *name,
                                 vc_page_file_identity identity, vc_page_file **opened) {
    vc_page_file *file = *opened = calloc(1, sizeof *file);
    if (!file) {
        close(fd);
        return vc_fail(ctx, VICINO_ERROR_MEMORY, "out of memory");
    }
    file->fd = fd;
    file->identity = identity;
    pthread_mutex_init(&file->txn_lock, NULL);
    const vicino_status status = set_up(ctx, file, name);
    if (status != VICINO_OK) {
        vc_page_file_close(file);
        *opened = NULL;
    }
    return status;
}

vicino_status vc_page_file_open(vicino_context *ctx, const char *path,
                                vc_page_file_identity identity, vc_page_file **file) {
    const int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0 && errno == ENOENT) {
        return vc_fail(ctx, VICINO_ERROR_CORRUPT, "%s is missing: restore or rebuild the index",
                       path);
    }
    return fd < 0 ? vc_fail_errno(ctx, errno, "cannot open %s", path)
                  : vc_page_file_adopt(ctx, fd, path, identity, file);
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
    }
    pthread_mutex_destroy(&file->txn_lock);
    close(file->fd);
    free((void *)file->verified);
    free(file->name);
    free(file);
}

vc_page_file_identity vc_page_file_identify(const vc_page_file *file) {
    return file->identity;
}

static void prefetch(const vc_page_file *file, size_t offset, size_t size, bool read_around) {
    const size_t unit = read_around ? READ_AROUND : VC_DISK_PAGE;
    const size_t start = offset / unit * unit;
    (void)posix_fadvise(file->fd, (off_t)start, (off_t)(vc_round_up(offset + size, unit) - start),
                        POSIX_FADV_WILLNEED);
}

vicino_status vc_page_file_get(vicino_context *ctx, vc_page_file *file, uint64_t key,
                               bool read_around, vc_page *page) {
    MDB_val value;
    VC_TRY(look_up(ctx, file, key, &value));
    const size_t offset = (uintptr_t)value.mv_data - (uintptr_t)file->map;
    if (offset % 8 != 0 || offset > file->identity.bytes ||
        value.mv_size > file->identity.bytes - offset ||
        value.mv_size < sizeof(vc_page_header) + VC_DISK_PAGE - VC_PAGE_OVERHEAD) {
        return vc_page_file_damaged(ctx, file, key, "lies outside the file");
    }
    const vc_page_header *header = value.mv_data;
    _Atomic uint64_t *word = &file->verified[offset / VC_DISK_PAGE / 64];
    const uint64_t bit = (uint64_t)1 << (offset / VC_DISK_PAGE % 64);
    if (!(*word & bit)) {
        prefetch(file, offset, value.mv_size, read_around);
        if (header->checksum !=
            XXH3_64bits(&header->key, value.mv_size - sizeof header->checksum)) {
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
    madvise(file->map, file->identity.bytes, MADV_DONTNEED);
}

vicino_status vc_page_file_sync(vicino_context *ctx, const vc_page_file *file) {
    return fsync(file->fd) == 0 ? VICINO_OK
                                : vc_fail_errno(ctx, errno, "cannot sync %s", file->name);
}

vicino_status vc_page_file_link(vicino_context *ctx, const vc_page_file *file, const char *path) {
    return vc_unnamed_link(ctx, file->fd, path);
}
