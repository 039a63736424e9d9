#ifndef VC_METRIC_BIT_POSITIONS_H
#define VC_METRIC_BIT_POSITIONS_H

#include <stddef.h>
#include <stdint.h>

/* For each byte, the positions of its set bits in ascending order, one in each byte from the
 * lowest. The bytes after them are below 8. */
extern const uint64_t vc_set_bit_positions[256];

/* The baseline instruction set has no instruction for it. */
static inline size_t vc_bits_in(uint8_t bits) {
    const uint64_t of_nibbles = 0x4332322132212110U;
    return (of_nibbles >> 4 * (bits & 15) & 7) + (of_nibbles >> 4 * (bits >> 4) & 7);
}

#endif
