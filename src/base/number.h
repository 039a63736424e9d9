/* Conversion between floats and text: correctly rounded, and the same in every locale. */
#ifndef VC_BASE_NUMBER_H
#define VC_BASE_NUMBER_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The most that a print function writes, as in -2.2250738585072014e-308. */
enum { VC_NUMBER_TEXT_SIZE = 24 };

/* Write the shortest text that reads back as `value`, with no terminator, and return its end.
 * `text` has room for VC_NUMBER_TEXT_SIZE bytes. */
char *vc_print_double(char *text, double value);
char *vc_print_float(char *text, float value);
char *vc_print_integer(char *text, uint64_t value);

/* Read the number that begins [text, end) and return where it ends: `text` when there is none. A
 * sign, "inf" and "nan" are accepted; blanks and hexadecimal are not. A number whose magnitude
 * is too large or too small for the type gives NaN. */
const char *vc_parse_double(const char *text, const char *end, double *value);
const char *vc_parse_float(const char *text, const char *end, float *value);

#ifdef __cplusplus
}
#endif

#endif
