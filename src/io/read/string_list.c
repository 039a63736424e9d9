#include "io/read/string_list.h"

#include "base/memory.h"

vicino_status vc_strings_copy(vicino_context *ctx, const char *const *from, size_t count,
                              vc_strings *copy) {
    size_t size = count * sizeof *from;
    for (size_t i = 0; i < count; i++) {
        size += from[i] ? strlen(from[i]) + 1 : 0;
    }
    vc_free(ctx, *copy);
    VC_TRY(vc_allocate(ctx, copy, size, 1, "the names of files and columns"));
    char *text = (char *)(*copy + count);
    for (size_t i = 0; i < count; i++) {
        if (from[i]) {
            (*copy)[i] = text;
            text = stpcpy(text, from[i]) + 1;
        }
    }
    return VICINO_OK;
}

vicino_status vc_strings_keep(vicino_context *ctx, const char **const *members, size_t count,
                              vc_strings *copy) {
    enum { MOST_MEMBERS = 16 };
    const char *texts[MOST_MEMBERS] = {0};
    for (size_t i = 0; i < count; i++) {
        texts[i] = *members[i];
    }
    VC_TRY(vc_strings_copy(ctx, texts, count, copy));
    for (size_t i = 0; i < count; i++) {
        *members[i] = (*copy)[i];
    }
    return VICINO_OK;
}
