#include "command.h"

static vicino_status run(cli_job *job, const cli_settings *settings) {
    const cli_numbers *viewpoint = &settings->viewpoint;
    if (viewpoint->count != 0 && viewpoint->count != 3) {
        return cli_misuse(job, "--viewpoint takes three numbers, as in 0,0,10");
    }
    const vicino_feature_options options = {
        VICINO_SIZED(vicino_feature_options),
        .k = settings->k,
        .radius = cli_distance_or_null(job, settings),
        .features = settings->features,
        .viewpoint = viewpoint->count ? viewpoint->values : NULL,
        .index = &settings->index,
        .method = settings->method,
        .strips = settings->strips,
    };
    CLI_TRY(cli_open_sink(job, settings));
    CLI_TRY(cli_open_files(job, settings));
    return vicino_features(job->context, job->data, &options, job->sink);
}

const cli_command CLI_FEATURES = {
    .name = "features",
    .summary = "Add normals, curvature and other features to a 3-D cloud",
    .description =
        "Writes the rows of each FILE with features of the covariance of each point's "
        "neighbourhood, which needs -k, -r or both. They are NaN with fewer than 3 points, or if "
        "those coincide. The files are one cloud, so tiles have no seams, and a directory gets one "
        "output for each.",
    .operands = {"FILE..."},
    .groups = CLI_DESCRIBING | CLI_METHOD | CLI_READING | CLI_COLUMNS | CLI_OUTPUT |
              CLI_WHOLE_ROWS | CLI_INDEXING,
    .examples =
        {
            {"Normals and curvature from 30 points",
             "vicino features points.npy -k 29 -o normals.ply"},
            {"Normals that face a scanner", "vicino features points.npy -k 29 --features nx,ny,nz "
                                            "--viewpoint 0,0,2 -o normals.npy"},
            {"The shape of all that is within 0.3", "vicino features points.vic -r 0.3 --features "
                                                    "linearity,planarity,neighbors -o shape.csv"},
        },
    .run = run,
};
