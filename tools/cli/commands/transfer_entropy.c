#include "command.h"
#include "estimate.h"

static vicino_status run(cli_job *job, const cli_settings *settings) {
    vicino_information_options options;
    CLI_TRY(cli_open_variables(job, settings, &options));
    vicino_history_options history = settings->history;
    history.struct_size = sizeof history;
    vicino_estimate estimate = {VICINO_SIZED(vicino_estimate)};
    CLI_TRY(vicino_transfer_entropy(job->context, job->data, &options, &history, &estimate));
    cli_print_estimate(settings, &estimate, true);
    return VICINO_OK;
}

const cli_command CLI_TRANSFER_ENTROPY = {
    .name = "transfer-entropy",
    .summary = "Estimate the information flow between time series",
    .description = "Prints how much the past of the source says about the next value of the "
                   "target, beyond what the target's own past does, in nats. Each row of DATA is "
                   "one step of time. A row that --skip-invalid leaves out is a gap, and the "
                   "steps that need it are left out too. DATA is a points file or an index, and - "
                   "is standard input.",
    .operands = {"DATA"},
    .groups = CLI_SERIES | CLI_INFORMATION | CLI_ESTIMATING | CLI_REPORT | CLI_READING,
    .examples =
        {
            {"Whether one series drives another",
             "vicino transfer-entropy points.npy --source 1 --target 2"},
            {"With an effect that takes 3 steps, and 2 steps of the target's past",
             "vicino transfer-entropy queries.csv --source x --target y --lag 3 --history 2"},
        },
    .run = run,
};
