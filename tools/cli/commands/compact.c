#include "change.h"
#include "command.h"
#include "text.h"

static vicino_status run(cli_job *job, const cli_settings *settings) {
    vicino_change change = {VICINO_SIZED(vicino_change)};
    CLI_TRY(vicino_compact(job->context, settings->operands[0], (uint32_t)settings->update_flags,
                           &change));
    cli_report_change(settings, &change, "compacted %s", cli_bytes(change.bytes_before).text);
    return VICINO_OK;
}

const cli_command CLI_COMPACT = {
    .name = "compact",
    .summary = "Merge an index into one tree, and free deleted space",
    .description = "Rewrites INDEX as one tree without its deleted points, which makes it as small "
                   "and as fast as a new one. Ids and results do not change, and queries may run "
                   "meanwhile.",
    .operands = {"INDEX"},
    .groups = CLI_UPDATE | CLI_REPORT,
    .examples = {{"Compact in bounded memory", "vicino compact points.vic --memory 256M"}},
    .run = run,
};
