/* What the commands that estimate one number share. */
#ifndef CLI_ESTIMATE_H
#define CLI_ESTIMATE_H

#include "job.h"

vicino_status cli_read_jitter(cli_job *job, const cli_settings *settings, vicino_jitter *jitter);

/* Opens the operand, and fills in options that point into `settings`. */
vicino_status cli_open_variables(cli_job *job, const cli_settings *settings,
                                 vicino_information_options *options);

/* `counts_ties` is false where the library leaves them uncounted. */
void cli_print_estimate(const cli_settings *settings, const vicino_estimate *estimate,
                        bool counts_ties);

#endif
