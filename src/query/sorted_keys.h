/* Part of the packet filter's kernel: a sorted list of positive keys in each vector lane, updated
 * without branches. */
#ifndef VC_QUERY_SORTED_KEYS_H
#define VC_QUERY_SORTED_KEYS_H

#include "metric/bounds.h"
#include "metric/simd.h"

/* This many sorted keys stay in registers while candidates stream past them. */
enum { BLOCK_KEYS = 12, KEYS_AT_ONCE = 128 };

/* Streams keys past `size` sorted ones, and puts those that fall off the end in `fallen`, if given.
 */
VC_INLINE void insert_in_block(float *block, size_t size, const float *keys, float *fallen,
                               size_t count) {
    vfloat best[BLOCK_KEYS];
#pragma GCC unroll 16
    for (size_t i = 0; i < size; i++) {
        best[i] = vf_load(block + i * VC_LANES);
    }
    for (size_t n = 0; n < count; n++) {
        const vfloat key = vf_load(keys + n * VC_LANES);
        if (fallen) {
            vf_store(fallen + n * VC_LANES, vf_max_positive(best[size - 1], key));
        }
#pragma GCC unroll 16
        for (size_t i = size - 1; i > 0; i--) {
            best[i] = vf_min_positive(best[i], vf_max_positive(best[i - 1], key));
        }
        best[0] = vf_min_positive(best[0], key);
    }
#pragma GCC unroll 16
    for (size_t i = 0; i < size; i++) {
        vf_store(block + i * VC_LANES, best[i]);
    }
}

/* Inserts up to KEYS_AT_ONCE keys into `size` sorted ones. */
static __attribute__((noinline)) void insert_keys(float *best, size_t size, const float *keys,
                                                  size_t count) {
    float fallen[KEYS_AT_ONCE * VC_LANES];
    for (; size > BLOCK_KEYS; size -= BLOCK_KEYS, best += BLOCK_KEYS * VC_LANES) {
        insert_in_block(best, BLOCK_KEYS, keys, fallen, count);
        keys = fallen;
    }
#define INSERT(n)                                                                                  \
    case n:                                                                                        \
        insert_in_block(best, n, keys, NULL, count);                                               \
        break
    switch (size) {
        INSERT(1);
        INSERT(2);
        INSERT(3);
        INSERT(4);
        INSERT(5);
        INSERT(6);
        INSERT(7);
        INSERT(8);
        INSERT(9);
        INSERT(10);
        INSERT(11);
        INSERT(BLOCK_KEYS);
    }
#undef INSERT
}

#endif
