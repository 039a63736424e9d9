#include "command.h"

static vicino_status run(cli_job *job, const cli_settings *settings) {
    vicino_generate_options options = settings->generate;
    options.distribution = settings->operands[0];
    options.locations = settings->locations.values;
    options.location_count = settings->locations.count;
    options.scales = settings->scales.values;
    options.scale_count = settings->scales.count;
    options.skews = settings->skews.values;
    options.skew_count = settings->skews.count;
    CLI_TRY(cli_open_sink(job, settings));
    CLI_TRY(vicino_source_generate(job->context, &options, &job->data));
    return vicino_write_points(job->context, job->data, job->sink);
}

const cli_command CLI_GENERATE = {
    .heading = "Make and draw points",
    .name = "generate",
    .summary = "Make synthetic points",
    .description =
        "Writes N points in D dimensions, in random order and as a stream, so N may be "
        "of any size. DISTRIBUTION is uniform, normal, skew-normal, exponential, sphere (its "
        "surface), clusters, lattice, or surface (a curved one of fewer dimensions).",
    .operands = {"DISTRIBUTION"},
    .operand_words = "uniform|normal|skew-normal|exponential|sphere|clusters|lattice|surface",
    .groups = CLI_GENERATOR | CLI_OUTPUT,
    .examples =
        {
            {"100,000 points in the unit cube",
             "vicino generate uniform -n 1e5 -d 3 --dtype f32 -o cube.npy"},
            {"Index clusters without a file between",
             "vicino generate clusters -n 1e5 -d 2 --output-format npy | vicino build c.vic -"},
            {"A normal cloud round (10, 20), three times as wide as high",
             "vicino generate normal -n 1000 -d 2 --location 10,20 --scale 3,1 -o cloud.csv"},
            {"A surface of 3 dimensions inside 32",
             "vicino generate surface -n 1000 -d 32 --intrinsic 3 -o surface.npy"},
        },
    .run = run,
};
