#include <stdio.h>
#include <stdlib.h>

#include "base/file.h"
#include "base/memory.h"
#include "storage/lmdb_calls.h"
#include "storage/lmdb_guard.h"
#include "storage/page_file.h"
#include "storage/trailer.h"

/* LMDB holds a transaction's pages on the heap, so commits are small. A fault also
 * maps as much as one commit wrote, so small ones let a search work in less memory. */
static const size_t COMMIT_SIZE = 256 * VC_KIB;
/* LMDB reads a few of its own pages through the map, and one fault maps many. */
static const size_t MAPPED_ALLOWANCE = 2 * VC_MIB;
static const size_t WRITE_BEHIND_STEP = 8 * VC_MIB;

struct vc_page_writer {
    vicino_context *ctx;
    char name[PATH_MAX + 32];
    vc_draft draft;
    size_t largest_page;
    size_t charged;
    MDB_env *env;
    MDB_txn *txn; /* NULL between transactions */
    MDB_dbi pages;
    size_t uncommitted;
    size_t sent; /* to the disk */
    uint64_t greatest_key;
    uint64_t digest;
};

size_t vc_page_writer_memory(size_t largest_page) {
    return 2 * (COMMIT_SIZE + largest_page) + MAPPED_ALLOWANCE;
}

static vicino_status written(const vc_page_writer *writer, int code) {
    return vc_lmdb_write_status(writer->ctx, code, writer->name);
}

static vicino_status open_environment(vc_page_writer *writer, const char *directory) {
    const size_t memory = vc_page_writer_memory(writer->largest_page);
    VC_TRY(vc_memory_charge(writer->ctx, memory, "writing index pages"));
    writer->charged = memory;
    VC_TRY(vc_draft_create(writer->ctx, directory, &writer->draft));
    VC_TRY(written(writer, mdb_env_create(&writer->env)));
    /* Without a lock file LMDB ties no transaction to a thread, so the loader's may take turns. */
    return written(writer,
                   vc_lmdb_open(writer->env, writer->draft.fd, writer->draft.path, MDB_NOSYNC));
}

vicino_status vc_page_writer_create(vicino_context *ctx, const char *directory, size_t largest_page,
                                    vc_page_writer **created) {
    vc_page_writer *writer = *created = calloc(1, sizeof *writer);
    VC_TRY(vc_check_allocated(ctx, writer));
    writer->ctx = ctx;
    writer->draft.fd = -1;
    writer->largest_page = largest_page;
    (void)snprintf(writer->name, sizeof writer->name, "the index pages in %s", directory);
    const vicino_status status = open_environment(writer, directory);
    if (status != VICINO_OK) {
        vc_page_writer_destroy(writer);
        *created = NULL;
    }
    return status;
}

static vicino_status measure(const vc_page_writer *writer, size_t *used) {
    MDB_envinfo info;
    MDB_stat sizes;
    VC_TRY(written(writer, mdb_env_info(writer->env, &info)));
    VC_TRY(written(writer, mdb_env_stat(writer->env, &sizes)));
    *used = (info.me_last_pgno + 1) * sizes.ms_psize;
    return VICINO_OK;
}

/* Sizing the map anew for each transaction also drops what the last one made resident. */
static vicino_status begin(vc_page_writer *writer) {
    size_t used = 0;
    VC_TRY(measure(writer, &used));
    if (used >= VC_LEAST_WRITTEN_BEHIND && used - writer->sent >= WRITE_BEHIND_STEP) {
        (void)sync_file_range(writer->draft.fd, (off_t)writer->sent, (off_t)WRITE_BEHIND_STEP,
                              SYNC_FILE_RANGE_WRITE);
        writer->sent += WRITE_BEHIND_STEP;
    }
    const size_t needed = used + 8 * (COMMIT_SIZE + writer->largest_page) + 4 * VC_MIB;
    VC_TRY(written(writer, mdb_env_set_mapsize(writer->env, vc_round_up(needed, VC_MIB))));
    VC_TRY(written(writer, mdb_txn_begin(writer->env, NULL, 0, &writer->txn)));
    return written(writer, mdb_dbi_open(writer->txn, NULL, MDB_INTEGERKEY, &writer->pages));
}

static vicino_status commit(vc_page_writer *writer) {
    MDB_txn *txn = writer->txn;
    writer->txn = NULL;
    writer->uncommitted = 0;
    return txn ? written(writer, mdb_txn_commit(txn)) : VICINO_OK;
}

vicino_status vc_page_writer_put(vc_page_writer *writer, uint64_t key, const void *body,
                                 size_t size) {
    if (!writer->txn) {
        VC_TRY(begin(writer));
    }
    const size_t page_size = vc_stored_page_size(size);
    const size_t padded = page_size - VC_PAGE_OVERHEAD;
    MDB_val name = {sizeof key, &key};
    MDB_val value = {sizeof(vc_page_header) + padded, NULL};
    const unsigned append = key > writer->greatest_key ? MDB_APPEND : MDB_NOOVERWRITE;
    VC_TRY(
        written(writer, mdb_put(writer->txn, writer->pages, &name, &value, MDB_RESERVE | append)));
    writer->greatest_key = vc_max(writer->greatest_key, key);

    vc_page_header *header = value.mv_data;
    header->key = key;
    memcpy(header + 1, body, size);
    memset((char *)(header + 1) + size, 0, padded - size);
    header->checksum = vc_page_checksum(header, value.mv_size);
    writer->digest = vc_scramble(writer->digest ^ header->checksum);

    writer->uncommitted += page_size;
    return writer->uncommitted >= COMMIT_SIZE ? commit(writer) : VICINO_OK;
}

vicino_status vc_page_writer_finish(vc_page_writer *writer, vc_page_file **file) {
    VC_TRY(commit(writer));
    /* LMDB leaves free pages at the end unwritten; the trailer goes after them. */
    size_t used = 0;
    VC_TRY(measure(writer, &used));
    mdb_env_close(writer->env);
    writer->env = NULL;
    vicino_context *ctx = writer->ctx;
    vc_trailer trailer = {.version = VC_FIRST_FORMAT_VERSION, .digest = writer->digest};
    VC_TRY(
        vc_lmdb_meta_checksum(ctx, writer->draft.fd, writer->name, used, &trailer.meta_checksum));
    VC_TRY(vc_trailer_write(ctx, writer->draft.fd, writer->name, used + sizeof trailer, &trailer));
    return vc_page_file_adopt(ctx, &writer->draft, writer->name, file);
}

void vc_page_writer_destroy(vc_page_writer *writer) {
    if (!writer) {
        return;
    }
    if (writer->txn) {
        mdb_txn_abort(writer->txn);
    }
    if (writer->env) {
        mdb_env_close(writer->env);
    }
    vc_draft_close(&writer->draft);
    vc_memory_release(writer->ctx, writer->charged);
    free(writer);
}
