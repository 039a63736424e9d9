/* Lists of column names. The catalog stores them back to back, each with its terminator. */
#ifndef VC_INDEX_NAME_LIST_H
#define VC_INDEX_NAME_LIST_H

#include "storage/catalog.h"

/* Puts `blanks` empty names first. */
vicino_status vc_names_pack(vicino_context *ctx, size_t blanks, const char *const *names,
                            size_t count, vc_blob *packed);

/* 0 if the last one has no terminator. */
size_t vc_names_count(vc_blob packed);

/* The list is to be freed, and points into `packed`. */
vicino_status vc_names_unpack(vicino_context *ctx, vc_blob packed, const char ***names);

#endif
