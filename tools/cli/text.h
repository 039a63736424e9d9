/* Numbers as people read them, and users' text printed so that it stays text. */
#ifndef CLI_TEXT_H
#define CLI_TEXT_H

#include <stdint.h>
#include <stdio.h>

/* Returned by value, so that several can be arguments of one printf(). */
typedef struct cli_figure {
    char text[40];
} cli_figure;

cli_figure cli_grouped(uint64_t count); /* 12,345,678 */
cli_figure cli_rounded(double count);   /* 12.3M */
cli_figure cli_points(uint64_t count);  /* 1,234 points */
cli_figure cli_bytes(uint64_t bytes);   /* 11.8 MiB */
cli_figure cli_clock(double seconds);   /* 2:05, or 1:02:05 */

static inline const char *cli_plural(uint64_t count) {
    return count == 1 ? "" : "s";
}

/* With the fewest digits, from 15 up, that read back as `value`. */
cli_figure cli_exact(double value);

/* Writes control characters, which a terminal would obey, and bytes that are not UTF-8 as \xNN. */
void cli_print_visibly(FILE *stream, const char *text);

/* Writes a quoted JSON string. Bytes that are not UTF-8 become U+FFFD. */
void cli_print_json_string(FILE *stream, const char *text);

#endif
