/* The report of --stats. */
#ifndef CLI_STATS_H
#define CLI_STATS_H

#include <sys/types.h>

#include "vicino.h"

/* Prints to standard error. `converter` is still running, or 0, and `seconds` is the time of the
 * whole job. */
void cli_print_stats(vicino_context *context, pid_t converter, double seconds);

#endif
