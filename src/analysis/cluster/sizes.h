/* The CSV file of `cluster,points`. It is written as the clusters are numbered, and gets its name
 * only after the job's output has. Zeroed, it takes the sizes and writes nothing. */
#ifndef VC_ANALYSIS_CLUSTER_SIZES_H
#define VC_ANALYSIS_CLUSTER_SIZES_H

#include "io/write/buffer.h"
#include "io/write/destination.h"

typedef struct vc_sizes_file {
    vc_destination *destination;
    vc_write_buffer *buffer;
    uint64_t written;
} vc_sizes_file;

/* Refuses a path that is an input, or one of the outputs that `output` gives, if that is not NULL.
 * Close it even after a failure. */
vicino_status vc_sizes_open(vc_sizes_file *sizes, const char *path, const vicino_source *input,
                            const vicino_output_options *output);
void vc_sizes_close(vicino_context *ctx, vc_sizes_file *sizes);

vicino_status vc_sizes_add(vc_sizes_file *sizes, uint64_t cluster, uint64_t points);

/* Ends the writing, so that a full disk shows before the output is published. */
vicino_status vc_sizes_finish(vc_sizes_file *sizes);
vicino_status vc_sizes_publish(const vc_sizes_file *sizes);

#endif
