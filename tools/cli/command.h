/* To add a command, write commands/NAME.c and list it in command.c. */
#ifndef CLI_COMMAND_H
#define CLI_COMMAND_H

#include "job.h"

enum { CLI_MAX_OPERANDS = 3, CLI_MAX_EXAMPLES = 6 };

typedef struct cli_example {
    const char *purpose;
    const char *line;
} cli_example;

typedef struct cli_command {
    const char *heading; /* in the overview, if it is the first of its purpose */
    const char *name;
    const char *summary;
    const char *description;
    /* As help shows them: "[NAME]" may be left out, and "NAME..." may be repeated. */
    const char *operands[CLI_MAX_OPERANDS];
    const char *operand_words; /* for shells to offer in place of files, as "a|b" */
    cli_group groups;          /* of options */
    cli_example examples[CLI_MAX_EXAMPLES];
    /* What it opens goes in `job`, whose owner closes it and reports a failure. */
    vicino_status (*run)(cli_job *job, const cli_settings *settings);
} cli_command;

/* Ends with NULL. */
extern const cli_command *const CLI_COMMANDS[];

/* NULL when there is none. */
const cli_command *cli_find_command(const char *name);

#endif
