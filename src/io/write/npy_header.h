/* The header of a .npy file. */
#ifndef VC_IO_WRITE_NPY_HEADER_H
#define VC_IO_WRITE_NPY_HEADER_H

#include "base/util.h"

/* Holds any two 64-bit sizes, so the shape can be filled in at the end. */
enum { VC_NPY_HEADER_SIZE = 128 };

/* `type` is as NumPy writes it, such as "<f8". `width` is NULL for an array of one axis. */
void vc_npy_header(const char *type, uint64_t rows, const uint64_t *width,
                   char header[VC_NPY_HEADER_SIZE]);

#endif
