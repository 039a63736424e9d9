#include "io/write/output.h"

#include <errno.h>
#include <unistd.h>

#include "base/memory.h"
#include "io/convert/converter.h"

/* Smaller files are quicker through the page cache, and are likely to be read again soon. */
static const size_t LARGE_FILE = 8 * VC_MIB;
static const size_t MOST_DIRECT_MEMORY = 8 * VC_MIB;

vicino_status vc_output_plan(vc_output *output, size_t *memory) {
    output->compressor_threads = 1;
    *memory = output->compressed ? vc_compressor_memory(1) : 0;
    vc_destination *destination = &output->destination;
    VC_TRY(output->converted
               ? vc_converter_require(destination->ctx, output->converted, destination->name)
               : VICINO_OK);
    return vc_destination_open(destination);
}

vicino_status vc_output_spare_terminal(const vc_output *output, bool is_text) {
    const vc_destination *destination = &output->destination;
    return (!is_text || output->compressed || output->converted) && isatty(destination->fd)
               ? vc_fail(destination->ctx, VICINO_ERROR_ARGUMENT,
                         "%s is a terminal, and the output is binary: name a file with -o, or "
                         "redirect it",
                         destination->name)
               : VICINO_OK;
}

static size_t add_compressor_threads(vc_output *output, size_t share, size_t spare) {
    const size_t least = vc_compressor_memory(1);
    const size_t most = vc_min(2 * share, least + spare);
    while (output->compressor_threads < output->destination.ctx->threads &&
           vc_compressor_memory(output->compressor_threads + 1) <= most) {
        output->compressor_threads++;
    }
    return vc_compressor_memory(output->compressor_threads) - least;
}

size_t vc_output_enlarge(vc_output *output, size_t share, size_t spare) {
    if (output->compressed) {
        return add_compressor_threads(output, share, spare);
    }
    const size_t most =
        output->destination.is_stream || output->converted ? 0 : vc_min(share, MOST_DIRECT_MEMORY);
    output->direct_memory = vc_min(most, spare) / VC_DIRECT_LEAST_MEMORY * VC_DIRECT_LEAST_MEMORY;
    return output->direct_memory;
}

static vicino_status store(void *receiver, const void *bytes, size_t size) {
    vc_output *output = receiver;
    const uint64_t offset = output->stored;
    const size_t ordinary =
        output->direct ? vc_min(size, output->direct_from - vc_min(offset, output->direct_from))
                       : size;
    output->stored += size;
    if (ordinary) {
        VC_TRY(vc_destination_write(&output->destination, bytes, ordinary, offset));
    }
    return ordinary < size
               ? vc_direct_append(output->direct, (const char *)bytes + ordinary, size - ordinary)
               : VICINO_OK;
}

static vicino_status pass_on(vc_output *output, const void *bytes, size_t size) {
    return output->compressor ? vc_compressor_write(output->compressor, bytes, size)
                              : store(output, bytes, size);
}

bool vc_output_will_claim(const vc_output *output, double size) {
    return size >= (double)LARGE_FILE && vc_destination_can_reserve(&output->destination);
}

vicino_status vc_output_begin(vc_output *output, uint64_t size, bool head_changes) {
    vc_destination *destination = &output->destination;
    vicino_context *ctx = destination->ctx;
    if (output->converted || (head_changes && (destination->is_stream || output->compressed))) {
        VC_TRY(vc_temp_file_create(ctx, vc_destination_temp_directory(destination), &output->held));
        output->holds_back = true;
    }
    if (output->compressed) {
        return vc_compressor_create(ctx, output->compressor_threads, store, output,
                                    &output->compressor);
    }
    if (destination->is_stream || output->converted || size < LARGE_FILE) {
        return VICINO_OK;
    }
    if (size == VC_SIZE_UNKNOWN) {
        output->direct_from = LARGE_FILE;
    } else {
        VC_TRY(vc_destination_reserve(destination, size));
    }
    return output->direct_memory ? vc_direct_create(destination, output->direct_from,
                                                    output->direct_memory, &output->direct)
                                 : VICINO_OK;
}

vicino_status vc_output_write(void *receiver, const void *bytes, size_t size) {
    vc_output *output = receiver;
    return output->holds_back ? vc_temp_file_append(&output->held, bytes, size)
                              : pass_on(output, bytes, size);
}

static vicino_status release_held(vc_output *output, const void *head, size_t head_size) {
    char buffer[32 * 1024];
    vc_temp_reader rest = {
        .file = &output->held, .offset = head_size, .buffer = buffer, .capacity = sizeof buffer};
    VC_TRY(pass_on(output, head, head_size));
    for (; rest.offset < output->held.size; rest.at = rest.end) {
        VC_TRY(vc_temp_reader_fill(&rest));
        VC_TRY(pass_on(output, buffer, rest.end));
    }
    return VICINO_OK;
}

/* The converter seeks in what it writes, so a stream gets its bytes from another held file. */
static vicino_status convert(vc_output *output) {
    vc_destination *destination = &output->destination;
    vicino_context *ctx = destination->ctx;
    vc_temp_file from = output->held;
    vc_conversion conversion = {.format = output->converted,
                                .name = destination->name,
                                .from = from.fd,
                                .to = destination->fd,
                                .directory = vc_destination_temp_directory(destination),
                                .columns = {output->columns.text, output->columns.size}};
    if (!destination->is_stream) {
        return vc_convert_file(ctx, &conversion);
    }
    vicino_status status = vc_temp_file_create(ctx, conversion.directory, &output->held);
    conversion.to = output->held.fd;
    status = status == VICINO_OK ? vc_convert_file(ctx, &conversion) : status;
    vc_temp_file_close(&from);
    VC_TRY(status);
    struct stat made;
    if (fstat(conversion.to, &made) != 0) {
        return vc_fail_errno(ctx, errno, "cannot write %s", destination->name);
    }
    output->held.size = (uint64_t)made.st_size;
    return release_held(output, NULL, 0);
}

vicino_status vc_output_finish(vc_output *output, const void *head, size_t head_size) {
    if (output->converted) {
        VC_TRY(vc_temp_file_write(&output->held, 0, head, head_size));
        return convert(output);
    }
    if (output->holds_back) {
        VC_TRY(release_held(output, head, head_size));
    }
    if (output->compressor) {
        VC_TRY(vc_compressor_finish(output->compressor));
    }
    if (output->direct) {
        VC_TRY(vc_direct_finish(output->direct));
    }
    return head_size && !output->holds_back
               ? vc_destination_write(&output->destination, head, head_size, 0)
               : VICINO_OK;
}

void vc_output_close(vc_output *output) {
    vc_compressor_destroy(output->compressor);
    output->compressor = NULL;
    vc_direct_destroy(output->direct);
    output->direct = NULL;
    vc_temp_file_close(&output->held);
    vc_free(output->destination.ctx, output->columns.text);
    output->columns = (vc_words){0};
    vc_destination_close(&output->destination);
}
