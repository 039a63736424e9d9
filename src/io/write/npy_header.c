#include "io/write/npy_header.h"

#include <inttypes.h>
#include <stdio.h>

enum { PREFIX_SIZE = 10, TEXT_SIZE = VC_NPY_HEADER_SIZE - PREFIX_SIZE };

void vc_npy_header(const char *type, uint64_t rows, const uint64_t *width,
                   char header[VC_NPY_HEADER_SIZE]) {
    static const char PREFIX[PREFIX_SIZE] = {'\x93', 'N', 'U', 'M', 'P', 'Y', 1, 0, TEXT_SIZE, 0};
    char second_axis[24] = "";
    if (width) {
        (void)snprintf(second_axis, sizeof second_axis, " %" PRIu64, *width);
    }
    memcpy(header, PREFIX, sizeof PREFIX);
    char *text = header + PREFIX_SIZE;
    text += snprintf(text, TEXT_SIZE,
                     "{'descr': '%s', 'fortran_order': False, 'shape': (%" PRIu64 ",%s), }", type,
                     rows, second_axis);
    memset(text, ' ', (size_t)(header + VC_NPY_HEADER_SIZE - text));
    header[VC_NPY_HEADER_SIZE - 1] = '\n';
}
