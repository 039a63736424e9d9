#include "command.h"

static vicino_status run(cli_job *job, const cli_settings *settings) {
    vicino_generate_options options = settings->generate;
    options.distribution = settings->operands[0];
    CLI_TRY(cli_open_sink(job, settings));
    CLI_TRY(vicino_source_generate(job->context, &options, &job->data));
    return vicino_write_points(job->context, job->data, job->sink);
}

const cli_command CLI_GENERATE = {
    .name = "generate",
    .summary = "Make synthetic points",
    .description = "Writes N points in D dimensions, in random order and as a stream, so N may be "
                   "of any size. DISTRIBUTION is uniform or clusters.",
    .operands = {"DISTRIBUTION"},
    .groups = CLI_GENERATOR | CLI_OUTPUT,
    .examples =
        {
            {"100,000 points in the unit cube",
             "vicino generate uniform -n 1e5 -d 3 --dtype f32 -o cube.npy"},
            {"Index clusters without a file between",
             "vicino generate clusters -n 1e5 -d 2 --output-format npy | vicino build c.vic -"},
        },
    .run = run,
};
