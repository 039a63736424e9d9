/* One query at a time on an index of 2-D points, such as the one that updates.c makes. */
#include <inttypes.h>
#include <stdio.h>
#include <vicino.h>

static const double QUERY[2] = {0, 4};

static vicino_status print_nearest(vicino_finder *finder) {
    const vicino_knn_options nearest = {VICINO_SIZED(vicino_knn_options), .k = 1};
    int64_t id = -1;
    double distance = 0;
    const vicino_status status = vicino_finder_knn(finder, QUERY, 2, &nearest, &id, &distance);
    if (status == VICINO_OK) {
        printf("nearest: %" PRId64 " at %g\n", id, distance);
    }
    return status;
}

/* An iterator suits a search that cannot say beforehand how many neighbours it needs. */
static vicino_status print_nearest_even_id(vicino_finder *finder) {
    vicino_iterator *iterator = NULL;
    vicino_status status = vicino_iterator_open(finder, QUERY, 2, NULL, &iterator);
    while (status == VICINO_OK) {
        int64_t id = -1;
        double distance = 0;
        status = vicino_iterator_next(iterator, &id, &distance);
        if (status != VICINO_OK || id < 0) {
            break;
        }
        if (id % 2 == 0) {
            printf("nearest with an even id: %" PRId64 " at %g\n", id, distance);
            break;
        }
    }
    vicino_iterator_close(iterator);
    return status;
}

int main(int argc, char **argv) {
    if (argc != 2) {
        fprintf(stderr, "Usage: single_queries INDEX\n");
        return 2;
    }
    vicino_context *context = NULL;
    vicino_index *index = NULL;
    vicino_finder *finder = NULL;

    /* Threads may share the index. Each needs a context and a finder of its own. */
    const int failed = vicino_context_create(NULL, &context) ||
                       vicino_index_open(context, argv[1], &index) ||
                       vicino_finder_open(context, index, &finder) || print_nearest(finder) ||
                       print_nearest_even_id(finder);
    if (failed) {
        fprintf(stderr, "%s\n", vicino_context_message(context));
    }
    vicino_finder_close(finder);
    vicino_index_close(index);
    vicino_context_destroy(context);
    return failed;
}
