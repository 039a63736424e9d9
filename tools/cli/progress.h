/* Progress: a bar on a terminal, and occasional lines anywhere else. */
#ifndef CLI_PROGRESS_H
#define CLI_PROGRESS_H

#include <stdbool.h>

#include "vicino.h"

typedef struct cli_progress {
    bool as_bar;
    /* Results will reach the terminal too, so the bar has to be gone before they can start. */
    bool yields_to_results;
    double earlier_seconds;  /* in the phases before this one */
    double reported_seconds; /* of this phase, at the last report */
    double next_line;        /* when this phase is due another line */
} cli_progress;

void cli_progress_report(cli_progress *display, const vicino_progress *progress);

#endif
