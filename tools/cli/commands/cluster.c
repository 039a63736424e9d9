#include <inttypes.h>

#include "command.h"
#include "text.h"

static void report_counts(const vicino_cluster_report *found) {
    char largest[96] = "";
    if (found->clusters) {
        (void)snprintf(largest, sizeof largest,
                       "; the largest has %" PRIu64 " of %" PRIu64 " point%s", found->largest,
                       found->points, cli_plural(found->points));
    }
    cli_message("%" PRIu64 " cluster%s and %" PRIu64 " noise point%s%s", found->clusters,
                cli_plural(found->clusters), found->noise, cli_plural(found->noise), largest);
}

static vicino_status run(cli_job *job, const cli_settings *settings) {
    CLI_TRY(cli_open_sink(job, settings));
    CLI_TRY(cli_open_files(job, settings));
    const vicino_cluster_options options = {
        VICINO_SIZED(vicino_cluster_options), .radius = job->distance,
        .min_points = settings->min_points,   .min_size = settings->min_size,
        .sizes_path = settings->sizes_path,   .index = &settings->index,
    };
    vicino_cluster_report report = {VICINO_SIZED(vicino_cluster_report)};
    CLI_TRY(vicino_cluster(job->context, job->data, &options, job->sink, &report));
    if (!settings->quiet) {
        report_counts(&report);
    }
    return VICINO_OK;
}

const cli_command CLI_CLUSTER = {
    .name = "cluster",
    .summary = "Label clusters, by DBSCAN or friends-of-friends",
    .description =
        "Takes the points of all FILEs as one set, and writes their rows with a new column, "
        "cluster. A point is core if --min-points points, itself included, lie within EPS. "
        "Clusters are the connected core points, numbered from 0 in the order of their first ones. "
        "Any other point takes the lowest cluster with a core point within EPS, or else -1. These "
        "are scikit-learn's labels. An array holds the labels alone.",
    .operands = {"FILE..."},
    .groups =
        CLI_CLUSTERING | CLI_READING | CLI_COLUMNS | CLI_OUTPUT | CLI_WHOLE_ROWS | CLI_INDEXING,
    .examples =
        {
            {"Each point's row, with its cluster", "vicino cluster points.npy -r 0.05"},
            {"Friends-of-friends in a periodic box, keeping groups of 20 or more",
             "vicino cluster points.npy -r 0.05 --min-points 1 --period 1 --min-size 20 "
             "-o groups.npy --sizes sizes.csv"},
        },
    .run = run,
};
