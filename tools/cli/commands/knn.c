#include "command.h"

static vicino_status run(cli_job *job, const cli_settings *settings) {
    const vicino_knn_options options = {
        VICINO_SIZED(vicino_knn_options),
        .k = settings->k,
        .flags = settings->query_flags | settings->order_flag,
        .max_distance = cli_distance_or_null(job, settings),
        .index = &settings->index,
        .method = settings->method,
        .strips = settings->strips,
        .since = settings->since.is_given ? &settings->since.value : NULL,
    };
    CLI_TRY(cli_open_sink(job, settings));
    CLI_TRY(cli_open_data_and_queries(job, settings));
    return (settings->summary ? vicino_knn_summary : vicino_knn)(job->context, job->data,
                                                                 job->queries, &options, job->sink);
}

const cli_command CLI_KNN = {
    .heading = "Find neighbours",
    .name = "knn",
    .summary = "Find the k nearest neighbours of every point or query",
    .description = "Finds the K nearest points of DATA for each point of QUERIES, or for each "
                   "point of DATA itself. DATA is an index or a points file, and - is standard "
                   "input. A point's id is its row number from 0. Neighbours are ranked by "
                   "distance, then id. CSV output has the columns query,rank,neighbor,distance, or "
                   "with --summary, query,mean_distance,kth_distance.",
    .operands = {"DATA", "[QUERIES]"},
    .groups = CLI_NEIGHBORS | CLI_JOINING | CLI_SUMMARY | CLI_INPUT | CLI_QUERIES | CLI_OUTPUT |
              CLI_RESULTS | CLI_INDEXING,
    .examples =
        {
            {"The 5 nearest neighbours of every point, as CSV", "vicino knn points.npy -k 5"},
            {"Ids and distances as arrays, in bounded memory",
             "vicino knn points.npy -k 10 -o ids.npy --distances dist.npy --memory 256M"},
            {"The nearest indexed point to each query, if one is within 0.5",
             "vicino knn points.vic queries.csv -k 1 --max-distance 0.5 -o nearest.csv"},
            {"The 3 nearest to one place", "vicino knn points.vic --at 0.5,0.5,0.5 -k 3"},
            {"How far each point is from its neighbours, to find outliers",
             "vicino knn points.npy -k 8 --summary"},
            {"Two columns of a table, from a pipe",
             "cat queries.csv | vicino knn - -k 3 --columns 1,2"},
        },
    .run = run,
};
