#include "command.h"

static vicino_status run(cli_job *job, const cli_settings *settings) {
    const char *index = settings->operands[0];
    if (cli_is_file(index)) {
        return cli_fail(job, VICINO_ERROR_EXISTS,
                        "%s exists and is not an index, so it is never replaced: the name of the "
                        "new INDEX comes first, and the files after it",
                        index);
    }
    CLI_TRY(vicino_source_open(job->context, settings->operands + 1, settings->operand_count - 1,
                               &settings->input, &job->data));
    return vicino_build(job->context, index, job->data, &settings->index,
                        (uint32_t)settings->update_flags | (settings->force ? VICINO_REPLACE : 0));
}

const cli_command CLI_BUILD = {
    .heading = "Keep an index",
    .name = "build",
    .summary = "Index points once, for many joins",
    .description = "Makes the directory INDEX from the points in each FILE, where - is standard "
                   "input. Ids count on from one file to the next. The index appears whole or not "
                   "at all, and needs the files no longer.",
    .operands = {"INDEX", "FILE..."},
    .groups = CLI_REPLACE | CLI_UPDATE | CLI_SALVAGE | CLI_INPUT | CLI_INDEXING,
    .examples =
        {
            {"Index a file", "vicino build cloud.vic points.npy"},
            {"Replace an index with one made from a pipe, in bounded memory",
             "cat points.npy | vicino build points.vic - --force --memory 64M"},
        },
    .run = run,
};
