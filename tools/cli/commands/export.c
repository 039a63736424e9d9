#include "command.h"

static vicino_status run(cli_job *job, const cli_settings *settings) {
    const char *path = settings->operands[0];
    CLI_TRY(cli_open_sink(job, settings));
    if (!cli_is_index(path)) { /* for the library's explanation */
        CLI_TRY(vicino_index_open(job->context, path, &job->index));
    }
    CLI_TRY(vicino_source_open(job->context, &path, 1, &settings->input, &job->data));
    return vicino_write_points(job->context, job->data, job->sink);
}

const cli_command CLI_EXPORT = {
    .name = "export",
    .summary = "Write out the points of an index",
    .description = "Writes the points of INDEX in the order of their ids, exactly as they were "
                   "stored, with their id and kept columns. Deleted points are left out.",
    .operands = {"INDEX"},
    .groups = CLI_SALVAGE | CLI_EXPORTING | CLI_OUTPUT,
    .examples =
        {
            {"The points as an array", "vicino export points.vic -o copy.npy"},
            {"What is left of a damaged index",
             "vicino export points.vic --salvage --with-ids -o rescued.csv"},
        },
    .run = run,
};
