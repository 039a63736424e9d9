#include "analysis/cluster/sizes.h"

#include "base/memory.h"
#include "base/number.h"
#include "io/read/files.h"

static const char PURPOSE[] = "the sizes of the clusters";
enum { BUFFER_SIZE = 32 << 10, LONGEST_LINE = 2 * (VC_NUMBER_TEXT_SIZE + 1) };

/* An output in a directory has its input's name, but perhaps other extensions. */
static bool is_in_outputs(const vc_destination *sizes, const vicino_source *input,
                          const char *directory) {
    struct stat found;
    if (sizes->is_stream || stat(directory, &found) != 0 ||
        !vc_same_inode(&found, &sizes->directory_found)) {
        return false;
    }
    const vc_file_source *files = (const vc_file_source *)input;
    const char *name = vc_path_name(sizes->path);
    const size_t stem = strcspn(name, ".");
    bool clashes = false;
    for (size_t i = 0; i < files->input_count; i++) {
        const char *other = vc_path_name(files->inputs[i].path);
        clashes |= strcspn(other, ".") == stem && strncmp(name, other, stem) == 0;
    }
    return clashes;
}

static vicino_status spare_output(const vc_destination *sizes, const vicino_source *input,
                                  const char *path) {
    vc_destination output;
    const bool is_directory = vc_names_directory(path);
    VC_TRY(is_directory ? VICINO_OK : vc_destination_find(sizes->ctx, &output, path));
    if (is_directory ? is_in_outputs(sizes, input, path)
                     : vc_destination_same(sizes, &output) ||
                           (sizes->is_standard_output && output.is_standard_output)) {
        return vc_fail(sizes->ctx, VICINO_ERROR_ARGUMENT,
                       "--sizes and the output would both be written to %s: give --sizes another "
                       "file",
                       sizes->name);
    }
    return VICINO_OK;
}

static vicino_status append(void *user, const void *bytes, size_t size) {
    vc_sizes_file *sizes = user;
    VC_TRY(vc_destination_write(sizes->destination, bytes, size, sizes->written));
    sizes->written += size;
    return VICINO_OK;
}

vicino_status vc_sizes_open(vc_sizes_file *sizes, const char *path, const vicino_source *input,
                            const vicino_output_options *output) {
    vicino_context *ctx = input->ctx;
    VC_TRY(VC_NEW(ctx, sizes->destination, 1, PURPOSE));
    VC_TRY(vc_destination_find(ctx, sizes->destination, path));
    VC_TRY(vc_destination_spare(sizes->destination, input));
    VC_TRY(output ? spare_output(sizes->destination, input, output->path) : VICINO_OK);
    VC_TRY(vc_write_buffers_create(ctx, 1, BUFFER_SIZE, append, sizes, &sizes->buffer));
    sizes->buffer->at = stpcpy(sizes->buffer->at, "cluster,points\n");
    return vc_destination_open(sizes->destination);
}

void vc_sizes_close(vicino_context *ctx, vc_sizes_file *sizes) {
    if (sizes->destination) {
        vc_destination_close(sizes->destination);
    }
    vc_free(ctx, sizes->destination);
    vc_free(ctx, sizes->buffer);
}

vicino_status vc_sizes_add(vc_sizes_file *sizes, uint64_t cluster, uint64_t points) {
    if (!sizes->destination) {
        return VICINO_OK;
    }
    VC_TRY(vc_buffer_reserve(sizes->buffer, LONGEST_LINE));
    char *end = vc_print_integer(sizes->buffer->at, cluster);
    *end++ = ',';
    end = vc_print_integer(end, points);
    *end++ = '\n';
    sizes->buffer->at = end;
    return VICINO_OK;
}

vicino_status vc_sizes_finish(vc_sizes_file *sizes) {
    if (!sizes->destination) {
        return VICINO_OK;
    }
    VC_TRY(vc_buffer_flush(sizes->buffer));
    return sizes->destination->is_stream ? VICINO_OK : vc_destination_sync(sizes->destination);
}

vicino_status vc_sizes_publish(const vc_sizes_file *sizes) {
    return sizes->destination ? vc_destinations_publish(&sizes->destination, 1) : VICINO_OK;
}
