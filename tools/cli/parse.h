/* Turns a command line into settings. */
#ifndef CLI_PARSE_H
#define CLI_PARSE_H

#include "command.h"

/* `arguments` are those after the command's name, and end with NULL. Options and operands may be
 * mixed; the operands are moved to the front of the array. Reports wrong usage and returns false.
 */
bool cli_parse(const cli_command *command, const char **arguments, cli_settings *settings);

/* Reports a word that stands where a command should. */
void cli_report_unknown_command(const char *word);

/* Prints why a job refused its arguments, with the value that may have been meant. */
void cli_report_refusal(const cli_command *command, const cli_settings *settings,
                        const char *message);

#endif
