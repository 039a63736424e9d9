#include "command.h"

#include <string.h>

extern const cli_command CLI_KNN, CLI_RADIUS, CLI_BOX, CLI_BUILD, CLI_INFO, CLI_GENERATE;
extern const cli_command CLI_APPEND, CLI_DELETE, CLI_COMPACT, CLI_VERIFY, CLI_EXPORT, CLI_PLOT;
extern const cli_command CLI_ENTROPY, CLI_MI, CLI_TRANSFER_ENTROPY, CLI_CLUSTER;
extern const cli_command CLI_PAIRS, CLI_CLASSIFY, CLI_REGRESS, CLI_JOIN;

const cli_command *const CLI_COMMANDS[] = {&CLI_JOIN,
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
