#include "suggest.h"

#include <ctype.h>
#include <stdbool.h>
#include <string.h>

enum { LONGEST_WORD = 32, SHORTEST_FRAGMENT = 3 };

static size_t least(size_t a, size_t b) {
    return a < b ? a : b;
}

static bool same_letter(char a, char b) {
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* The letters added, dropped, changed or swapped with a neighbour that turn `a` into `b`. */
static size_t edit_distance(const char *a, size_t a_length, const char *b, size_t b_length) {
    size_t edits[LONGEST_WORD + 1][LONGEST_WORD + 1] = {{0}};
    for (size_t i = 0; i <= a_length; i++) {
        for (size_t j = 0; j <= b_length; j++) {
            if (i == 0 || j == 0) {
                edits[i][j] = i + j;
                continue;
            }
            edits[i][j] = least(least(edits[i - 1][j], edits[i][j - 1]) + 1,
                                edits[i - 1][j - 1] + !same_letter(a[i - 1], b[j - 1]));
            if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) &&
                same_letter(a[i - 2], b[j - 1])) {
                edits[i][j] = least(edits[i][j], edits[i - 2][j - 2] + 1);
            }
        }
    }
    return edits[a_length][b_length];
}

void cli_suggest(cli_suggestion *suggestion, const char *known) {
    const char *typed = suggestion->typed + strspn(suggestion->typed, "-");
    const char *word = known + strspn(known, "-");
    const size_t typed_length = strlen(typed);
    const size_t word_length = strlen(word);
    if (typed_length > LONGEST_WORD || word_length > LONGEST_WORD) {
        return;
    }
    const size_t cost = edit_distance(typed, typed_length, word, word_length);
    const bool is_typo = 3 * cost <= typed_length || 3 * cost <= word_length;
    const bool is_fragment = typed_length >= SHORTEST_FRAGMENT && strcasestr(word, typed);
    if ((is_typo || is_fragment) && (!suggestion->best || cost < suggestion->cost)) {
        suggestion->best = known;
        suggestion->cost = cost;
    }
}
