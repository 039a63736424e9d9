/* The output formats, and the choice among them by name or extension. */
#ifndef VC_IO_WRITE_FORMAT_H
#define VC_IO_WRITE_FORMAT_H

#include "base/context.h"

typedef enum vc_format_kind {
    VC_FORMAT_TEXT,
    VC_FORMAT_NPY,
    VC_FORMAT_IVECS,
    VC_FORMAT_FVECS,
    VC_FORMAT_LAS,
    VC_FORMAT_PLY
} vc_format_kind;

typedef struct vc_format {
    const char *name; /* also its extension */
    vc_format_kind kind;
    char delimiter;
    bool needs_whole_rows;
    const char *converted; /* what the converter makes of the bytes of `kind`, or NULL */
} vc_format;

const vc_format *vc_format_of(vc_format_kind kind);

/* NULL if there is none. */
const vc_format *vc_format_named(const char *name);

/* Whether it is Parquet or Arrow. */
static inline bool vc_is_typed_table(const vc_format *format) {
    return format->kind == VC_FORMAT_TEXT && format->converted;
}

/* Takes the format from `name`, else from the extension of `path`; either may be NULL, and either
 * may end in ".zst". `*format` is left as it is when neither names one. */
vicino_status vc_format_choose(vicino_context *ctx, const char *name, const char *path,
                               const vc_format **format, bool *compressed);

/* For a format that was chosen by a path, whose extension may promise another. */
void vc_format_warn_of_name(vicino_context *ctx, const char *path, const vc_format *chosen);

#endif
