/* Starts a large join, and cancels it from the progress callback once the search begins. From
 * another thread or a signal handler, call vicino_context_cancel() to the same effect. */
#include <stdio.h>
#include <string.h>
#include <vicino.h>

static int stop_at_search(void *user, const vicino_progress *progress) {
    (void)user;
    return strcmp(progress->phase, "searching") == 0;
}

int main(void) {
    const vicino_context_options watched = {VICINO_SIZED(vicino_context_options),
                                            .on_progress = stop_at_search};
    const vicino_generate_options cube = {VICINO_SIZED(vicino_generate_options), .count = 100000,
                                          .dimensions = 3};
    const vicino_output_options file = {VICINO_SIZED(vicino_output_options),
                                        .path = "neighbors.npy"};
    const vicino_knn_options nearest = {VICINO_SIZED(vicino_knn_options), .k = 1000};
    vicino_context *context = NULL;
    vicino_source *points = NULL;
    vicino_sink *output = NULL;

    const int cancelled = vicino_context_create(&watched, &context) == VICINO_OK &&
                          vicino_source_generate(context, &cube, &points) == VICINO_OK &&
                          vicino_sink_open(context, &file, &output) == VICINO_OK &&
                          vicino_knn(context, points, NULL, &nearest, output) == VICINO_CANCELLED;
    if (cancelled) {
        printf("cancelled, so %s was not made\n", file.path);
    } else {
        fprintf(stderr, "%s\n", vicino_context_message(context));
    }
    vicino_sink_close(output);
    vicino_source_close(points);
    vicino_context_destroy(context);
    return !cancelled;
}
