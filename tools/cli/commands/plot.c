#include "command.h"

static vicino_status run(cli_job *job, const cli_settings *settings) {
    vicino_bounds bounds;
    const bool has_box = settings->min.count || settings->max.count;
    if (has_box) {
        CLI_TRY(cli_read_bounds(job, settings, &bounds));
    }
    CLI_TRY(cli_open_data_and_queries(job, settings));
    const vicino_plot_options options = {
        VICINO_SIZED(vicino_plot_options),
        .axes = settings->axes,
        .title = settings->title,
        .color = settings->color,
        .sample = settings->sample,
        .at = settings->at.count ? settings->at.values : NULL,
        .dimensions = settings->at.count,
        .k = settings->k,
        .radius = cli_distance_or_null(job, settings),
        .bounds = has_box ? &bounds : NULL,
        .index = &settings->index,
    };
    cli_yield_to_output(job, settings);
    return vicino_plot(job->context, job->data, &options, settings->output.path);
}

const cli_command CLI_PLOT = {
    .name = "plot",
    .summary = "Draw the points, the tree's regions and the work of a query",
    .description =
        "Writes an SVG picture of a sample of the points of DATA and of the regions of "
        "its tree. With --at and -k or -r, or with --min and --max, it adds that query's "
        "shape, the leaves that the search visits and the points that it finds. --color shows a "
        "column in place of the tree. DATA is "
        "an index or a points file, and - is standard input.",
    .operands = {"DATA"},
    .groups = CLI_PLOTTING | CLI_BOUNDS | CLI_INPUT | CLI_INDEXING,
    .examples =
        {
            {"An index, seen along its second axis",
             "vicino plot points.vic --axes 1,3 -o tree.svg"},
            {"A search for 20 neighbours, in a tree of small leaves",
             "vicino plot points.npy --leaf-size 32 --at 0.5,0.5,0.5 -k 20 -o search.svg"},
            {"The points, coloured by their third column",
             "vicino plot points.npy --color 3 -o heights.svg"},
            {"A box query",
             "vicino plot points.vic --min '0.2,0.2,*' --max '0.4,0.6,*' -o box.svg"},
        },
    .run = run,
};
