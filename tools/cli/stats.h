/* The report of --stats. */
#ifndef CLI_STATS_H
#define CLI_STATS_H

#include "vicino.h"

/* Prints to standard error. `seconds` is the time of the whole job. */
void cli_print_stats(vicino_context *context, double seconds);

#endif
