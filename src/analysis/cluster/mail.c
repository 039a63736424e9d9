#include "analysis/cluster/mail.h"

#include "base/memory.h"

/* Larger writes gain nothing. */
enum { LARGEST_BLOCK = 4096 };

static vc_message *block_of(const vc_mail *mail, size_t mailbox) {
    return mail->blocks + mailbox * mail->block_size;
}

vicino_status vc_mail_open(vicino_context *ctx, vc_mail *mail, const char *directory,
                           size_t mailboxes, size_t memory) {
    const size_t each = (memory / (mailboxes + 1) - sizeof(size_t)) / sizeof(vc_message);
    *mail = (vc_mail){ctx, directory, mailboxes, .block_size = vc_min(each, LARGEST_BLOCK)};
    VC_TRY(VC_NEW(ctx, mail->blocks, (mailboxes + 1) * mail->block_size, "merging clusters"));
    return VC_NEW(ctx, mail->counts, mailboxes, "merging clusters");
}

void vc_mail_close(vc_mail *mail) {
    vc_free(mail->ctx, mail->blocks);
    vc_free(mail->ctx, mail->counts);
    vc_temp_file_close(&mail->file);
}

vicino_status vc_mail_post(vc_mail *mail, size_t mailbox, vc_message message) {
    vc_message *block = block_of(mail, mailbox);
    if (mail->counts[mailbox] + 1 == mail->block_size) {
        VC_TRY(mail->file.on_disk ? VICINO_OK
                                  : vc_temp_file_create(mail->ctx, mail->directory, &mail->file));
        VC_TRY(vc_temp_file_append(&mail->file, block, mail->block_size * sizeof *block));
        block->to = mail->file.size;
        mail->counts[mailbox] = 0;
    }
    block[++mail->counts[mailbox]] = message;
    return VICINO_OK;
}

vicino_status vc_mail_read(vc_mail *mail, size_t mailbox, vc_message_fn take, void *user) {
    const size_t bytes = mail->block_size * sizeof(vc_message);
    vc_message *block = block_of(mail, mailbox);
    for (size_t count = mail->counts[mailbox];; count = mail->block_size - 1) {
        for (size_t i = 1; i <= count; i++) {
            VC_TRY(take(user, block[i]));
        }
        const uint64_t end = block->to;
        VC_TRY(vc_check(mail->ctx));
        if (end == 0) {
            return VICINO_OK;
        }
        block = block_of(mail, mail->mailboxes);
        VC_TRY(vc_temp_file_read(&mail->file, end - bytes, block, bytes));
    }
}

void vc_mail_discard(vc_mail *mail, size_t mailbox) {
    block_of(mail, mailbox)->to = 0;
    mail->counts[mailbox] = 0;
}
