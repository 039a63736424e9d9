/* Signals become cancellation and ordinary errors, so that a job always cleans up. */
#ifndef CLI_SIGNALS_H
#define CLI_SIGNALS_H

#include "vicino.h"

/* From now on, SIGINT, SIGTERM and SIGHUP cancel `context`, and a closed pipe or a file size limit
 * makes a write fail instead of ending the process. */
void cli_signals_watch(vicino_context *context);

/* Call before the context is destroyed. */
void cli_signals_forget_context(void);

/* The signal that asked the job to stop, or 0. */
int cli_signal_received(void);

/* Ends the process as the signal would have. A shell stops a script's loop only if it sees that. */
_Noreturn void cli_die_by_signal(int number);

#endif
