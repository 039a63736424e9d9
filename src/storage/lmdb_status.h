/* Turns LMDB's return codes into statuses and messages. */
#ifndef VC_STORAGE_LMDB_STATUS_H
#define VC_STORAGE_LMDB_STATUS_H

#include <errno.h>
#include <lmdb.h>

#include "storage/damage.h"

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
