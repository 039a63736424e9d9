#include "io/convert/converter.h"

#include "io/convert/connection.h"

static vicino_status find_writable(vicino_context *ctx, const char *format, const char *name,
                                   const vc_converted_format **found) {
    *found = vc_converted_format_named(vc_bytes_of(format));
    return *found && (*found)->is_writable
               ? VICINO_OK
               : vc_fail(ctx, VICINO_ERROR_ARGUMENT,
                         "%s cannot be written as %s: write CSV or Parquet", name, format);
}

vicino_status vc_converter_require(vicino_context *ctx, const char *format, const char *name) {
    const vc_converted_format *found = NULL;
    VC_TRY(find_writable(ctx, format, name, &found));
    return vc_converter_check(ctx, found, name);
}

vicino_status vc_convert_file(vicino_context *ctx, const vc_conversion *conversion) {
    vc_request request = {.verb = "write",
                          .name = conversion->name,
                          .words = {conversion->directory ? conversion->directory : ""},
                          .more_words = conversion->columns,
                          .fds = {conversion->from, conversion->to},
                          .fd_count = 2};
    VC_TRY(find_writable(ctx, conversion->format, conversion->name, &request.format));
    return vc_converter_ask(ctx, &request);
}
