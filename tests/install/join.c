/* A user's program, compiled against the installed header and libraries. */
#include <stdio.h>
#include <vicino.h>

int main(void) {
    static const double coordinates[3][2] = {{0, 0}, {0.75, 1}, {2.25, 3}};
    const vicino_knn_options nearest = {VICINO_SIZED(vicino_knn_options), .k = 1};
    vicino_context *context = NULL;
    vicino_source *points = NULL;
    vicino_sink *output = NULL;

    const int failed =
        vicino_context_create(NULL, &context) ||
        vicino_source_from_array(context, coordinates, 3, 2, VICINO_FLOAT64, &points) ||
        vicino_sink_open(context, NULL, &output) ||
        vicino_knn(context, points, NULL, &nearest, output);
    if (failed) {
        fprintf(stderr, "%s\n", vicino_context_message(context));
    }
    vicino_sink_close(output);
    vicino_source_close(points);
    vicino_context_destroy(context);
    return failed;
}
