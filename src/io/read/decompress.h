/* zstd and gzip input, of any number of frames or members. */
#ifndef VC_IO_READ_DECOMPRESS_H
#define VC_IO_READ_DECOMPRESS_H

#include "io/read/stream.h"

/* If the stream begins as zstd or gzip does, replaces it with its decompressed bytes. Damage is
 * certain to be noticed only by reading those to their end. */
vicino_status vc_stream_decompress(vc_stream **stream);

#endif
