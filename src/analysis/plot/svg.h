/* The text of an SVG file. Its first failure is kept and ends the writing, so that code which draws
 * need not check each stroke. Nothing here depends on the locale. */
#ifndef VC_ANALYSIS_PLOT_SVG_H
#define VC_ANALYSIS_PLOT_SVG_H

#include "io/write/buffer.h"

#define VC_SVG_BUFFER (32 * VC_KIB)

typedef struct vc_svg {
    vc_write_buffer *buffer; /* of VC_SVG_BUFFER bytes */
    vicino_status status;
    size_t size; /* written so far */
} vc_svg;

/* For the library's own markup, of up to a KiB. Fractions go through the functions below. */
void vc_svg_put(vc_svg *svg, const char *format, ...) VC_PRINTF(2);

/* Writes any bytes as text that stays text, cut to `most` characters. */
void vc_svg_text(vc_svg *svg, const char *text, size_t most);

/* Returned by value, so that several can be arguments of one call. */
typedef struct vc_numeral {
    char text[48];
} vc_numeral;

vc_numeral vc_decimal(int64_t digits, int exponent); /* digits times 10^exponent */
vc_numeral vc_rounded(double value, int exponent);   /* to a multiple of 10^exponent */
vc_numeral vc_pixels(double length);                 /* to a tenth */
vc_numeral vc_four_digits(double value);             /* of a value that is not negative */
vc_numeral vc_grouped(uint64_t count);               /* 12,345,678 */

#endif
