/* A list of strings in one allocation: the pointers, and then their text. */
#ifndef VC_IO_READ_STRING_LIST_H
#define VC_IO_READ_STRING_LIST_H

#include "base/context.h"

typedef const char **vc_strings;

/* Replaces `*copy`, which is for vc_free(). NULL strings stay NULL. */
vicino_status vc_strings_copy(vicino_context *ctx, const char *const *from, size_t count,
                              vc_strings *copy);

/* Likewise for the up to 16 strings that `members` point to, which then point to the copies. */
vicino_status vc_strings_keep(vicino_context *ctx, const char **const *members, size_t count,
                              vc_strings *copy);

#endif
