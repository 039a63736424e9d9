#include "job.h"

#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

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
    vicino_context_set_converter(job->context, cli_converter_start, &job->converter);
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
    cli_converter_stop(&job->converter);
}

const char *cli_job_message(const cli_job *job) {
    return job->failure[0] ? job->failure : vicino_context_message(job->context);
}

vicino_status cli_fail(cli_job *job, vicino_status status, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(job->failure, sizeof job->failure, format, arguments);
    va_end(arguments);
    return status;
}

vicino_status cli_misuse(cli_job *job, const char *message) {
    return cli_fail(job, VICINO_ERROR_ARGUMENT, "%s", message);
}

static bool is_standard_stream(const char *path) {
    return !path || strcmp(path, "-") == 0;
}

/* Any other directory stands for its points files. */
bool cli_is_index(const char *path) {
    char catalog[PATH_MAX];
    snprintf(catalog, sizeof catalog, "%s/catalog.mdb", path);
    return !is_standard_stream(path) && access(catalog, F_OK) == 0;
}

bool cli_is_file(const char *path) {
    struct stat status;
    return !is_standard_stream(path) && stat(path, &status) == 0 && S_ISREG(status.st_mode);
}

static vicino_status check_query_options(cli_job *job, const cli_settings *settings) {
    const char *const *paths = settings->operands;
    const bool has_query_file = settings->operand_count > 1 && !cli_is_index(paths[1]);
    if (settings->query_columns && !has_query_file) {
        return cli_misuse(job, "--query-columns needs QUERIES that is a points file");
    }
    if (settings->query_id && !has_query_file) {
        return cli_misuse(job,
                          "--query-id needs QUERIES that is a points file; a self-join takes --id");
    }
    return VICINO_OK;
}

vicino_status cli_read_bounds(cli_job *job, const cli_settings *settings, vicino_bounds *bounds) {
    const cli_numbers *min = &settings->min;
    const cli_numbers *max = &settings->max;
    if (!min->count && !max->count) {
        return cli_misuse(job, "a box needs --min A,B,... or --max C,D,... or both");
    }
    if (min->count && max->count && min->count != max->count) {
        return cli_misuse(job, "--min and --max need as many values as each other: write * for "
                               "an open side");
    }
    *bounds = (vicino_bounds){min->count ? min->values : NULL, max->count ? max->values : NULL,
                              min->count ? min->count : max->count};
    return VICINO_OK;
}

static vicino_status open_single_query(cli_job *job, const cli_settings *settings) {
    if (settings->operand_count > 1) {
        return cli_misuse(job, "--at stands in place of QUERIES: give one or the other");
    }
    const cli_numbers *at = &settings->at;
    const bool narrow = settings->input.dtype == VICINO_FLOAT32;
    for (size_t axis = 0; narrow && axis < at->count; axis++) {
        job->narrow_query[axis] = (float)at->values[axis];
    }
    return vicino_source_from_array(
        job->context, narrow ? (const void *)job->narrow_query : at->values, 1, (uint32_t)at->count,
        narrow ? VICINO_FLOAT32 : VICINO_FLOAT64, &job->queries);
}

static vicino_status convert_distance(cli_job *job, const cli_settings *settings) {
    vicino_source_info data = {VICINO_SIZED(vicino_source_info)};
    vicino_source_describe(job->data, &data);
    const char *metric = settings->index.metric;
    job->distance = settings->distance.number;
    /* Empty input has no metric of its own, and nothing at any distance. */
    if (!settings->distance.has_unit || (!metric && data.dimensions == 0)) {
        return VICINO_OK;
    }
    return vicino_metric_parse_distance(job->context, metric ? metric : data.metric,
                                        settings->distance.text, &job->distance);
}

void cli_warn_of_keep(const cli_settings *settings) {
    if (settings->input.keep_columns && !settings->quiet) {
        cli_message("warning: --keep adds nothing to this command's output%s; it is for the "
                    "columns that `vicino build` stores in an index",
                    settings->input.columns
                        ? ""
                        : ", and only leaves its columns out of the default coordinates");
    }
}

/* Until a job begins, the library does not know that a file holds queries, and its remedies name
 * the option for DATA. */
static vicino_status open_queries(cli_job *job, const cli_settings *settings,
                                  const vicino_input_options *options) {
    static const char OPTION[] = " --columns";
    const vicino_status status =
        vicino_source_open(job->context, &settings->operands[1], 1, options, &job->queries);
    const char *message = vicino_context_message(job->context);
    const char *option = status == VICINO_OK ? NULL : strstr(message, OPTION);
    if (!option) {
        return status;
    }
    if (options->columns && !settings->query_columns) {
        return cli_fail(job, status, "%s; --query-columns lists other columns for QUERIES",
                        message);
    }
    return cli_fail(job, status, "%.*s --query-columns%s", (int)(option - message), message,
                    option + strlen(OPTION));
}

vicino_status cli_open_data_and_queries(cli_job *job, const cli_settings *settings) {
    const char *const *paths = settings->operands;
    if (settings->at.count) {
        CLI_TRY(open_single_query(job, settings));
    }
    const bool has_queries = settings->operand_count > 1;
    if (has_queries && is_standard_stream(paths[0]) && is_standard_stream(paths[1])) {
        return cli_misuse(job, "DATA and QUERIES cannot both be standard input; leave QUERIES out "
                               "for a self-join");
    }
    CLI_TRY(check_query_options(job, settings));
    /* Beside an index, the columns and the type are meant for the other operand. An index that is
     * left with them refuses any but its own. */
    vicino_input_options data = settings->input;
    vicino_input_options queries = settings->input;
    const bool has_query_file = has_queries && !cli_is_index(paths[1]);
    if (cli_is_index(paths[0])) {
        data.columns = has_query_file && !settings->query_columns ? NULL : data.columns;
        data.dtype = has_query_file || settings->at.count ? 0 : data.dtype;
    } else if (!has_query_file) {
        queries.columns = NULL;
        queries.dtype = 0;
    }
    queries.columns = settings->query_columns ? settings->query_columns : queries.columns;
    queries.dataset = settings->query_dataset ? settings->query_dataset : queries.dataset;
    queries.id_column = settings->query_id;
    queries.keep_columns = job->query_column;
    data.keep_columns = job->query_column && !has_queries ? job->query_column : data.keep_columns;
    CLI_TRY(vicino_source_open(job->context, &paths[0], 1, &data, &job->data));
    CLI_TRY(convert_distance(job, settings));
    cli_warn_of_keep(settings);
    return has_queries ? open_queries(job, settings, &queries) : VICINO_OK;
}

vicino_status cli_open_files(cli_job *job, const cli_settings *settings) {
    CLI_TRY(vicino_source_open(job->context, settings->operands, settings->operand_count,
                               &settings->input, &job->data));
    return convert_distance(job, settings);
}

void cli_yield_to_output(cli_job *job, const cli_settings *settings) {
    if (is_standard_stream(settings->output.path)) {
        /* A pipe often ends at the terminal, through head or less; --progress says it does not. */
        struct stat status;
        const bool is_pipe = fstat(STDOUT_FILENO, &status) == 0 && S_ISFIFO(status.st_mode);
        job->progress.yields_to_results =
            job->progress.as_bar && (isatty(STDOUT_FILENO) || (is_pipe && !settings->progress));
    }
}

vicino_status cli_open_sink(cli_job *job, const cli_settings *settings) {
    cli_yield_to_output(job, settings);
    vicino_output_options output = settings->output;
    output.flags |= settings->width_flag;
    return vicino_sink_open(job->context, &output, &job->sink);
}
