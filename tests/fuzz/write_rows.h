/* Whole rows are read a second time, by other code than the readers. */
#ifndef FUZZ_WRITE_ROWS_H
#define FUZZ_WRITE_ROWS_H

#include "vicino.h"

/* Joins a file to itself, into one of four formats. Refusing it is fine; it aborts if the output
 * lacks a row. Returns the number of rows. */
uint64_t fuzz_write_rows(vicino_context *ctx, const char *path, vicino_input_options input,
                         unsigned variant);

#endif
