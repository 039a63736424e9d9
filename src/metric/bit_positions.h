#ifndef VC_METRIC_BIT_POSITIONS_H
#define VC_METRIC_BIT_POSITIONS_H

#include <stdint.h>

/* For each byte, the positions of its set bits in ascending order, one in each byte from the
 * lowest. The bytes after them are below 8. */
extern const uint64_t vc_set_bit_positions[256];

#endif
