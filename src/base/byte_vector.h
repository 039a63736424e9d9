/* Sixteen bytes of text at once, which every processor that we run on has registers for. */
#ifndef VC_BASE_BYTE_VECTOR_H
#define VC_BASE_BYTE_VECTOR_H

#include "base/util.h"

/* Signed, so that what is not ASCII compares below every character that is. */
typedef signed char vc_byte_vector __attribute__((vector_size(16)));

VC_INLINE vc_byte_vector vc_load_bytes(const char *at) {
    vc_byte_vector bytes;
    memcpy(&bytes, at, sizeof bytes);
    return bytes;
}

/* The result of a comparison, as a bit for each byte. */
VC_INLINE uint32_t vc_byte_mask(vc_byte_vector matches) {
#ifdef __SSE2__
    typedef char chars __attribute__((vector_size(16)));
    return (uint32_t)__builtin_ia32_pmovmskb128((chars)matches);
#else
    /* The product adds up the eight bits, each of which has another weight. */
    const uint64_t weights = 0x8040201008040201U;
    const uint64_t each = 0x0101010101010101U;
    uint64_t halves[2];
    memcpy(halves, &matches, sizeof halves);
    return (uint32_t)((halves[0] & weights) * each >> 56 | (halves[1] & weights) * each >> 56 << 8);
#endif
}

#endif
