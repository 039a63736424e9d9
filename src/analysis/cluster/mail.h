/* Messages that wait in numbered mailboxes, each until its part of the data is in memory.
 *
 * Unlike a spill's buckets, one mailbox can be read while others are written. Each has a block in
 * memory, and a chain of full blocks in one temporary file. One thread at a time may use them.
 */
#ifndef VC_ANALYSIS_CLUSTER_MAIL_H
#define VC_ANALYSIS_CLUSTER_MAIL_H

#include "storage/temp_file.h"

typedef struct vc_message {
    uint64_t to;
    uint64_t from;
    uint64_t value;
} vc_message;

/* The memory of a mailbox with the smallest block. */
#define VC_LEAST_MAILBOX (16 * sizeof(vc_message) + sizeof(size_t))

typedef struct vc_mail {
    vicino_context *ctx;
    const char *directory;
    size_t mailboxes;
    size_t block_size; /* in messages */
    /* One for each mailbox, and then the reader's. The first message of each is a header, whose
     * `to` is where in the file the previous block ends, or 0. */
    vc_message *blocks;
    size_t *counts;
    vc_temp_file file;
} vc_mail;

/* `memory` must allow for one mailbox more than there are. Close it even after a failure. */
vicino_status vc_mail_open(vicino_context *ctx, vc_mail *mail, const char *directory,
                           size_t mailboxes, size_t memory);
void vc_mail_close(vc_mail *mail);

vicino_status vc_mail_post(vc_mail *mail, size_t mailbox, vc_message message);

/* Gives `take` the messages, in no order, and keeps them. It may post to any other mailbox. */
typedef vicino_status (*vc_message_fn)(void *user, vc_message message);
vicino_status vc_mail_read(vc_mail *mail, size_t mailbox, vc_message_fn take, void *user);

void vc_mail_discard(vc_mail *mail, size_t mailbox);

#endif
