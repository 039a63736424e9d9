/* The one form of the message for a damaged file. */
#ifndef VC_STORAGE_DAMAGE_H
#define VC_STORAGE_DAMAGE_H

#include "base/context.h"

#define VC_REMEDY_FOR_DAMAGE "; restore or rebuild the index"

/* Records that the file `name` is damaged. The literal `format` says how. */
#define VC_DAMAGED(ctx, name, format, ...)                                                         \
    vc_fail(ctx, VICINO_ERROR_CORRUPT, "%s is damaged: " format VC_REMEDY_FOR_DAMAGE, name,        \
            __VA_ARGS__)

#endif
