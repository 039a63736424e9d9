/* What readers and writers of page files share in calling LMDB: opening, and its return codes. */
#ifndef VC_STORAGE_LMDB_CALLS_H
#define VC_STORAGE_LMDB_CALLS_H

#include <errno.h>
#include <fcntl.h>
#include <lmdb.h>

#include "base/file.h"
#include "storage/damage.h"

/* mdb_env_open() on an open file, with no lock file. LMDB leaves its own descriptor to be
 * inherited, and a program that the caller starts would then keep a temporary file's space. */
static inline int vc_lmdb_open(MDB_env *env, int fd, unsigned flags) {
    int own_fd = -1;
    int code = mdb_env_open(env, vc_path_of_fd(fd).text,
                            flags | MDB_NOSUBDIR | MDB_NOLOCK | MDB_NORDAHEAD, 0666);
    code = code ? code : mdb_env_get_fd(env, &own_fd);
    return code ? code : fcntl(own_fd, F_SETFD, FD_CLOEXEC) == 0 ? 0 : errno;
}

static inline vicino_status vc_lmdb_read_status(vicino_context *ctx, int code, const char *name) {
    if (code == MDB_SUCCESS) {
        return VICINO_OK;
    }
    if (code > 0) {
        return vc_fail_errno(ctx, code, "cannot read %s", name);
    }
    return VC_DAMAGED(ctx, name, "%s", mdb_strerror(code));
}

static inline vicino_status vc_lmdb_write_status(vicino_context *ctx, int code, const char *name) {
    if (code == MDB_SUCCESS) {
        return VICINO_OK;
    }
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
