/* Requests to the converter, which is started when it is first needed. The bytes that pass are
 * described in python/_vicino_converter/protocol.py, and the verbs in server.py beside it. */
#ifndef VC_IO_CONVERT_CONNECTION_H
#define VC_IO_CONVERT_CONNECTION_H

#include "io/convert/formats.h"

enum { VC_REQUEST_WORDS = 8, VC_REQUEST_FDS = 2, VC_REPLY_PARTS = 3 };

/* Room for a part of a reply. If `bytes` is NULL it is allocated, with a zero after its end, and is
 * the caller's to free even after a failure. */
typedef struct vc_reply_part {
    void *bytes;
    size_t capacity;
    size_t size;
} vc_reply_part;

typedef struct vc_request {
    const char *verb;
    const vc_converted_format *format;
    const char *name;                    /* of the file, for messages */
    const char *words[VC_REQUEST_WORDS]; /* up to the first NULL */
    vc_bytes more_words;                 /* each ended by a zero */
    int fds[VC_REQUEST_FDS];
    size_t fd_count;
    vc_reply_part reply[VC_REPLY_PARTS];
} vc_request;

/* Waits for the whole reply. Any thread may call it. */
vicino_status vc_converter_ask(vicino_context *ctx, vc_request *request);

/* Fails, with the line that installs what is missing, unless the converter handles the format. */
vicino_status vc_converter_check(vicino_context *ctx, const vc_converted_format *format,
                                 const char *name);

typedef struct vc_word {
    char text[24];
} vc_word;

vc_word vc_word_of(uint64_t number);

/* A reading is a run of replies, of which the converter prepares each while the last is used. This
 * names a new one. */
vc_word vc_converter_new_reading(vicino_context *ctx);

/* Lets the converter close the file. It records no failure, and so suits any clean-up. */
void vc_converter_end_reading(vicino_context *ctx, const vc_word *reading);

#endif
