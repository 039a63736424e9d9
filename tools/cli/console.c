#include "console.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "text.h"

#define ERASE_REST_OF_LINE "\033[K"

enum { MESSAGE_SIZE = 8192, DEFAULT_COLUMNS = 80 };

static bool status_is_shown;

static void print_message(const char *format, va_list arguments) {
    char text[MESSAGE_SIZE];
    vsnprintf(text, sizeof text, format, arguments);
    cli_status_clear();
    fputs("vicino: ", stderr);
    cli_print_visibly(stderr, text);
    fputc('\n', stderr);
}

void cli_message(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    print_message(format, arguments);
    va_end(arguments);
}

void cli_usage_error(const char *command, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    print_message(format, arguments);
    va_end(arguments);
    fprintf(stderr, "Run 'vicino %s%s--help' for usage.\n", command ? command : "",
            command ? " " : "");
}

bool cli_console_is_interactive(void) {
    const char *terminal = getenv("TERM");
    return isatty(STDERR_FILENO) && !(terminal && strcmp(terminal, "dumb") == 0);
}

size_t cli_status_width(void) {
    struct winsize size;
    const bool known = ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0;
    /* Some terminals wrap as soon as the last column is written. */
    return (known ? (size_t)size.ws_col : DEFAULT_COLUMNS) - 1;
}

/* A job in the background would draw over the shell's prompt. */
static bool is_in_background(void) {
    const pid_t foreground = tcgetpgrp(STDERR_FILENO);
    return foreground > 0 && foreground != getpgrp();
}

void cli_status_show(const char *line) {
    const bool may_draw = !is_in_background();
    if (may_draw) {
        fprintf(stderr, "\r%.*s" ERASE_REST_OF_LINE, (int)cli_status_width(), line);
        fflush(stderr);
    }
    status_is_shown = may_draw && *line;
}

void cli_status_clear(void) {
    if (status_is_shown) {
        cli_status_show("");
    }
}
