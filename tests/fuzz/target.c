/* Built once for each parser, which FUZZ_PARSER names. */
#include "read_input.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    fuzz_read_input(FUZZ_PARSER, data, size);
    return 0;
}
