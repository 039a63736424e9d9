/* Pieces of messages that are put together from what a file holds. */
#ifndef VC_IO_READ_PHRASE_H
#define VC_IO_READ_PHRASE_H

#include "base/util.h"

/* Zeroed, it is empty. What does not fit is cut off. */
typedef struct vc_phrase {
    size_t length;
    char text[760];
} vc_phrase;

void vc_phrase_add(vc_phrase *phrase, const char *format, ...) VC_PRINTF(2);

/* Adds item `index` of a list of `count`, with its comma. The middle of a long list is left out. */
void vc_phrase_list(vc_phrase *phrase, size_t index, size_t count, const char *item);

typedef struct vc_excerpt {
    char text[64];
} vc_excerpt;

/* The start of a file's text, made safe for a terminal: valid UTF-8 with no control characters. */
vc_excerpt vc_excerpt_of(const char *text, size_t size);

#endif
