/* Reads the .npy matrices that the benchmarks make, for programs that share no code with vicino. */
#ifndef BENCH_NPY_HEADER_H
#define BENCH_NPY_HEADER_H

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct npy_header {
    size_t rows;
    size_t columns;
    size_t value_size;
} npy_header;

/* Accepts version 1, float32 or float64, in row order. Leaves the file at the first value. */
static inline bool npy_read_header(FILE *file, npy_header *header) {
    static const char SHAPE[] = "'shape': (";
    unsigned char prefix[10];
    char text[256] = {0};
    if (fread(prefix, sizeof prefix, 1, file) != 1 || memcmp(prefix, "\x93NUMPY\x01", 7) != 0 ||
        prefix[9] != 0 || fread(text, prefix[8], 1, file) != 1) {
        return false;
    }
    char *shape = strstr(text, SHAPE);
    if (!shape || !strstr(text, "'fortran_order': False")) {
        return false;
    }
    header->rows = strtoul(shape + strlen(SHAPE), &shape, 10);
    header->columns = *shape == ',' ? strtoul(shape + 1, &shape, 10) : 0;
    header->value_size = strstr(text, "'<f4'") ? 4 : strstr(text, "'<f8'") ? 8 : 0;
    return *shape == ')' && header->columns && header->value_size;
}

#endif
