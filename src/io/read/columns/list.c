#include "io/read/columns/list.h"

#include <inttypes.h>

#include "io/read/columns/guess.h"
#include "io/read/columns/names.h"

void vc_list_columns(vc_phrase *phrase, const vc_table *table, const uint32_t *columns,
                     size_t count) {
    for (size_t i = 0; i < count; i++) {
        vc_phrase_list(phrase, i, count, vc_column_label(table, columns ? columns[i] : i).text);
    }
}

static vicino_status append(const vc_table *table, vc_column_list *list, uint32_t column) {
    if (list->count == list->capacity) {
        return vc_fail(table->ctx, VICINO_ERROR_ARGUMENT,
                       "%s lists too many columns: the most is %" PRIu32, list->option,
                       list->capacity);
    }
    for (uint32_t i = 0; i < list->count; i++) {
        if (list->columns[i] == column) {
            return vc_fail(table->ctx, VICINO_ERROR_ARGUMENT, "%s lists column %s twice",
                           list->option, vc_column_label(table, column).text);
        }
    }
    list->columns[list->count++] = column;
    return VICINO_OK;
}

size_t vc_find_column(const vc_table *table, vc_bytes name, uint32_t *column) {
    size_t matches = 0;
    for (int exact = 1; exact >= 0 && matches == 0 && name.size; exact--) {
        for (uint32_t i = table->column_count; i-- > 0;) {
            const char *own = vc_column_name(table, i);
            if (exact ? vc_bytes_are(name, own) : vc_same_name(name, vc_bytes_of(own))) {
                *column = i;
                matches++;
            }
        }
    }
    return matches;
}

/* Reads digits, if there are any. A huge number stays huge. */
static const char *read_number(const char *at, const char *end, uint64_t *number) {
    for (uint64_t value = 0; at < end && *at >= '0' && *at <= '9'; at++) {
        value = vc_min(value * 10 + (uint64_t)(*at - '0'), UINT32_MAX);
        *number = value;
    }
    return at;
}

/* "7", "1-64", or "5-" for all from the fifth. */
static bool parse_range(const vc_table *table, vc_bytes item, uint64_t *first, uint64_t *last) {
    const char *end = item.data + item.size;
    const char *at = read_number(item.data, end, first);
    if (at == item.data) {
        return false;
    }
    *last = *first;
    if (at < end && *at == '-') {
        *last = vc_max(table->column_count, *first);
        at = read_number(at + 1, end, last);
    }
    return at == end;
}

static vicino_status append_range(const vc_table *table, vc_column_list *list, uint64_t first,
                                  uint64_t last) {
    if (first == 0 || last < first) {
        return vc_fail(table->ctx, VICINO_ERROR_ARGUMENT,
                       "%s counts columns from 1, and a range runs upwards, as in 1-3",
                       list->option);
    }
    if (last > table->column_count) {
        return vc_refuse(table, " has %" PRIu32 " columns, but %s asks for column %" PRIu64,
                         table->column_count, list->option, last);
    }
    list->by_number = true;
    for (uint64_t number = first; number <= last; number++) {
        VC_TRY(append(table, list, (uint32_t)number - 1));
    }
    return VICINO_OK;
}

static vicino_status refuse_name(const vc_table *table, const vc_column_list *list, vc_bytes name) {
    const vc_excerpt shown = vc_excerpt_of(name.data, name.size);
    if (!table->names) {
        return vc_refuse(table,
                         " has no column names, so none is '%s': give %s by number, from 1 to "
                         "%" PRIu32,
                         shown.text, list->option, table->column_count);
    }
    vc_phrase known = {0};
    vc_list_columns(&known, table, NULL, table->column_count);
    vc_guess guess = {.typed = name};
    for (uint32_t i = 0; i < table->column_count; i++) {
        vc_guess_offer(&guess, vc_column_name(table, i));
    }
    vc_phrase question = {0};
    vc_guess_ask(&guess, &question);
    return vc_refuse(table, " has no column '%s', which %s asks for: its columns are %s%s",
                     shown.text, list->option, known.text, question.text);
}

/* The name of a field with several values stands for its columns v[0], v[1] and so on. */
static vicino_status append_field(const vc_table *table, vc_column_list *list, vc_bytes name) {
    const uint32_t before = list->count;
    for (uint32_t i = 0; i < table->column_count; i++) {
        const char *own = vc_column_name(table, i);
        const char *bracket = strrchr(own, '[');
        const size_t digits = bracket ? strspn(bracket + 1, "0123456789") : 0;
        if (digits && strcmp(bracket + 1 + digits, "]") == 0 &&
            vc_same_name(name, (vc_bytes){own, (size_t)(bracket - own)})) {
            VC_TRY(append(table, list, i));
        }
    }
    return list->count > before ? VICINO_OK : refuse_name(table, list, name);
}

static vicino_status append_item(const vc_table *table, vc_column_list *list, vc_bytes item) {
    if (item.size == 0) {
        return vc_fail(table->ctx, VICINO_ERROR_ARGUMENT,
                       "%s has an empty item: write it as x,y or 2,3 or 1-64", list->option);
    }
    uint32_t column = 0;
    const size_t matches = vc_find_column(table, item, &column);
    uint64_t first = 0;
    uint64_t last = 0;
    /* A number counts columns if it can, so that "2019" still finds a column of that name. */
    if (parse_range(table, item, &first, &last) && (matches == 0 || last <= table->column_count)) {
        return append_range(table, list, first, last);
    }
    if (matches > 1) {
        return vc_refuse(table, " has %zu columns named '%s': give %s by number", matches,
                         vc_excerpt_of(item.data, item.size).text, list->option);
    }
    return matches ? append(table, list, column) : append_field(table, list, item);
}

/* The end of the first item: the first comma, unless a longer piece is the name of a column. */
static const char *item_end(const vc_table *table, const char *text) {
    enum { MOST_COMMAS_IN_A_NAME = 4 };
    const char *first = strchrnul(text, ',');
    const char *end = first;
    for (int commas = 0; *end && commas < MOST_COMMAS_IN_A_NAME; commas++) {
        uint32_t column = 0;
        end = strchrnul(end + 1, ',');
        if (vc_find_column(table, vc_trimmed(text, end), &column)) {
            return end;
        }
    }
    return first;
}

vicino_status vc_column_list_parse(const vc_table *table, const char *text, vc_column_list *list) {
    for (;;) {
        const char *end = item_end(table, text);
        VC_TRY(append_item(table, list, vc_trimmed(text, end)));
        if (!*end) {
            return VICINO_OK;
        }
        text = end + 1;
    }
}
