#include "command.h"

#include <string.h>

extern const cli_command CLI_JOIN, CLI_OUTLIERS, CLI_FEATURES, CLI_CLUSTER;
extern const cli_command CLI_KNN, CLI_RADIUS, CLI_BOX, CLI_PAIRS;
extern const cli_command CLI_CLASSIFY, CLI_REGRESS, CLI_ENTROPY, CLI_MI, CLI_TRANSFER_ENTROPY;
extern const cli_command CLI_BUILD, CLI_APPEND, CLI_DELETE, CLI_COMPACT, CLI_INFO, CLI_VERIFY;
extern const cli_command CLI_EXPORT, CLI_GENERATE, CLI_PLOT;

const cli_command *const CLI_COMMANDS[] = {&CLI_JOIN,
                                           &CLI_OUTLIERS,
                                           &CLI_FEATURES,
                                           &CLI_CLUSTER,
                                           &CLI_KNN,
                                           &CLI_RADIUS,
                                           &CLI_BOX,
                                           &CLI_PAIRS,
                                           &CLI_CLASSIFY,
                                           &CLI_REGRESS,
                                           &CLI_ENTROPY,
                                           &CLI_MI,
                                           &CLI_TRANSFER_ENTROPY,
                                           &CLI_BUILD,
                                           &CLI_APPEND,
                                           &CLI_DELETE,
                                           &CLI_COMPACT,
                                           &CLI_INFO,
                                           &CLI_VERIFY,
                                           &CLI_EXPORT,
                                           &CLI_GENERATE,
                                           &CLI_PLOT,
                                           NULL};

const cli_command *cli_find_command(const char *name) {
    const cli_command *const *command = CLI_COMMANDS;
    while (*command && strcmp((*command)->name, name) != 0) {
        command++;
    }
    return *command;
}
