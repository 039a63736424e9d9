/* A list of paths, in which a directory stands for its points files in name order. */
#ifndef VC_IO_READ_PATH_LIST_H
#define VC_IO_READ_PATH_LIST_H

#include "base/context.h"

/* Zeroed, it is empty. */
typedef struct vc_path_list {
    char **paths;
    size_t count;
} vc_path_list;

/* `path` may be NULL, which is for the reader to refuse. */
vicino_status vc_path_list_add(vicino_context *ctx, vc_path_list *list, const char *path);

/* Points files are told by their extensions. Fails if there is none. */
vicino_status vc_path_list_add_directory(vicino_context *ctx, vc_path_list *list,
                                         const char *directory);

void vc_path_list_free(vicino_context *ctx, vc_path_list *list);

#endif
