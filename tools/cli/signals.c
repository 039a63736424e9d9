#include "signals.h"

#include <signal.h>
#include <stdatomic.h>
#include <unistd.h>

/* A signal interrupts one thread, while another may be blocked on a pipe that never moves. After
 * this long the process ends anyway, which loses nothing: unfinished files have no names. */
enum { GRACE_SECONDS = 2 };

static vicino_context *_Atomic watched;
static atomic_int received;

/* Without SA_RESTART, so that a blocked read or write returns. */
static void set_action(int number, void (*handler)(int)) {
    const struct sigaction action = {.sa_handler = handler};
    sigaction(number, &action, NULL);
}

_Noreturn void cli_die_by_signal(int number) {
    set_action(number, SIG_DFL);
    raise(number);
    _exit(128 + number);
}

static void give_up(int alarm_signal) {
    (void)alarm_signal;
    cli_die_by_signal(received);
}

static void request_stop(int number) {
    int none = 0;
    if (atomic_compare_exchange_strong(&received, &none, number)) {
        set_action(SIGALRM, give_up);
        alarm(GRACE_SECONDS);
    }
    vicino_context *context = watched;
    if (context) {
        vicino_context_cancel(context);
    }
}

void cli_signals_watch(vicino_context *context) {
    watched = context;
    const int stop_signals[] = {SIGINT, SIGTERM, SIGHUP};
    for (size_t i = 0; i < sizeof stop_signals / sizeof *stop_signals; i++) {
        /* nohup, and a shell that starts a background job, ask for a signal to be ignored. */
        struct sigaction inherited;
        if (sigaction(stop_signals[i], NULL, &inherited) == 0 && inherited.sa_handler != SIG_IGN) {
            set_action(stop_signals[i], request_stop);
        }
    }
    set_action(SIGPIPE, SIG_IGN);
    set_action(SIGXFSZ, SIG_IGN);
}

void cli_signals_forget_context(void) {
    watched = NULL;
}

int cli_signal_received(void) {
    return received;
}
