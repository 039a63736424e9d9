/* Sets of numbers, as arrays of words with a bit for each. */
#ifndef VC_BASE_BITS_H
#define VC_BASE_BITS_H

#include "base/util.h"

static inline size_t vc_bit_words(uint64_t bits) {
    return vc_div_up(bits, 64);
}

static inline bool vc_has_bit(const uint64_t *words, uint64_t number) {
    return words[number / 64] >> number % 64 & 1;
}

static inline void vc_set_bit(uint64_t *words, uint64_t number) {
    words[number / 64] |= (uint64_t)1 << number % 64;
}

#endif
