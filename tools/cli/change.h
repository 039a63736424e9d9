/* How append, delete and compact say what they did. */
#ifndef CLI_CHANGE_H
#define CLI_CHANGE_H

#include "console.h"
#include "options.h"

/* With --json, prints the change on standard output. Otherwise, unless --quiet, it prints the words
 * and what the index now holds on standard error. */
void cli_report_change(const cli_settings *settings, const vicino_change *change,
                       const char *format, ...) CLI_PRINTF(3);

#endif
