#include "storage/trailer.h"

#include <fcntl.h>
#include <xxhash.h>

#include "base/file.h"
#include "base/memory.h"
#include "storage/damage.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the file format is little-endian");

static const char MAGIC[8] = "vicino\r\n";
/* A chunk is hashed while it is still in the processor's cache. */
static const size_t CHUNK = 128 * VC_KIB;
static const size_t READ_AHEAD = 4 * VC_MIB;

static uint64_t checksum_of(const vc_trailer *trailer) {
    return XXH3_64bits(trailer, offsetof(vc_trailer, checksum));
}

vicino_status vc_trailer_write(vicino_context *ctx, int fd, const char *name, uint64_t bytes,
                               vc_trailer *trailer) {
    memcpy(trailer->magic, MAGIC, sizeof MAGIC);
    trailer->checksum = checksum_of(trailer);
    return vc_write_at(ctx, fd, trailer, sizeof *trailer, bytes - sizeof *trailer, name);
}

vicino_status vc_trailer_read(vicino_context *ctx, int fd, const char *name, uint64_t bytes,
                              vc_trailer *trailer) {
    if (bytes < sizeof *trailer) {
        return VC_DAMAGED(ctx, name, "it has only %zu bytes", bytes);
    }
    VC_TRY(vc_read_at(ctx, fd, trailer, sizeof *trailer, bytes - sizeof *trailer, name));
    if (memcmp(trailer->magic, MAGIC, sizeof MAGIC) != 0 ||
        trailer->checksum != checksum_of(trailer) || trailer->version == 0) {
        return VC_DAMAGED(ctx, name, "%s", "its end is cut off or has changed");
    }
    if (trailer->version > VC_FORMAT_VERSION) {
        return vc_fail(ctx, VICINO_ERROR_VERSION,
                       "%s has format version %zu, and vicino %s reads up to version %d: use a "
                       "newer vicino",
                       name, trailer->version, VICINO_VERSION, VC_FORMAT_VERSION);
    }
    return VICINO_OK;
}

static vicino_status hash_chunks(vicino_context *ctx, int fd, const char *name, uint64_t size,
                                 char *chunk, XXH3_state_t *state) {
    XXH3_64bits_reset(state);
    for (uint64_t offset = 0; offset < size; offset += CHUNK) {
        if (offset % READ_AHEAD == 0) { /* page files have the kernel's own read-ahead off */
            (void)posix_fadvise(fd, (off_t)offset, (off_t)(2 * READ_AHEAD), POSIX_FADV_WILLNEED);
        }
        const size_t length = vc_min(CHUNK, size - offset);
        VC_TRY(vc_check(ctx));
        VC_TRY(vc_read_at(ctx, fd, chunk, length, offset, name));
        XXH3_64bits_update(state, chunk, length);
    }
    return VICINO_OK;
}

vicino_status vc_file_checksum(vicino_context *ctx, int fd, const char *name, uint64_t bytes,
                               uint64_t *checksum) {
    char *chunk = NULL;
    VC_TRY(VC_NEW(ctx, chunk, CHUNK, "checking a file"));
    XXH3_state_t *state = XXH3_createState();
    const vicino_status status =
        state ? hash_chunks(ctx, fd, name, bytes - sizeof(vc_trailer), chunk, state)
              : vc_fail(ctx, VICINO_ERROR_MEMORY, "out of memory");
    *checksum = status == VICINO_OK ? XXH3_64bits_digest(state) : 0;
    XXH3_freeState(state);
    vc_free(ctx, chunk);
    return status;
}
