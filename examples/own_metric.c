/* A metric of the program's own: the distance by rail, where every line runs through the origin. */
#include <math.h>
#include <stdio.h>
#include <vicino.h>

/* Called from several threads at once, so it changes nothing. */
static double by_rail(void *user, const double *a, const double *b, size_t dimensions) {
    (void)user;
    double through_origin = 0;
    int differs = 0;
    for (size_t i = 0; i < dimensions; i++) {
        through_origin += fabs(a[i]) + fabs(b[i]);
        differs |= a[i] != b[i];
    }
    return differs ? through_origin : 0;
}

int main(void) {
    static const double stations[3][2] = {{1, 0}, {5, 5}, {5, 6}};
    const vicino_index_options space = {VICINO_SIZED(vicino_index_options),
                                        .metric = "custom:rail"};
    const vicino_knn_options nearest = {VICINO_SIZED(vicino_knn_options), .k = 1, .index = &space};
    vicino_context *context = NULL;
    vicino_source *points = NULL;
    vicino_sink *output = NULL;

    const int failed = vicino_context_create(NULL, &context) ||
                       vicino_context_set_metric(context, "rail", by_rail, NULL) ||
                       vicino_source_from_array(context, stations, 3, 2, VICINO_FLOAT64, &points) ||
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
