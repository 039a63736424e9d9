#include "io/write/cell.h"

#include <ctype.h>

#include "base/number.h"

/* Such as -5, +1.5e3 or -1,5, which a spreadsheet takes for the number that it is. */
static bool is_signed_number(const char *text, const char *end) {
    const char *digit = text + 1;
    while (digit < end && (isdigit((unsigned char)*digit) || *digit == '.' || *digit == ',')) {
        digit++;
    }
    double value = 0;
    return digit > text + 1 && (digit == end || vc_parse_double(text, end, &value) == end);
}

static bool is_formula(const char *text, const char *end) {
    while (text < end && (*text == ' ' || *text == '\n')) {
        text++;
    }
    switch (text < end ? *text : 0) {
    case '=':
    case '@':
    case '\t':
    case '\r':
        return true;
    case '+':
    case '-':
        return !is_signed_number(text, end);
    default:
        return false;
    }
}

/* Readers trim blanks and take # for a comment. Spreadsheets also split CSV at semicolons and tabs,
 * which could leave a formula at the start of a cell. */
static bool needs_quotes(char delimiter, const char *text, const char *end) {
    enum { IN_CSV = 1, ALWAYS = 3 };
    static const unsigned char SPECIAL[256] = {['"'] = ALWAYS,  ['\n'] = ALWAYS, ['\r'] = ALWAYS,
                                               ['\t'] = ALWAYS, [','] = IN_CSV,  [';'] = IN_CSV};
    unsigned found = *text == ' ' || *text == '#' || end[-1] == ' ' ? ALWAYS : 0;
    for (; text < end; text++) {
        found |= *text == delimiter ? ALWAYS : SPECIAL[(unsigned char)*text];
    }
    return delimiter == ',' ? found != 0 : found == ALWAYS;
}

static vicino_status put_escaped(vc_write_buffer *buffer, const char *text, const char *end) {
    for (const char *quote; (quote = memchr(text, '"', (size_t)(end - text))); text = quote + 1) {
        VC_TRY(vc_buffer_put(buffer, text, (size_t)(quote - text)));
        VC_TRY(vc_buffer_put(buffer, "\"\"", 2));
    }
    return vc_buffer_put(buffer, text, (size_t)(end - text));
}

vicino_status vc_cell_write(vc_write_buffer *buffer, vc_cell_style style, const char *text,
                            size_t length) {
    if (length == 0) {
        return VICINO_OK;
    }
    const char *end = text + length;
    const bool quoted = needs_quotes(style.delimiter, text, end);
    if (quoted) {
        VC_TRY(vc_buffer_put(buffer, "\"", 1));
    }
    if (!style.raw && is_formula(text, end)) {
        VC_TRY(vc_buffer_put(buffer, "'", 1));
    }
    if (!quoted) {
        return vc_buffer_put(buffer, text, length);
    }
    VC_TRY(put_escaped(buffer, text, end));
    return vc_buffer_put(buffer, "\"", 1);
}
