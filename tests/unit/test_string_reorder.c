/* Strings come back by their keys, within the memory given, whatever their sizes. */
#include <stdlib.h>

#include "base/memory.h"
#include "storage/string_reorder.h"
#include "support/points.h"

enum { WORKERS = 2, LONGEST = 100000, STRIDE = 1000003 };

static const size_t ABSENT = SIZE_MAX;
static const size_t FILLING_MEMORY = 512 * VC_KIB;

typedef size_t (*size_fn)(uint64_t key);

static size_t even(uint64_t key) {
    return vc_scramble(key) % 40;
}

static size_t empty(uint64_t key) {
    return key % 3 ? 0 : ABSENT;
}

static size_t mostly_absent(uint64_t key) {
    return key % 70001 == 9 ? 5 : ABSENT;
}

/* A run of the longest strings, another of middling ones, and a few long ones among the rest. */
static size_t skewed(uint64_t key) {
    return key - 500 < 20 ? LONGEST : key - 20000 < 900 ? 2000 : key % 9973 ? 1 : LONGEST - key % 7;
}

static void fill(char *bytes, uint64_t key, size_t size) {
    for (size_t i = 0; i < size; i++) {
        bytes[i] = (char)vc_scramble(key * LONGEST + i);
    }
}

static void add_shuffled(vicino_context *context, vc_string_reorder *reorder, size_fn size_of) {
    static char bytes[LONGEST];
    const uint64_t keys = reorder->plan.key_count;
    for (uint64_t i = 0; i < keys; i++) {
        const uint64_t key = i * STRIDE % keys;
        if (size_of(key) != ABSENT) {
            fill(bytes, key, size_of(key));
            assert_ok(context,
                      vc_string_reorder_add(reorder, i % WORKERS, key, bytes, size_of(key)));
        }
    }
}

static void check_window(const vc_string_reorder *reorder, size_fn size_of) {
    static char bytes[LONGEST];
    for (uint64_t key = reorder->first; key < reorder->end; key++) {
        vc_string_reorder_prefetch(reorder, key + 24, key - 12);
        size_t size = 0;
        const char *found = vc_string_reorder_get(reorder, key, &size);
        assert_int_equal(found ? size : ABSENT, size_of(key));
        if (found) {
            fill(bytes, key, size);
            assert_memory_equal(found, bytes, size);
        }
    }
}

/* Returns the number of windows. */
static size_t check_reorder(uint64_t keys, size_fn size_of, size_t hint, size_t window_memory) {
    const size_t memory = vc_max(FILLING_MEMORY, window_memory) + 128 * VC_KIB;
    vicino_context *context = new_context(memory, WORKERS, NULL);
    vc_string_reorder_plan plan = {.directory = ".",
                                   .key_count = keys,
                                   .usual_size = hint,
                                   .workers = WORKERS,
                                   .filling_memory = FILLING_MEMORY,
                                   .window_memory = window_memory};
    for (uint64_t key = 0; key < keys; key++) {
        plan.string_count += size_of(key) != ABSENT;
    }
    vc_string_reorder reorder;
    assert_ok(context, vc_string_reorder_create(context, &plan, &reorder));
    add_shuffled(context, &reorder, size_of);
    assert_ok(context, vc_string_reorder_seal(&reorder));
    size_t windows = 0;
    for (uint64_t next = 0; next < keys; next = reorder.end, windows++) {
        assert_ok(context, vc_string_reorder_next(&reorder));
        assert_int_equal(reorder.first, next);
        assert_in_range(reorder.end, next + 1, keys);
        assert_true(reorder.capacity <= window_memory);
        check_window(&reorder, size_of);
    }
    vc_string_reorder_destroy(&reorder);
    assert_null(reorder.spill);
    assert_int_equal(vc_memory_available(context), memory);
    assert_int_equal(count_entries("."), 0);
    vicino_context_destroy(context);
    return windows;
}

static void what_fits_is_one_window(void **state) {
    (void)state;
    for (uint64_t keys = 1; keys < 20; keys++) {
        assert_int_equal(check_reorder(keys, even, 20, vc_string_reorder_least_window(40)), 1);
    }
    assert_int_equal(check_reorder(50000, even, 20, 2 * VC_MIB), 1);
}

static void the_hint_may_be_wrong(void **state) {
    (void)state;
    for (size_t hint = 0; hint < LONGEST; hint = 20 + 60 * hint) {
        assert_true(check_reorder(60000, even, hint, vc_string_reorder_least_window(40)) > 20);
    }
}

static void an_empty_string_is_not_a_missing_one(void **state) {
    (void)state;
    assert_true(check_reorder(30000, empty, 0, vc_string_reorder_least_window(0)) > 1);
    assert_int_equal(check_reorder(1, empty, 0, vc_string_reorder_least_window(0)), 1);
}

static void whole_buckets_may_be_missing(void **state) {
    (void)state;
    assert_true(check_reorder(400000, mostly_absent, 5, vc_string_reorder_least_window(5)) > 6);
}

static void skewed_sizes_fit_the_least_window(void **state) {
    (void)state;
    assert_true(check_reorder(40000, skewed, 1, vc_string_reorder_least_window(LONGEST)) > 16);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        scratch_test(what_fits_is_one_window),
        scratch_test(the_hint_may_be_wrong),
        scratch_test(an_empty_string_is_not_a_missing_one),
        scratch_test(whole_buckets_may_be_missing),
        scratch_test(skewed_sizes_fit_the_least_window),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
