/* The point records of a LAZ file, decoded by the converter. */
#ifndef VC_IO_CONVERT_LAZ_STREAM_H
#define VC_IO_CONVERT_LAZ_STREAM_H

#include "io/read/stream.h"

/* Wraps a stream over a regular LAZ file in a filter that gives its first `count` records. Nothing
 * is decoded until they are read, and the inner stream does not move. */
vicino_status vc_stream_decode_laz(vc_stream **stream, uint64_t count);

#endif
