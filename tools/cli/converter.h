/* The process that decodes and encodes LAZ, Parquet and the like for the library. */
#ifndef CLI_CONVERTER_H
#define CLI_CONVERTER_H

#include <sys/types.h>

/* A vicino_start_converter_fn. `process` is a pid_t, which is 0 while there is no converter. */
int cli_converter_start(void *process, int socket);

void cli_converter_stop(pid_t *process);

#endif
