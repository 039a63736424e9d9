#include "job.h"

#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "console.h"
#include "signals.h"

/* What the process takes outside the library's budget: code, shared libraries, the first stack and
 * the C library's heap. That is about 3 MiB in a typical run, and 5 MiB with every page of the code
 * resident. A constant, since a measured figure would vary the plan from run to run. */
static const uint64_t PROCESS_MEMORY = (uint64_t)5 << 20;

static int on_progress(void *user, const vicino_progress *progress) {
    cli_progress_report(user, progress);
    return 0;
}

static void on_notice(void *user, vicino_notice_kind kind, const char *text) {
    (void)user;
    cli_message("%s%s", kind == VICINO_WARNING ? "warning: " : "", text);
}

vicino_status cli_job_open(cli_job *job, const cli_settings *settings) {
    *job = (cli_job){.progress.as_bar = cli_console_is_interactive()};
    vicino_context_options options = settings->context;
    options.memory_reserved = PROCESS_MEMORY;
    options.user = &job->progress;
    if (settings->progress || (job->progress.as_bar && !settings->quiet)) {
        options.on_progress = on_progress;
    }
    if (!settings->quiet) {
        options.on_notice = on_notice;
    }
    CLI_TRY(vicino_context_create(&options, &job->context));
    cli_signals_watch(job->context);
    return VICINO_OK;
}

void cli_job_close(cli_job *job) {
    vicino_sink_close(job->sink);
    vicino_source_close(job->queries);
    vicino_source_close(job->data);
    vicino_index_close(job->index);
    cli_signals_forget_context();
    vicino_context_destroy(job->context);
}

const char *cli_job_message(const cli_job *job) {
    return job->misuse ? job->misuse : vicino_context_message(job->context);
}

vicino_status cli_misuse(cli_job *job, const char *message) {
    job->misuse = message;
    return VICINO_ERROR_ARGUMENT;
}

static bool is_standard_stream(const char *path) {
    return !path || strcmp(path, "-") == 0;
}

static bool is_index(const char *path) {
    struct stat status;
    return !is_standard_stream(path) && stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

vicino_status cli_open_data_and_queries(cli_job *job, const cli_settings *settings) {
    const char *const *paths = settings->operands;
    if (settings->operand_count == 1) {
        return settings->query_columns
                   ? cli_misuse(job, "--query-columns needs QUERIES; a self-join takes --columns")
                   : vicino_source_open(job->context, paths, 1, &settings->input, &job->data);
    }
    if (is_standard_stream(paths[0]) && is_standard_stream(paths[1])) {
        return cli_misuse(job, "DATA and QUERIES cannot both be standard input; leave QUERIES out "
                               "for a self-join");
    }
    /* Input options are meant for whichever operand is a points file. */
    const vicino_input_options none = {VICINO_SIZED(vicino_input_options)};
    const vicino_input_options data = is_index(paths[0]) ? none : settings->input;
    vicino_input_options queries =
        is_index(paths[1]) && !is_index(paths[0]) ? none : settings->input;
    if (settings->query_columns) {
        queries.columns = settings->query_columns;
    }
    CLI_TRY(vicino_source_open(job->context, &paths[0], 1, &data, &job->data));
    return vicino_source_open(job->context, &paths[1], 1, &queries, &job->queries);
}

vicino_status cli_open_sink(cli_job *job, const cli_settings *settings) {
    if (is_standard_stream(settings->output.path)) {
        /* A pipe often ends at the terminal, through head or less; --progress says it does not. */
        struct stat status;
        const bool is_pipe = fstat(STDOUT_FILENO, &status) == 0 && S_ISFIFO(status.st_mode);
        job->progress.yields_to_results =
            job->progress.as_bar && (isatty(STDOUT_FILENO) || (is_pipe && !settings->progress));
    }
    return vicino_sink_open(job->context, &settings->output, &job->sink);
}
