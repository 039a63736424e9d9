#include "suggest.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

enum { LONGEST_WORD = CLI_WORD_SIZE - 1, SHORTEST_FRAGMENT = 3 };

/* What other tools call a command, an option or a value, and what it is called here. */
static const char *const SYNONYMS[][2] = {
    {"mutual-information", "mi"},
    {"te", "transfer-entropy"},
    {"predict", "classify"},
    {"v", "version"},
    {"label", "target"},
    {"neighbors", "k"},
    {"neighbours", "k"},
    {"clean", "outliers"},
    {"denoise", "outliers"},
    {"mean-k", "k"},
    {"nb-neighbors", "k"},
    {"multiplier", "sigma"},
    {"std-ratio", "sigma"},
    {"normals", "features"},
    {"dbscan", "cluster"},
    {"fof", "cluster"},
    {"eps", "radius"},
    {"linking-length", "radius"},
    {"min-samples", "min-points"},
    {"sjoin", "join"},
    {"crossmatch", "join"},
    {"r", "max-distance"},
    {"radius", "max-distance"},
    {"l1", "manhattan"},
    {"cityblock", "manhattan"},
    {"l2", "euclidean"},
    {"linf", "chebyshev"},
    {"cosine", "angular"},
    {"gaussian", "normal"},
    {"grid", "lattice"},
    {"kdtree", "kd"},
    {"octree", "quad"},
};

static bool is_synonym(const char *typed, const char *word) {
    for (size_t i = 0; i < sizeof SYNONYMS / sizeof *SYNONYMS; i++) {
        if (strcasecmp(typed, SYNONYMS[i][0]) == 0 && strcmp(word, SYNONYMS[i][1]) == 0) {
            return true;
        }
    }
    return false;
}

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
    const size_t cost =
        is_synonym(typed, word) ? 0 : edit_distance(typed, typed_length, word, word_length);
    const bool is_typo = 3 * cost <= typed_length || 3 * cost <= word_length;
    const bool is_fragment = typed_length >= SHORTEST_FRAGMENT && strcasestr(word, typed);
    if ((is_typo || is_fragment) && (!suggestion->best || cost < suggestion->cost)) {
        suggestion->best = known;
        suggestion->cost = cost;
    }
}

bool cli_suggest_among(const char *typed, const char *words, char best[CLI_WORD_SIZE]) {
    cli_suggestion suggestion = {.typed = typed};
    while (*words) {
        const size_t length = strcspn(words, "|");
        char word[CLI_WORD_SIZE];
        snprintf(word, sizeof word, "%.*s", (int)length, words);
        cli_suggest(&suggestion, word);
        if (suggestion.best == word) {
            suggestion.best = memcpy(best, word, sizeof word);
        }
        words += length + (words[length] == '|');
    }
    return suggestion.best && strcmp(typed, best) != 0;
}
