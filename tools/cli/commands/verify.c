#include "command.h"
#include "console.h"

static vicino_status run(cli_job *job, const cli_settings *settings) {
    CLI_TRY(vicino_verify(job->context, settings->operands[0]));
    if (!settings->quiet) {
        cli_message("%s is sound", settings->operands[0]);
    }
    return VICINO_OK;
}

const cli_command CLI_VERIFY = {
    .name = "verify",
    .summary = "Check an index for damage",
    .description = "Checks every byte of INDEX and every invariant of its trees. If anything is "
                   "damaged, it names the file and exits with status 1. 'vicino export --salvage' "
                   "then recovers the points that are intact.",
    .operands = {"INDEX"},
    .examples = {{"Check a copy before relying on it", "vicino verify points.vic"}},
    .run = run,
};
