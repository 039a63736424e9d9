/* The bytes of one output, on their way to its destination: held back if their head is not final,
 * compressed or converted if asked for, and written in the background if there are many.
 */
#ifndef VC_IO_WRITE_OUTPUT_H
#define VC_IO_WRITE_OUTPUT_H

#include "io/write/buffer.h"
#include "io/write/column_words.h"
#include "io/write/compressor.h"
#include "io/write/direct.h"
#include "storage/temp_file.h"

#define VC_SIZE_UNKNOWN UINT64_MAX

typedef struct vc_output {
    vc_destination destination;
    bool compressed;
    const char *converted; /* as in vc_format */
    vc_words columns;      /* for the converter, if the bytes are CSV */
    size_t compressor_threads;
    vc_compressor *compressor;
    size_t direct_memory;
    vc_direct *direct;
    uint64_t direct_from; /* earlier bytes are written the ordinary way */
    uint64_t stored;      /* bytes passed on to the destination */
    bool holds_back;
    vc_temp_file held;
} vc_output;

/* Opens the destination, and returns in `memory` the least that writing must charge. */
vicino_status vc_output_plan(vc_output *output, size_t *memory);

/* Once it is open: fails if the destination is a terminal, and would get more than text. */
vicino_status vc_output_spare_terminal(const vc_output *output, bool is_text);

/* Plans to write faster in about `share` bytes, and returns what that adds: at most `spare`. */
size_t vc_output_enlarge(vc_output *output, size_t share, size_t spare);

/* For an uncompressed file: whether vc_output_begin() will claim the space of so many bytes. */
bool vc_output_will_claim(const vc_output *output, double size);

/* `size` is the exact number of bytes to come, or VC_SIZE_UNKNOWN. With `head_changes`, the first
 * bytes will be replaced at the end. */
vicino_status vc_output_begin(vc_output *output, uint64_t size, bool head_changes);

/* A vc_bytes_fn whose receiver is the vc_output. One caller at a time. */
vicino_status vc_output_write(void *receiver, const void *bytes, size_t size);

/* Writes all that is pending. `head_size` is 0 unless the head was said to change. */
vicino_status vc_output_finish(vc_output *output, const void *head, size_t head_size);

/* May be called more than once. */
void vc_output_close(vc_output *output);

#endif
