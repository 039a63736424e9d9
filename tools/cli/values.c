#include "values.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* Up to here, a double holds every whole number. */
static const double EXACT_LIMIT = 0x1p53;

/* Reads a decimal number without a sign, and returns what follows it, or NULL. strtod() alone
 * would also take blanks, "nan" and hexadecimal. */
static const char *read_decimal(const char *text, double *value) {
    if (!isdigit((unsigned char)text[0]) && text[0] != '.') {
        return NULL;
    }
    char *end = NULL;
    *value = strtod(text, &end);
    const size_t length = (size_t)(end - text);
    return length > 0 && length <= strspn(text, "0123456789.eE+-") && isfinite(*value) ? end : NULL;
}

static bool parse_flag(const cli_type *type, const char *text, void *member) {
    (void)type;
    (void)text;
    *(bool *)member = true;
    return true;
}

bool cli_parse_bit(const cli_type *type, const char *text, void *member) {
    (void)text;
    *(uint64_t *)member |= type->bit;
    return true;
}

static bool parse_text(const cli_type *type, const char *text, void *member) {
    (void)type;
    *(const char **)member = text;
    return *text != '\0';
}

static bool parse_count(const cli_type *type, const char *text, void *member) {
    (void)type;
    if (*text && text[strspn(text, "0123456789")] == '\0') {
        errno = 0;
        *(uint64_t *)member = strtoull(text, NULL, 10);
        return errno == 0;
    }
    double value = 0;
    const char *rest = read_decimal(text, &value);
    if (!rest || *rest || value >= EXACT_LIMIT || value != floor(value)) {
        return false;
    }
    *(uint64_t *)member = (uint64_t)value;
    return true;
}

static bool parse_positive(const cli_type *type, const char *text, void *member) {
    return parse_count(type, text, member) && *(uint64_t *)member > 0;
}

static bool parse_id(const cli_type *type, const char *text, void *member) {
    cli_id *id = member;
    id->is_given = true;
    return parse_count(type, text, &id->value);
}

/* "M", "MB" and "MiB" all mean 2^20, in any letter case, as they do to sort and zstd. */
static bool parse_size(const cli_type *type, const char *text, void *member) {
    (void)type;
    static const char PREFIXES[] = "KMGT";
    double bytes = 0;
    const char *unit = read_decimal(text, &bytes);
    if (!unit) {
        return false;
    }
    const char *prefix = *unit ? strchr(PREFIXES, toupper((unsigned char)*unit)) : NULL;
    if (prefix) {
        bytes = ldexp(bytes, 10 * (int)(prefix - PREFIXES + 1));
        unit += strcasecmp(unit + 1, "iB") == 0 ? 2 : 1;
    }
    if ((*unit && strcasecmp(unit, "B") != 0) || bytes < 1 || bytes >= EXACT_LIMIT) {
        return false;
    }
    *(uint64_t *)member = (uint64_t)bytes;
    return true;
}

static bool parse_distance(const cli_type *type, const char *text, void *member) {
    (void)type;
    cli_distance *distance = member;
    *distance = (cli_distance){text, INFINITY, false};
    const char *unit = strcasecmp(text, "inf") != 0 ? read_decimal(text, &distance->number) : "";
    distance->has_unit = unit && *unit;
    return unit && (!*unit || isalpha((unsigned char)unit[*unit == ' ']));
}

/* One item of a list: a number with or without a sign, and the blanks round it. */
static const char *read_item(const cli_type *type, const char *text, double *value) {
    text += strspn(text, " ");
    if (*text == '*' && type->open != 0) {
        *value = type->open;
        return text + 1 + strspn(text + 1, " ");
    }
    const bool negative = *text == '-';
    text = read_decimal(text + (negative || *text == '+'), value);
    *value = negative ? -*value : *value;
    return text ? text + strspn(text, " ") : NULL;
}

static bool parse_numbers(const cli_type *type, const char *text, void *member) {
    cli_numbers *list = member;
    for (list->count = 0; list->count < VICINO_MAX_DIMENSIONS; text++) {
        text = read_item(type, text, &list->values[list->count++]);
        if (!text || *text != ',') {
            return text && !*text;
        }
    }
    return false;
}

bool cli_parse_choice(const cli_type *type, const char *text, void *member) {
    for (const cli_choice *choice = type->choices; choice->word; choice++) {
        if (strcasecmp(text, choice->word) == 0) {
            *(uint64_t *)member = choice->value;
            return true;
        }
    }
    return false;
}

const cli_type CLI_FLAG = {.parse = parse_flag, .expected = "no value"};
const cli_type CLI_TEXT = {.parse = parse_text, .expected = "a value that is not empty"};
const cli_type CLI_COUNT = {.parse = parse_count, .expected = "a whole number from 0"};
const cli_type CLI_ID = {.parse = parse_id, .expected = "an id, which is a whole number from 0"};
const cli_type CLI_POSITIVE = {.parse = parse_positive, .expected = "a whole number from 1"};
const cli_type CLI_SIZE = {.parse = parse_size, .expected = "a size such as 16K, 256M or 1.5G"};
const cli_type CLI_DISTANCE = {.parse = parse_distance, .expected = "a distance of 0 or more"};
const cli_type CLI_NUMBERS = {.parse = parse_numbers, .expected = "numbers with commas between"};
const cli_type CLI_LOWER_BOUNDS = {parse_numbers, "numbers or * with commas between",
                                   .open = -INFINITY};
const cli_type CLI_UPPER_BOUNDS = {parse_numbers, "numbers or * with commas between",
                                   .open = INFINITY};
