#include "change.h"

#include <inttypes.h>
#include <stdarg.h>

#include "text.h"

static void print_json(const vicino_change *change) {
    printf("{\"added\": %" PRIu64 ", \"first_id\": %" PRIu64 ", \"end_id\": %" PRIu64
           ", \"deleted\": %" PRIu64 ", \"absent\": %" PRIu64 ", \"unknown\": %" PRIu64
           ", \"points\": %" PRIu64 ", \"bytes\": %" PRIu64 ", \"bytes_before\": %" PRIu64 "}\n",
           change->added, change->first_id, change->end_id, change->deleted, change->absent,
           change->unknown, change->points, change->bytes, change->bytes_before);
}

void cli_report_change(const cli_settings *settings, const vicino_change *change,
                       const char *format, ...) {
    if (settings->json) {
        print_json(change);
    } else if (!settings->quiet) {
        char words[256];
        va_list arguments;
        va_start(arguments, format);
        vsnprintf(words, sizeof words, format, arguments);
        va_end(arguments);
        cli_message("%s; %s holds %s in %s", words, settings->operands[0],
                    cli_points(change->points).text, cli_bytes(change->bytes).text);
    }
}
