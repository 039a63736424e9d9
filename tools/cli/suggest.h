/* Finds the word that the user most likely meant. */
#ifndef CLI_SUGGEST_H
#define CLI_SUGGEST_H

#include <stddef.h>

/* Set `typed`, and offer each known word. `best` stays NULL when none is close. */
typedef struct cli_suggestion {
    const char *typed;
    const char *best;
    size_t cost;
} cli_suggestion;

void cli_suggest(cli_suggestion *suggestion, const char *known);

#endif
