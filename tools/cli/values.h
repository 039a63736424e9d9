/* The types of the values that options take. */
#ifndef CLI_VALUES_H
#define CLI_VALUES_H

#include <stdbool.h>
#include <stdint.h>

#include "vicino.h"

typedef struct cli_choice {
    const char *word;
    uint64_t value;
} cli_choice;

typedef struct cli_type {
    /* Stores the value of `text` in `member`, or returns false. */
    bool (*parse)(const struct cli_type *type, const char *text, void *member);
    const char *expected;      /* completes "--option takes ..." */
    const cli_choice *choices; /* NULL, or a list that ends with no word */
    uint64_t bit;
    double open; /* what * stands for in a list of numbers; 0 where it is not allowed */
} cli_type;

/* What a unit stands for is known only once the data is open; see cli_distance_or_null(). */
typedef struct cli_distance {
    const char *text; /* NULL when the option was not given */
    double number;
    bool has_unit;
} cli_distance;

typedef struct cli_id {
    bool is_given;
    uint64_t value;
} cli_id;

/* One number for each axis. */
typedef struct cli_numbers {
    size_t count; /* 0 when the option was not given */
    double values[VICINO_MAX_DIMENSIONS];
} cli_numbers;

extern const cli_type CLI_FLAG;         /* bool */
extern const cli_type CLI_TEXT;         /* const char *, not empty */
extern const cli_type CLI_COUNT;        /* uint64_t */
extern const cli_type CLI_ID;           /* cli_id */
extern const cli_type CLI_POSITIVE;     /* uint64_t, not 0 */
extern const cli_type CLI_SIZE;         /* uint64_t bytes, not 0 */
extern const cli_type CLI_DISTANCE;     /* cli_distance */
extern const cli_type CLI_NUMBERS;      /* cli_numbers */
extern const cli_type CLI_LOWER_BOUNDS; /* likewise, with * for an infinity */
extern const cli_type CLI_UPPER_BOUNDS;

/* A flag that sets one of the library's bits in a uint64_t. */
#define CLI_BIT(mask)                                                                              \
    ((const cli_type){.parse = cli_parse_bit, .expected = "no value", .bit = (mask)})

bool cli_parse_bit(const cli_type *type, const char *text, void *member);

/* The parser of a type with `choices`, each of which stands for a uint64_t. */
bool cli_parse_choice(const cli_type *type, const char *text, void *member);

#endif
