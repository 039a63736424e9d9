/* Page files keep to what LMDB asks of its callers, and allow for what it does on other machines.
 */
#include "storage/page_file.h"

#include <fcntl.h>
#include <lmdb.h>
#include <unistd.h>

#include "support/harness.h"

static int count_inheritable_descriptors(void) {
    int count = 0;
    for (int fd = 0; fd < 256; fd++) {
        count += fcntl(fd, F_GETFD) == 0;
    }
    return count;
}

static void no_descriptor_passes_to_another_program(void **state) {
    (void)state;
    const int before = count_inheritable_descriptors();
    vicino_context *context = new_context(0, 1, NULL);
    vc_page_writer *writer = NULL;
    vc_page_file *file = NULL;
    assert_ok(context, vc_page_writer_create(context, ".", VC_DISK_PAGE, &writer));
    assert_ok(context, vc_page_writer_put(writer, vc_page_key(VC_PAGE_LEAF, 0), "body", 4));
    assert_int_equal(count_inheritable_descriptors(), before);
    assert_ok(context, vc_page_writer_finish(writer, &file));
    assert_int_equal(count_inheritable_descriptors(), before);
    vc_page_file_close(file);
    vc_page_writer_destroy(writer);
    vicino_context_destroy(context);
}

static MDB_env *open_lmdb(const char *path) {
    MDB_env *env = NULL;
    assert_int_equal(mdb_env_create(&env), 0);
    assert_int_equal(mdb_env_open(env, path, MDB_NOSUBDIR | MDB_NOLOCK | MDB_NOSYNC, 0666), 0);
    return env;
}

/* LMDB has no setting for its page size, but keeps the one that a file's meta pages state. */
static MDB_env *create_with_page_size(const char *path, uint32_t size) {
    enum { META_SIZE = 152, AT_PAGE_SIZE = 40 };
    mdb_env_close(open_lmdb(path));
    char meta[META_SIZE];
    const int fd = open(path, O_RDWR);
    assert_int_equal(read(fd, meta, sizeof meta), sizeof meta);
    memcpy(meta + AT_PAGE_SIZE, &size, sizeof size);
    assert_true(ftruncate(fd, 0) == 0 && ftruncate(fd, 2 * (off_t)size) == 0);
    for (uint64_t page = 0; page < 2; page++) {
        memcpy(meta, &page, sizeof page);
        assert_int_equal(pwrite(fd, meta, sizeof meta, (off_t)(page * size)), sizeof meta);
    }
    close(fd);
    return open_lmdb(path);
}

static size_t body_size_of(uint64_t key) {
    return (1 + key % 5) * VC_DISK_PAGE - VC_PAGE_OVERHEAD;
}

static void put_page(MDB_env *env, uint64_t key) {
    MDB_txn *txn = NULL;
    MDB_dbi pages = 0;
    MDB_val value = {sizeof(vc_page_header) + body_size_of(key), NULL};
    assert_int_equal(mdb_txn_begin(env, NULL, 0, &txn), 0);
    assert_int_equal(mdb_dbi_open(txn, NULL, MDB_INTEGERKEY, &pages), 0);
    assert_int_equal(mdb_put(txn, pages, &(MDB_val){sizeof key, &key}, &value, MDB_RESERVE), 0);
    vc_page_header *header = memset(value.mv_data, (int)key, value.mv_size);
    header->key = key;
    header->checksum = vc_page_checksum(header, value.mv_size);
    assert_int_equal(mdb_txn_commit(txn), 0);
}

static void salvage_finds_pages_whatever_the_page_size_of_lmdb(void **state) {
    (void)state;
    enum { PAGES = 12 };
    vicino_context *context = new_context(0, 1, NULL);
    for (uint32_t size = 4096; size <= 32768; size *= 2) {
        MDB_env *env = create_with_page_size("pages.mdb", size);
        for (uint64_t key = 1; key <= PAGES; key++) {
            put_page(env, key);
        }
        mdb_env_close(env);
        vc_page_file *file = NULL;
        assert_ok(context, vc_page_file_open(context, "pages.mdb", NULL, VC_SALVAGE, &file));
        for (uint64_t key = 1; key <= PAGES; key++) {
            vc_page page;
            assert_ok(context, vc_page_file_get(context, file, key, false, &page));
            assert_int_equal(page.size, body_size_of(key));
            assert_int_equal(page.body[page.size - 1], key);
        }
        vc_page_file_close(file);
        assert_int_equal(unlink("pages.mdb"), 0);
    }
    vicino_context_destroy(context);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        scratch_test(no_descriptor_passes_to_another_program),
        scratch_test(salvage_finds_pages_whatever_the_page_size_of_lmdb),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
