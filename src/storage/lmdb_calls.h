/* What readers and writers of page files share in calling LMDB: opening, and its return codes. */
#ifndef VC_STORAGE_LMDB_CALLS_H
#define VC_STORAGE_LMDB_CALLS_H

#include <errno.h>
#include <fcntl.h>
#include <lmdb.h>
#include <sys/stat.h>

#include "base/file.h"
#include "storage/damage.h"

/* The file format is that of LMDB 0.9. Version 1.0 has another, and so has its forerunner, which
 * calls itself 0.9.90. */
#define VC_LMDB_SUITS(major, minor, patch) ((major) == 0 && (minor) == 9 && (patch) < 90)
#define VC_LMDB_NEEDED "vicino needs an LMDB of the 0.9 line before 0.9.90, such as 0.9.33"
_Static_assert(VC_LMDB_SUITS(MDB_VERSION_MAJOR, MDB_VERSION_MINOR, MDB_VERSION_PATCH),
               VC_LMDB_NEEDED ": install one, and put its lmdb.pc first in PKG_CONFIG_PATH");

/* The library that is loaded may not be the one whose header was compiled. */
static inline bool vc_lmdb_suits(void) {
    int major = 0;
    int minor = 0;
    int patch = 0;
    (void)mdb_version(&major, &minor, &patch);
    return VC_LMDB_SUITS(major, minor, patch);
}

/* mdb_env_open() on an open file, with no lock file. LMDB takes only paths: `path`, or if that is
 * NULL one in /proc. The result is ESTALE if `path` no longer leads to the file of `fd`.
 *
 * LMDB leaves its own descriptor to be inherited, and a program that the caller starts would then
 * keep a temporary file's space. */
static inline int vc_lmdb_open(MDB_env *env, int fd, const char *path, unsigned flags) {
    if (!vc_lmdb_suits()) {
        return MDB_VERSION_MISMATCH;
    }
    int own_fd = -1;
    int code = mdb_env_open(env, path ? path : vc_path_of_fd(fd).text,
                            flags | MDB_NOSUBDIR | MDB_NOLOCK | MDB_NORDAHEAD, 0600);
    code = code ? code : mdb_env_get_fd(env, &own_fd);
    code = code ? code : fcntl(own_fd, F_SETFD, FD_CLOEXEC) == 0 ? 0 : errno;
    if (code || !path) {
        return path && code == ENOENT ? ESTALE : code;
    }
    struct stat given;
    struct stat own;
    if (fstat(fd, &given) != 0 || fstat(own_fd, &own) != 0) {
        return errno;
    }
    return vc_same_inode(&given, &own) ? 0 : ESTALE;
}

/* Fails where the cause of an error `code` lies in the process, and not in the file. */
static inline vicino_status vc_lmdb_blame_process(vicino_context *ctx, int code, const char *name) {
    if (!vc_lmdb_suits()) {
        return vc_fail(ctx, VICINO_ERROR_VERSION,
                       "this process has loaded %s, whose files are of another format. %s: put "
                       "one first in LD_LIBRARY_PATH, and load no other before it",
                       mdb_version(NULL, NULL, NULL), VC_LMDB_NEEDED);
    }
    return code != ENOMEM
               ? VICINO_OK
               : vc_fail(ctx, VICINO_ERROR_MEMORY,
                         "the system refused to map %s. An index takes as much address space as it "
                         "has bytes: raise any limit of `ulimit -v`, or give a smaller --memory",
                         name);
}

static inline vicino_status vc_lmdb_read_status(vicino_context *ctx, int code, const char *name) {
    if (code == MDB_SUCCESS) {
        return VICINO_OK;
    }
    VC_TRY(vc_lmdb_blame_process(ctx, code, name));
    if (code > 0) {
        return vc_fail_errno(ctx, code, "cannot read %s", name);
    }
    return VC_DAMAGED(ctx, name, "%s", mdb_strerror(code));
}

static inline vicino_status vc_lmdb_write_status(vicino_context *ctx, int code, const char *name) {
    if (code == MDB_SUCCESS) {
        return VICINO_OK;
    }
    VC_TRY(vc_lmdb_blame_process(ctx, code, name));
    if (code == EIO) { /* which is how LMDB reports a short write */
        return vc_fail(ctx, VICINO_ERROR_NO_SPACE,
                       "cannot write %s: the disk is full or failing, or a file size limit was "
                       "reached; make room there or use another disk",
                       name);
    }
    if (code > 0) {
        return vc_fail_errno(ctx, code, "cannot write %s", name);
    }
    return vc_fail(ctx, VICINO_ERROR_IO, "cannot write %s: %s", name, mdb_strerror(code));
}

#endif
