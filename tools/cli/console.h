/* Standard error: messages, and below them a status line that is redrawn in place. The library
 * never runs two callbacks at once, so nothing here needs a lock. */
#ifndef CLI_CONSOLE_H
#define CLI_CONSOLE_H

#include <stdbool.h>
#include <stddef.h>

#define CLI_PRINTF(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))

/* Prints "vicino: " and a line. */
void cli_message(const char *format, ...) CLI_PRINTF(1);

/* Likewise, and points to the help of `command`, or to the overview when that is NULL. */
void cli_usage_error(const char *command, const char *format, ...) CLI_PRINTF(2);

/* Whether standard error is a terminal that can redraw a line. */
bool cli_console_is_interactive(void);

/* Characters that the status line can hold. */
size_t cli_status_width(void);

void cli_status_show(const char *line);
void cli_status_clear(void);

#endif
