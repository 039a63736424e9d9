/* The vicino command. It holds no logic beyond options and presentation: everything that it does,
 * a program can do through vicino.h. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "console.h"
#include "help.h"
#include "parse.h"
#include "signals.h"
#include "stats.h"

enum { STATUS_SUCCESS = 0, STATUS_FAILURE = 1, STATUS_USAGE = 2 };

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec * 1e-9;
}

static int report_outcome(const cli_command *command, const cli_settings *settings,
                          const cli_job *job, vicino_status status) {
    if (status == VICINO_OK) {
        return STATUS_SUCCESS;
    }
    if (status == VICINO_ERROR_ARGUMENT) {
        cli_report_refusal(command, settings, cli_job_message(job));
        return STATUS_USAGE;
    }
    if (status != VICINO_PIPE_CLOSED && !cli_signal_received()) {
        cli_message("%s", cli_job_message(job));
    }
    return STATUS_FAILURE;
}

static int run_job(const cli_command *command, cli_settings *settings) {
    const double began = now();
    static cli_job job; /* see dispatch() */
    vicino_status status = cli_job_open(&job, settings);
    if (status == VICINO_OK) {
        cli_settle(settings, job.context);
        status = command->run(&job, settings);
    }
    cli_status_clear();
    const int exit_status = report_outcome(command, settings, &job, status);
    if (status == VICINO_OK && settings->stats) {
        cli_print_stats(job.context, job.converter, now() - began);
    }
    cli_job_close(&job);
    if (cli_signal_received()) {
        cli_die_by_signal(cli_signal_received());
    }
    if (status == VICINO_PIPE_CLOSED) {
        cli_die_by_signal(SIGPIPE);
    }
    return exit_status;
}

static bool is_help(const char *word) {
    return strcmp(word, "help") == 0 || strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0;
}

/* `words` ends with NULL. */
static int dispatch(const char **words) {
    if (!words[0]) {
        cli_print_overview(stderr);
        return STATUS_USAGE;
    }
    if (strcmp(words[0], "--version") == 0) {
        printf("vicino %s\n", vicino_version());
        return STATUS_SUCCESS;
    }
    const bool wants_help = is_help(words[0]);
    const char *name = words[wants_help];
    if (!name || is_help(name)) {
        cli_print_overview(stdout);
        return STATUS_SUCCESS;
    }
    const cli_command *command = cli_find_command(name);
    if (!command) {
        cli_report_unknown_command(name);
        return STATUS_USAGE;
    }
    /* Its lists, of a number for each axis, are too large for a small stack. */
    static cli_settings settings;
    settings.help = wants_help;
    if (!wants_help && !cli_parse(command, words + 1, &settings)) {
        return STATUS_USAGE;
    }
    if (settings.help) {
        cli_print_help(command);
        return STATUS_SUCCESS;
    }
    return run_job(command, &settings);
}

/* Were a standard stream closed, the first file opened would take its number, and messages or
 * results would be written into that file. Its stand-in fails every use, as the closed one would.
 */
static void reserve_standard_streams(void) {
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++) {
        if (fcntl(fd, F_GETFD) < 0) {
            open("/dev/null", fd == STDIN_FILENO ? O_WRONLY : O_RDONLY);
        }
    }
}

static bool flush_output(void) {
    if (fflush(stdout) == 0 && !ferror(stdout)) {
        return true;
    }
    if (errno == EPIPE) {
        cli_die_by_signal(SIGPIPE);
    }
    cli_message("cannot write standard output: %s", strerror(errno));
    return false;
}

int main(int argc, char **argv) {
    reserve_standard_streams();
    /* Whole lines, so that those of two commands in a pipeline do not interleave. */
    setvbuf(stderr, NULL, _IOLBF, 0);
    const int status = dispatch((const char **)argv + (argc > 0));
    return flush_output() ? status : STATUS_FAILURE;
}
