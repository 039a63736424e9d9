#include "stats.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "text.h"

/* Returns 0 when unknown. getrusage() would not do: its figure survives exec(), so it may be that
 * of the program that started this one. */
static uint64_t peak_resident_bytes(const char *status_path) {
    static const char KEY[] = "VmHWM:";
    FILE *status = fopen(status_path, "re");
    if (!status) {
        return 0;
    }
    uint64_t kibibytes = 0;
    char line[256];
    while (fgets(line, sizeof line, status)) {
        if (strncmp(line, KEY, strlen(KEY)) == 0) {
            kibibytes = strtoull(line + strlen(KEY), NULL, 10);
        }
    }
    fclose(status);
    return kibibytes * 1024;
}

static void print_row(const char *label, const char *value) {
    fprintf(stderr, "%-22s%s\n", label, value);
}

static void print_time(const char *label, double seconds) {
    char value[64];
    snprintf(value, sizeof value, "%.3f s", seconds);
    print_row(label, value);
}

static void print_processor_time(double serial_seconds) {
    const double seconds = (double)clock() / CLOCKS_PER_SEC;
    char value[64];
    snprintf(value, sizeof value, "%.3f s (%.1f%%)", serial_seconds,
             seconds > 0 ? 100 * serial_seconds / seconds : 0);
    print_time("processor time", seconds);
    print_row("serial time", value);
}

static void print_peak(const char *label, const char *status_path) {
    const uint64_t resident = peak_resident_bytes(status_path);
    print_row(label, resident ? cli_bytes(resident).text : "unknown");
}

static void print_converter(pid_t converter) {
    char status_path[64];
    snprintf(status_path, sizeof status_path, "/proc/%ld/status", (long)converter);
    print_peak("converter peak memory", status_path);
    clockid_t clock = 0;
    struct timespec used;
    if (clock_getcpuclockid(converter, &clock) == 0 && clock_gettime(clock, &used) == 0) {
        print_time("converter processor", (double)used.tv_sec + (double)used.tv_nsec * 1e-9);
    }
}

void cli_print_stats(vicino_context *context, pid_t converter, double seconds) {
    vicino_stats stats = {VICINO_SIZED(vicino_stats)};
    vicino_context_stats(context, &stats);
    for (uint64_t i = 0; i < stats.phase_count; i++) {
        print_time(stats.phases[i].phase, stats.phases[i].seconds);
    }
    print_time("total", seconds);
    print_processor_time(stats.serial_seconds);
    print_row("threads", cli_grouped(stats.threads).text);
    print_row("instruction set", stats.isa);
    if (stats.method) {
        print_row("method", stats.method);
        print_row("why", stats.method_reason);
    }
    print_row("distances computed", cli_grouped(stats.distances).text);
    print_row("pages read", cli_grouped(stats.pages_read).text);
    print_row("bytes read", cli_bytes(stats.bytes_read).text);
    print_row("temporary bytes", cli_bytes(stats.temporary_bytes).text);
    print_row("memory budget", cli_bytes(stats.memory).text);
    print_row("peak memory planned", cli_bytes(stats.memory_peak).text);
    print_peak("peak resident memory", "/proc/self/status");
    if (converter) {
        print_converter(converter);
    }
}
