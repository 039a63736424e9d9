#include "write_rows.h"

#include <sys/mman.h>
#include <unistd.h>

#include "base/file.h"
#include "io/source.h"
#include "require.h"

/* After the header. Each must have as many cells as that. */
static uint64_t count_lines(int fd, char delimiter) {
    uint64_t lines = 0;
    size_t width = 0;
    size_t cells = 1;
    bool is_quoted = false;
    char text[4096];
    for (ssize_t size; (size = read(fd, text, sizeof text)) > 0;) {
        for (const char *at = text; at < text + size; at++) {
            is_quoted ^= *at == '"';
            cells += !is_quoted && *at == delimiter;
            if (!is_quoted && *at == '\n') {
                width = lines++ ? width : cells;
                REQUIRE(cells == width);
                cells = 1;
            }
        }
    }
    REQUIRE(!is_quoted && cells == 1);
    return lines - (lines > 0);
}

static uint64_t count_records(vicino_context *ctx, const char *path, const char *format) {
    const vicino_input_options options = {VICINO_SIZED(vicino_input_options), .format = format,
                                          .flags = VICINO_SKIP_INVALID, .columns = "1"};
    vicino_source *source = NULL;
    REQUIRE(vc_source_open_files(ctx, &path, 1, &options, &source) == VICINO_OK);
    for (vc_point_block block = {.count = 1}; block.count;) {
        REQUIRE(source->ops->read(source, &block) == VICINO_OK);
    }
    const uint64_t rows = source->rows_numbered;
    vicino_source_close(source);
    return rows;
}

uint64_t fuzz_write_rows(vicino_context *ctx, const char *path, vicino_input_options input,
                         unsigned variant) {
    static const char *const FORMATS[] = {"csv", "ply", "las", "tsv"};
    const int fd = memfd_create("output", MFD_CLOEXEC);
    REQUIRE(fd >= 0);
    const vc_fd_path written = vc_path_of_fd(fd);
    const vicino_output_options output = {VICINO_SIZED(vicino_output_options), .path = written.text,
                                          .format = FORMATS[variant], .flags = VICINO_OVERWRITE};
    input.id_column = input.keep_columns = NULL;
    vicino_source *source = NULL;
    vicino_sink *sink = NULL;
    REQUIRE(vicino_sink_open(ctx, &output, &sink) == VICINO_OK);
    vicino_status status = vc_source_open_files(ctx, &path, 1, &input, &source);
    status = status == VICINO_OK ? vicino_join(ctx, source, NULL, NULL, sink) : status;
    REQUIRE(status == VICINO_OK || *vicino_context_message(ctx));
    const uint64_t rows = status == VICINO_OK ? source->rows_numbered : 0;
    vicino_sink_close(sink);
    vicino_source_close(source);
    if (rows) {
        REQUIRE(rows == (variant == 0   ? count_lines(fd, ',')
                         : variant == 3 ? count_lines(fd, '\t')
                                        : count_records(ctx, written.text, FORMATS[variant])));
    }
    close(fd);
    return rows;
}
