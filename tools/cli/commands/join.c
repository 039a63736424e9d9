#include "command.h"

static vicino_status run(cli_job *job, const cli_settings *settings) {
    if (settings->keep && settings->keep_none) {
        return cli_misuse(job, "give --keep or --keep-none, not both");
    }
    const vicino_join_options options = {
        VICINO_SIZED(vicino_join_options),
        .k = settings->k,
        .flags = settings->query_flags | settings->ties_flag,
        .how = settings->how,
        .keep = settings->keep_none ? "" : settings->keep,
        .max_distance = cli_distance_or_null(job, settings),
        .index = &settings->index,
        .method = settings->method,
        .strips = settings->strips,
    };
    CLI_TRY(cli_open_sink(job, settings));
    CLI_TRY(cli_open_data_and_queries(job, settings));
    return vicino_join(job->context, job->data, job->queries, &options, job->sink);
}

const cli_command CLI_JOIN = {
    .heading = "Get your rows back with their answers",
    .name = "join",
    .summary = "Add to each row the columns of its nearest in a table",
    .description =
        "Writes each row of QUERIES, then the columns of its nearest row of DATA, then distance. "
        "With K above 1, a query has K rows, and a column rank. Without QUERIES, each row of DATA "
        "meets its nearest other. Names that clash get _right on DATA's side. LAS, LAZ and PLY "
        "output keeps the records of QUERIES, and a directory gets one output for each of its "
        "files.",
    .operands = {"DATA", "[QUERIES]"},
    .groups = CLI_MATCHING | CLI_JOINING | CLI_READING | CLI_COLUMNS | CLI_QUERY_FILE | CLI_OUTPUT |
              CLI_WHOLE_ROWS | CLI_INDEXING,
    .examples =
        {
            {"Each query's row, with that of its nearest point",
             "vicino join points.npy queries.csv"},
            {"Only the queries that have a point within 0.5",
             "vicino join points.vic queries.csv --max-distance 0.5 --how inner -o near.csv"},
            {"Every point's distance to its nearest other",
             "vicino join points.npy --keep-none -o spacing.ply"},
        },
    .run = run,
};
