/* Points from an array, and each one's 2 nearest neighbours to a callback. */
#include <inttypes.h>
#include <stdio.h>
#include <vicino.h>

/* Gets the rows in order, a run at a time. They are valid only during the call. */
static int print_rows(void *stream, const vicino_results *results) {
    for (size_t row = 0; row < results->rows; row++) {
        fprintf(stream, "point %" PRId64 ":", results->ids[row]);
        for (size_t i = row * results->width; i < (row + 1) * results->width; i++) {
            fprintf(stream, " %" PRId64 " at %g;", results->neighbors[i], results->distances[i]);
        }
        fputc('\n', stream);
    }
    return ferror(stream); /* nonzero cancels the job */
}

int main(void) {
    static const double coordinates[4][2] = {{0, 0}, {3, 4}, {3, 0}, {9, 12}};
    const vicino_knn_options nearest = {VICINO_SIZED(vicino_knn_options), .k = 2};
    vicino_context *context = NULL;
    vicino_source *points = NULL;
    vicino_sink *output = NULL;

    /* With no queries, the points are joined with themselves. */
    const int failed =
        vicino_context_create(NULL, &context) ||
        vicino_source_from_array(context, coordinates, 4, 2, VICINO_FLOAT64, &points) ||
        vicino_sink_from_callback(context, print_rows, stdout, &output) ||
        vicino_knn(context, points, NULL, &nearest, output);
    if (failed) {
        fprintf(stderr, "%s\n", vicino_context_message(context));
    }
    vicino_sink_close(output);
    vicino_source_close(points);
    vicino_context_destroy(context);
    return failed;
}
