/* Finds the word that the user most likely meant. */
#ifndef CLI_SUGGEST_H
#define CLI_SUGGEST_H

#include <stdbool.h>
#include <stddef.h>

enum { CLI_WORD_SIZE = 33 };

/* Set `typed`, and offer each known word. `best` stays NULL when none is close. */
typedef struct cli_suggestion {
    const char *typed;
    const char *best;
    size_t cost;
} cli_suggestion;

void cli_suggest(cli_suggestion *suggestion, const char *known);

/* Copies to `best` the one of `words`, listed as "a|b", that `typed` may be a mistake for. */
bool cli_suggest_among(const char *typed, const char *words, char best[CLI_WORD_SIZE]);

#endif
