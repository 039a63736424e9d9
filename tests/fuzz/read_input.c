#include "read_input.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/file.h"
#include "io/read/csv/encoding.h"
#include "io/source.h"
#include "read_pages.h"
#include "require.h"
#include "write_rows.h"

static const char *format_for(const char *parser, unsigned variant) {
    static const char *const TEXT[] = {"csv", "csv", "csv", "xyz"};
    static const char *const VECS[] = {"fvecs", "bvecs", "ivecs", "fvecs"};
    static const char *const BIN[] = {"fbin", "u8bin", "i8bin", "ibin"};
    if (strcmp(parser, "vecs") == 0) {
        return VECS[variant];
    }
    if (strcmp(parser, "bin") == 0) {
        return BIN[variant];
    }
    if (strcmp(parser, "foreign") == 0 || strcmp(parser, "rows") == 0) {
        return NULL;
    }
    const bool text = strcmp(parser, "text") == 0 || strcmp(parser, "compressed") == 0 ||
                      strcmp(parser, "columns") == 0;
    return text ? TEXT[variant] : parser;
}

static vicino_input_options choose_options(const char *parser, const uint8_t *choice) {
    static const uint64_t HEADERS[] = {0, VICINO_NO_QUOTES, VICINO_HEADER, VICINO_NO_HEADER};
    static const char *const DELIMITERS[] = {NULL, ",", "tab", "space"};
    static const char *const DECIMALS[] = {NULL, NULL, ".", ","};
    const vicino_coordinates sphere =
        (choice[1] >> 2 & 3) == 1 ? VICINO_COORDINATES_SKY : VICINO_COORDINATES_GEOGRAPHIC;
    return (vicino_input_options){VICINO_SIZED(vicino_input_options),
                                  .format = format_for(parser, choice[0] & 3U),
                                  .flags = HEADERS[choice[0] >> 2 & 3] |
                                           (choice[0] & 16 ? VICINO_SKIP_INVALID : 0),
                                  .dtype = choice[0] & 32 ? VICINO_FLOAT32 : VICINO_DTYPE_AUTO,
                                  .id_column = choice[0] & 64 ? "1" : NULL,
                                  .keep_columns = choice[0] & 128 ? "3-" : NULL,
                                  .delimiter = DELIMITERS[choice[1] & 3],
                                  .decimal = DECIMALS[choice[1] >> 2 & 3],
                                  .columns = choice[1] & 16 ? "2,1" : NULL,
                                  .coordinates = choice[1] & 32 ? sphere : VICINO_COORDINATES_AUTO,
                                  .skip_rows = choice[1] & 64 ? 1 : 0,
                                  .encoding = choice[1] & 128 ? "windows-1252" : NULL};
}

static void check_block(const vicino_source *source, const vc_point_block *block,
                        uint64_t *next_id) {
    for (size_t i = 0; i < block->count * source->dimensions; i++) {
        const double value = source->dtype == VICINO_FLOAT32
                                 ? ((const float *)block->coordinates)[i]
                                 : ((const double *)block->coordinates)[i];
        REQUIRE(isfinite(value));
        REQUIRE(!source->geographic || i % 2 || fabs(value) <= 90);
    }
    for (size_t row = 0; row < block->count; row++) {
        REQUIRE(vc_block_id(block, row) >= *next_id);
        *next_id = vc_block_id(block, row) + 1;
    }
    REQUIRE(*next_id <= source->rows_numbered);
    for (size_t cell = 0, at = 0; cell < block->count * source->text_column_count; cell++) {
        REQUIRE(at <= block->text_ends[cell]);
        while (at < block->text_ends[cell]) {
            const size_t length = vc_utf8_length(block->text + at, block->text_ends[cell] - at);
            REQUIRE(length > 0);
            at += length;
        }
    }
}

static uint64_t read_points(vicino_context *ctx, const char *path,
                            const vicino_input_options *options) {
    vicino_source *source = NULL;
    uint64_t points = 0;
    uint64_t next_id = 0;
    vicino_status status = vc_source_open_files(ctx, &path, 1, options, &source);
    for (vc_point_block block = {.count = 1}; status == VICINO_OK && block.count;) {
        status = source->ops->read(source, &block);
        if (status == VICINO_OK) {
            check_block(source, &block, &next_id);
            points += block.count;
        }
    }
    REQUIRE(status == VICINO_OK || *vicino_context_message(ctx));
    REQUIRE(status != VICINO_OK || !source->rows_exact || points == source->expected_rows);
    vicino_source_close(source);
    return status == VICINO_OK ? points : 0;
}

uint64_t fuzz_read_input(const char *parser, const uint8_t *data, size_t size) {
    enum { CHOICE_SIZE = 2 };
    if (strcmp(parser, "pages") == 0) {
        return fuzz_read_pages(data, size);
    }
    if (size < CHOICE_SIZE) {
        return 0;
    }
    vicino_input_options options = choose_options(parser, data);
    vc_bytes content = {(const char *)data + CHOICE_SIZE, size - CHOICE_SIZE};
    char *list = NULL;
    if (strcmp(parser, "columns") == 0) {
        options.columns = list = strndup(content.data, content.size);
        content = (vc_bytes)VC_BYTES("name,x,\"a, b\",2019,Lat,lon,X\nA,1,2,3,4,5,6\n");
    }
    vicino_context *ctx = NULL;
    const vicino_context_options small = {VICINO_SIZED(vicino_context_options),
                                          .memory = (strcmp(parser, "rows") == 0 ? 16 : 8) * VC_MIB,
                                          .threads = 1};
    REQUIRE(vicino_context_create(&small, &ctx) == VICINO_OK);
    const int fd = memfd_create("input", MFD_CLOEXEC);
    REQUIRE(fd >= 0 && vc_write_at(ctx, fd, content.data, content.size, 0, "input") == VICINO_OK);
    const size_t charged = ctx->memory.charged;
    const vc_fd_path path = vc_path_of_fd(fd);
    const uint64_t points = strcmp(parser, "rows") == 0
                                ? fuzz_write_rows(ctx, path.text, options, data[0] & 3U)
                                : read_points(ctx, path.text, &options);
    REQUIRE(ctx->memory.charged == charged);
    close(fd);
    vicino_context_destroy(ctx);
    free(list);
    return points;
}
