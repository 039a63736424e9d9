/* Page files keep to what LMDB asks of its callers. */
#include "storage/page_file.h"

#include <fcntl.h>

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

int main(void) {
    const struct CMUnitTest tests[] = {scratch_test(no_descriptor_passes_to_another_program)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
