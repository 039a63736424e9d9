#include "progress.h"

#include <math.h>
#include <string.h>

#include "console.h"
#include "text.h"

/* In seconds. A job shorter than the first shows no bar; a rate means little before the second. */
static const double BAR_DELAY = 0.2;
static const double RATE_DELAY = 0.05;
static const double LINE_INTERVAL = 5;

enum { LINE_SIZE = 160, NARROWEST_BAR = 8, WIDEST_BAR = 40, ROOM_FOR_TEXT = 56 };

static double fraction_done(const vicino_progress *progress) {
    return fmin(1, (double)progress->done / (double)progress->total);
}

/* Such as " 42%  4.2M rows  8.1M/s  0:01 left". A total is only an estimate for some input. */
static void describe(char text[LINE_SIZE], const vicino_progress *progress) {
    int length = 0;
    if (progress->total) {
        length += sprintf(text, "%3d%%  ", (int)(100 * fraction_done(progress)));
    }
    length += sprintf(text + length, "%s rows", cli_rounded((double)progress->done).text);
    if (progress->done == 0 || progress->seconds < RATE_DELAY) {
        return;
    }
    const double rate = (double)progress->done / progress->seconds;
    length += sprintf(text + length, "  %s/s", cli_rounded(rate).text);
    if (progress->total >= progress->done) {
        const double left = (double)(progress->total - progress->done) / rate;
        sprintf(text + length, "  %s left", cli_clock(ceil(left)).text);
    } else {
        sprintf(text + length, "  %s so far", cli_clock(progress->seconds).text);
    }
}

static void draw_bar(const vicino_progress *progress) {
    char bar[WIDEST_BAR + sizeof "[] "] = "";
    const size_t columns = cli_status_width();
    if (progress->total && columns >= ROOM_FOR_TEXT + NARROWEST_BAR) {
        const size_t room = columns - ROOM_FOR_TEXT;
        const size_t width = room < WIDEST_BAR ? room : WIDEST_BAR;
        bar[0] = '[';
        memset(bar + 1, '-', width);
        memset(bar + 1, '#', (size_t)(fraction_done(progress) * (double)width));
        memcpy(bar + 1 + width, "] ", sizeof "] ");
    }
    char text[LINE_SIZE];
    describe(text, progress);
    char line[2 * LINE_SIZE];
    snprintf(line, sizeof line, "%-9s %s%s", progress->phase, bar, text);
    cli_status_show(line);
}

/* Any other phase may write results, as may those that later versions of the library add. */
static bool precedes_results(const char *phase) {
    return strcmp(phase, "reading") == 0 || strcmp(phase, "dividing") == 0 ||
           strcmp(phase, "building") == 0;
}

void cli_progress_report(cli_progress *display, const vicino_progress *progress) {
    if (progress->seconds == 0 || progress->seconds < display->reported_seconds) {
        display->earlier_seconds += display->reported_seconds;
        display->next_line = 0;
    }
    display->reported_seconds = progress->seconds;

    if (display->yields_to_results && !precedes_results(progress->phase)) {
        cli_status_clear();
    } else if (display->as_bar) {
        if (display->earlier_seconds + progress->seconds >= BAR_DELAY) {
            draw_bar(progress);
        }
    } else if (progress->seconds >= display->next_line) {
        char text[LINE_SIZE];
        describe(text, progress);
        cli_message("%s %s", progress->phase, text);
        display->next_line = progress->seconds + LINE_INTERVAL;
    }
}
