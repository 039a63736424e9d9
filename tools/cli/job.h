/* One run of a command: the context and the handles that it opens, with one owner for them all. */
#ifndef CLI_JOB_H
#define CLI_JOB_H

#include "console.h"
#include "converter.h"
#include "options.h"
#include "progress.h"

/* Returns from the calling function unless `call` gives VICINO_OK. */
#define CLI_TRY(call)                                                                              \
    do {                                                                                           \
        const vicino_status tried = (call);                                                        \
        if (tried != VICINO_OK) {                                                                  \
            return tried;                                                                          \
        }                                                                                          \
    } while (0)

typedef struct cli_job {
    vicino_context *context;
    vicino_index *index;
    vicino_source *data;
    vicino_source *queries;
    vicino_sink *sink;
    pid_t converter;
    const char *query_column; /* to keep of whichever file holds the queries */
    double distance;          /* see cli_distance_or_null() */
    cli_progress progress;
    float narrow_query[VICINO_MAX_DIMENSIONS]; /* --at, under --dtype f32 */
    char failure[4096];                        /* set by cli_fail() */
} cli_job;

/* Creates the context. The job must be closed even when this fails. */
vicino_status cli_job_open(cli_job *job, const cli_settings *settings);

void cli_job_close(cli_job *job);

/* Why the job failed. */
const char *cli_job_message(const cli_job *job);

/* Fails the job for a cause that the library cannot see. */
vicino_status cli_fail(cli_job *job, vicino_status status, const char *format, ...) CLI_PRINTF(3);

/* Likewise, for wrong usage. */
vicino_status cli_misuse(cli_job *job, const char *message);

bool cli_is_index(const char *path);
bool cli_is_file(const char *path);

/* The box of --min and --max, of which at least one is needed. It points into `settings`. */
vicino_status cli_read_bounds(cli_job *job, const cli_settings *settings, vicino_bounds *bounds);

/* Opens the operands DATA and, if given, QUERIES or --at. */
vicino_status cli_open_data_and_queries(cli_job *job, const cli_settings *settings);

/* Opens all the operands as one set of points, in `job->data`. */
vicino_status cli_open_files(cli_job *job, const cli_settings *settings);

/* The distance of -r or --max-distance in the metric's own unit, as the library takes an optional
 * one. What it points to is set by either function above. */
static inline const double *cli_distance_or_null(const cli_job *job, const cli_settings *settings) {
    return settings->distance.text ? &job->distance : NULL;
}

/* For a command that has no use for the columns of --keep, once DATA is open. */
void cli_warn_of_keep(const cli_settings *settings);

/* Keeps the progress bar out of results that go to the terminal. */
void cli_yield_to_output(cli_job *job, const cli_settings *settings);

/* Commands open the sink first, so that a wrong output is refused before a pipe is consumed. */
vicino_status cli_open_sink(cli_job *job, const cli_settings *settings);

#endif
