#include "text.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>

cli_figure cli_grouped(uint64_t count) {
    char digits[sizeof "18446744073709551615"];
    const int length = snprintf(digits, sizeof digits, "%" PRIu64, count);
    cli_figure figure = {{0}};
    char *out = figure.text;
    for (int i = 0; i < length; i++) {
        if (i > 0 && (length - i) % 3 == 0) {
            *out++ = ',';
        }
        *out++ = digits[i];
    }
    return figure;
}

/* `units` has the names of `base` to the powers 0 to 4. */
static cli_figure scaled(double value, double base, const char *const units[5]) {
    int power = 0;
    for (; power < 4 && value >= base - 0.05; power++) {
        value /= base;
    }
    cli_figure figure;
    snprintf(figure.text, sizeof figure.text, "%.*f%s", power > 0, value, units[power]);
    return figure;
}

cli_figure cli_exact(double value) {
    cli_figure figure;
    for (int digits = DBL_DIG; digits <= DBL_DECIMAL_DIG; digits++) {
        snprintf(figure.text, sizeof figure.text, "%.*g", digits, value);
        if (strtod(figure.text, NULL) == value) {
            break;
        }
    }
    return figure;
}

cli_figure cli_points(uint64_t count) {
    cli_figure figure;
    snprintf(figure.text, sizeof figure.text, "%.26s point%s", cli_grouped(count).text,
             cli_plural(count));
    return figure;
}

cli_figure cli_rounded(double count) {
    return scaled(count, 1000, (const char *const[]){"", "k", "M", "G", "T"});
}

cli_figure cli_bytes(uint64_t bytes) {
    return scaled((double)bytes, 1024, (const char *const[]){" B", " KiB", " MiB", " GiB", " TiB"});
}

cli_figure cli_clock(double seconds) {
    const unsigned whole = (unsigned)fmin(round(seconds), UINT32_MAX);
    cli_figure figure;
    if (whole < 3600) {
        snprintf(figure.text, sizeof figure.text, "%u:%02u", whole / 60, whole % 60);
    } else {
        snprintf(figure.text, sizeof figure.text, "%u:%02u:%02u", whole / 3600, whole / 60 % 60,
                 whole % 60);
    }
    return figure;
}

/* Returns the length of the UTF-8 character that starts `text`, or 0 if that is malformed. */
static size_t decode(const char *text, uint32_t *code) {
    static const uint32_t LEAST_OF_LENGTH[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)text;
    *code = bytes[0];
    if (*code < 0x80) {
        return 1;
    }
    if (*code < 0xC0 || *code >= 0xF8) {
        return 0;
    }
    const size_t length = *code < 0xE0 ? 2 : *code < 0xF0 ? 3 : 4;
    *code &= 0x7FU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xC0) != 0x80) {
            return 0;
        }
        *code = *code << 6 | (bytes[i] & 0x3FU);
    }
    const bool is_surrogate = *code >= 0xD800 && *code <= 0xDFFF;
    return *code >= LEAST_OF_LENGTH[length] && *code <= 0x10FFFF && !is_surrogate ? length : 0;
}

static bool is_control(uint32_t code) {
    return code < 0x20 || (code >= 0x7F && code < 0xA0);
}

void cli_print_visibly(FILE *stream, const char *text) {
    while (*text) {
        uint32_t code = 0;
        const size_t length = decode(text, &code);
        if (length == 0 || is_control(code)) {
            fprintf(stream, "\\x%02x", (unsigned char)*text++);
        } else {
            fwrite(text, 1, length, stream);
            text += length;
        }
    }
}

void cli_print_json_string(FILE *stream, const char *text) {
    fputc('"', stream);
    while (*text) {
        uint32_t code = 0;
        const size_t length = decode(text, &code);
        if (length == 0 || is_control(code)) {
            fprintf(stream, "\\u%04" PRIx32, length ? code : 0xFFFD);
        } else {
            fprintf(stream, "%s%.*s", code == '"' || code == '\\' ? "\\" : "", (int)length, text);
        }
        text += length ? length : 1;
    }
    fputc('"', stream);
}
