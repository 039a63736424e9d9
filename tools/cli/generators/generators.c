#include "generators.h"

#include <string.h>

static void write_span(FILE *out, const char *text, const char *end, cli_escapes escapes) {
    for (; text < end; text++) {
        const char *escape = escapes[(unsigned char)*text];
        if (escape) {
            fputs(escape, out);
        } else {
            fputc(*text, out);
        }
    }
}

void cli_write_escaped(FILE *out, const char *text, cli_escapes escapes) {
    write_span(out, text, text + strlen(text), escapes);
}

void cli_write_brief(FILE *out, const char *text, cli_escapes escapes) {
    const char *end = text;
    while (*end && !(end[0] == '.' && (end[1] == ' ' || end[1] == '\0'))) {
        end++;
    }
    write_span(out, text, end, escapes);
}

void cli_write_words(FILE *out, const char *words) {
    static cli_escapes SPACED = {['|'] = " "};
    cli_write_escaped(out, words, SPACED);
}

const char *cli_value_words(const cli_option *option) {
    return strchr(option->value_name, '|') ? option->value_name : option->words;
}

bool cli_takes_file(const cli_option *option) {
    return strcmp(option->value_name, "FILE") == 0;
}

bool cli_takes_directory(const cli_option *option) {
    return strcmp(option->value_name, "DIR") == 0;
}
