#include "analysis/clouds/degrees.h"

#include "base/memory.h"
#include "io/read/files.h"

vicino_status vc_refuse_degrees(vicino_source *points, const vicino_index_options *index,
                                const char *remedy) {
    vicino_index_options options;
    VC_TRY(vc_read_options(points->ctx, index, &options, sizeof options));
    vc_file_source *files = vc_source_is_files(points) ? (vc_file_source *)points : NULL;
    if (!files || files->options.columns || options.metric || points->geographic ||
        points->celestial || points->dimensions == 0 || points->consumed) {
        return VICINO_OK;
    }
    vc_input *first = &files->inputs[files->leader];
    vc_memory_overdraw(points->ctx);
    VC_TRY(vc_files_prepare(files, files->leader));
    const bool in_degrees = first->table->in_degrees;
    if (first->reopens) {
        vc_input_close(first);
    }
    return in_degrees ? vc_fail(points->ctx, VICINO_ERROR_ARGUMENT,
                                "the header of %s says that x and y are in degrees, which are no "
                                "lengths: %s; --metric euclidean takes them as they are",
                                first->name, remedy)
                      : VICINO_OK;
}
