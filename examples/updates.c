/* Builds an index, appends to it, deletes from it, and joins what is left with itself. */
#include <inttypes.h>
#include <stdio.h>
#include <vicino.h>

static int build_and_update(vicino_context *context, const char *path) {
    static const double first[3][2] = {{0, 0}, {3, 4}, {3, 0}};
    static const double later[2][2] = {{9, 12}, {0, -2}};
    static const int64_t unwanted[1] = {2};
    vicino_source *built = NULL;
    vicino_source *appended = NULL;
    vicino_change change = {VICINO_SIZED(vicino_change)};

    /* Each update is atomic, and durable once it returns. */
    const int failed = vicino_source_from_array(context, first, 3, 2, VICINO_FLOAT64, &built) ||
                       vicino_build(context, path, built, NULL, 0) ||
                       vicino_source_from_array(context, later, 2, 2, VICINO_FLOAT64, &appended) ||
                       vicino_append(context, path, appended, 0, NULL) ||
                       vicino_delete(context, path, unwanted, 1, 0, NULL) ||
                       vicino_compact(context, path, 0, &change);
    if (!failed) {
        fprintf(stderr, "%s has %" PRIu64 " points\n", path, change.points);
    }
    vicino_source_close(appended);
    vicino_source_close(built);
    return failed;
}

/* Points keep their ids through every update, so id 2 is missing from the output. */
static int join(vicino_context *context, const char *path) {
    const vicino_knn_options nearest = {VICINO_SIZED(vicino_knn_options), .k = 1};
    vicino_index *index = NULL;
    vicino_source *points = NULL;
    vicino_sink *output = NULL;

    const int failed = vicino_index_open(context, path, &index) ||
                       vicino_source_from_index(context, index, &points) ||
                       vicino_sink_open(context, NULL, &output) ||
                       vicino_knn(context, points, NULL, &nearest, output);
    vicino_sink_close(output);
    vicino_source_close(points);
    vicino_index_close(index);
    return failed;
}

int main(int argc, char **argv) {
    if (argc != 2) {
        fprintf(stderr, "Usage: updates NEW_INDEX\n");
        return 2;
    }
    vicino_context *context = NULL;
    const int failed = vicino_context_create(NULL, &context) ||
                       build_and_update(context, argv[1]) || join(context, argv[1]);
    if (failed) {
        fprintf(stderr, "%s\n", vicino_context_message(context));
    }
    vicino_context_destroy(context);
    return failed;
}
