#include "command.h"
#include "estimate.h"

static vicino_status run(cli_job *job, const cli_settings *settings) {
    vicino_information_options options;
    CLI_TRY(cli_open_variables(job, settings, &options));
    vicino_estimate estimate = {VICINO_SIZED(vicino_estimate)};
    CLI_TRY(vicino_mutual_information(job->context, job->data, &options, &estimate));
    cli_print_estimate(settings, &estimate, true);
    return VICINO_OK;
}

const cli_command CLI_MI = {
    .name = "mi",
    .summary = "Estimate the mutual information between columns",
    .description = "Prints the Kraskov-Stoegbauer-Grassberger estimate of the mutual information "
                   "between two sets of columns, in nats; with --given, the conditional mutual "
                   "information. DATA is a points file or an index, and - is standard input. An "
                   "estimate near 0 may be negative.",
    .operands = {"DATA"},
    .groups = CLI_VARIABLES | CLI_INFORMATION | CLI_ESTIMATING | CLI_REPORT | CLI_READING,
    .examples =
        {
            {"How much one column says about another", "vicino mi points.npy --x 1 --y 2"},
            {"The same by name, with a third column held fixed",
             "vicino mi queries.csv --x x --y y --given z"},
            {"Between a pair of columns and an angle, all on one scale",
             "vicino mi points.npy --x 1,2 --y 3 --period 0,0,1 --standardize"},
        },
    .run = run,
};
