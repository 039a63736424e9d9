#ifndef FUZZ_READ_PAGES_H
#define FUZZ_READ_PAGES_H

#include <stddef.h>
#include <stdint.h>

/* Changes bytes in the files of a small index, makes its checksums right again, and runs every
 * kind of reader on it. `data` is a list of changes, of 5 bytes each: the file, the disk page, the
 * offset in that (2), and the bits to flip. It aborts if an index that verifies cannot be read.
 * Returns the number of points if the index verifies, else 0. */
uint64_t fuzz_read_pages(const uint8_t *data, size_t size);

#endif
