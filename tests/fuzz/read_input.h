/* What the fuzz targets and the replay share. */
#ifndef FUZZ_READ_INPUT_H
#define FUZZ_READ_INPUT_H

#include <stddef.h>
#include <stdint.h>

/* Reads `data` with one parser: a --format, or "text", "vecs", "bin", "foreign", "compressed" or
 * "columns". The first two bytes choose the options. Refusing the input is fine; it aborts if the
 * reader breaks a promise of the source interface. Returns the number of points read. The parser
 * "pages" is fuzz_read_pages(), and "rows" is fuzz_write_rows(). */
uint64_t fuzz_read_input(const char *parser, const uint8_t *data, size_t size);

#endif
