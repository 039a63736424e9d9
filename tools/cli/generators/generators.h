/* The manual page and the shells' completions. The build makes them from the tables of commands and
 * options that --help prints, so that they cannot disagree with it. Each goes to `out`. */
#ifndef CLI_GENERATORS_H
#define CLI_GENERATORS_H

#include <limits.h>
#include <stdio.h>

#include "command.h"

void cli_write_man_page(FILE *out);
void cli_write_bash_completion(FILE *out);
void cli_write_zsh_completion(FILE *out);
void cli_write_fish_completion(FILE *out);

/* What stands for each byte in some language; NULL where it stands for itself. */
typedef const char *const cli_escapes[UCHAR_MAX + 1];

void cli_write_escaped(FILE *out, const char *text, cli_escapes escapes);

/* Only the first sentence, without its full stop: a menu has one line for each entry. */
void cli_write_brief(FILE *out, const char *text, cli_escapes escapes);

/* Writes "a|b" as "a b". No shell may need the words quoted. */
void cli_write_words(FILE *out, const char *words);

/* The values to offer for an option that takes one, as "a|b", or NULL. */
const char *cli_value_words(const cli_option *option);

bool cli_takes_file(const cli_option *option);
bool cli_takes_directory(const cli_option *option);

#endif
