#include "analysis/plot/svg.h"

#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>

#include "io/read/csv/encoding.h"

/* Numbers with more zeros than this before or after their digits take an exponent. */
enum { MOST_ZEROS = 6 };

void vc_svg_put(vc_svg *svg, const char *format, ...) {
    if (svg->status != VICINO_OK ||
        (svg->status = vc_buffer_reserve(svg->buffer, VC_KIB)) != VICINO_OK) {
        return;
    }
    va_list arguments;
    va_start(arguments, format);
    const size_t size =
        vc_min((size_t)vsnprintf(svg->buffer->at, VC_KIB, format, arguments), VC_KIB);
    va_end(arguments);
    svg->buffer->at += size;
    svg->size += size;
}

/* XML has no way to write control characters, U+FFFE or U+FFFF. */
static bool is_writable(const char *character, size_t length) {
    const unsigned char *bytes = (const unsigned char *)character;
    return length == 1 ? bytes[0] >= ' ' && bytes[0] != 0x7f
                       : length > 1 && !(bytes[0] == 0xef && bytes[1] == 0xbf && bytes[2] >= 0xbe);
}

void vc_svg_text(vc_svg *svg, const char *text, size_t most) {
    const char *end = text + strlen(text);
    for (size_t written = 0; text < end && written < most; written++) {
        const size_t length = vc_utf8_length(text, (size_t)(end - text));
        if (!is_writable(text, length)) {
            vc_svg_put(svg, "&#xfffd;");
        } else if (strchr("&<>\"'", *text)) {
            vc_svg_put(svg, "&#%d;", *text);
        } else {
            vc_svg_put(svg, "%.*s", (int)length, text);
        }
        text += vc_max(length, 1);
    }
    vc_svg_put(svg, "%s", text < end ? "&#x2026;" : "");
}

vc_numeral vc_decimal(int64_t digits, int exponent) {
    char figures[24];
    const int length = snprintf(figures, sizeof figures, "%" PRIu64,
                                digits < 0 ? -(uint64_t)digits : (uint64_t)digits);
    const int whole = length + exponent;
    const char *sign = digits < 0 ? "-" : "";
    const char *zeros = "000000";
    vc_numeral out = {"0"};
    if (digits == 0) {
        return out;
    }
    if (exponent > MOST_ZEROS || whole < -MOST_ZEROS) {
        (void)snprintf(out.text, sizeof out.text, "%s%c%s%se%d", sign, figures[0],
                       length > 1 ? "." : "", figures + 1, whole - 1);
    } else if (exponent >= 0) {
        (void)snprintf(out.text, sizeof out.text, "%s%s%.*s", sign, figures, exponent, zeros);
    } else if (whole > 0) {
        (void)snprintf(out.text, sizeof out.text, "%s%.*s.%s", sign, whole, figures,
                       figures + whole);
    } else {
        (void)snprintf(out.text, sizeof out.text, "%s0.%.*s%s", sign, -whole, zeros, figures);
    }
    return out;
}

static vc_numeral without_trailing_zeros(int64_t digits, int exponent) {
    for (; digits != 0 && digits % 10 == 0 && exponent != 0; digits /= 10) {
        exponent++;
    }
    return vc_decimal(digits, exponent);
}

vc_numeral vc_rounded(double value, int exponent) {
    return without_trailing_zeros(llround(value / pow(10, exponent)), exponent);
}

vc_numeral vc_pixels(double length) {
    return without_trailing_zeros(llround(length * 10), -1);
}

vc_numeral vc_four_digits(double value) {
    if (isinf(value)) {
        return (vc_numeral){"inf"};
    }
    return vc_rounded(value, (int)floor(log10(vc_greater(value, 1e-300))) - 3);
}

vc_numeral vc_grouped(uint64_t count) {
    char figures[24];
    const int length = snprintf(figures, sizeof figures, "%" PRIu64, count);
    vc_numeral out = {""};
    char *at = out.text;
    for (int i = 0; i < length; i++) {
        if (i > 0 && (length - i) % 3 == 0) {
            *at++ = ',';
        }
        *at++ = figures[i];
    }
    return out;
}
