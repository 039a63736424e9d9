/* For each point of one file, the 2 nearest points of another, as CSV on standard output. The files
 * may be of any size and in any format that vicino reads. */
#include <stdio.h>
#include <vicino.h>

int main(int argc, char **argv) {
    if (argc != 3) {
        fprintf(stderr, "Usage: join_files DATA QUERIES\n");
        return 2;
    }
    const char *data_path = argv[1];
    const char *query_path = argv[2];
    const vicino_context_options limits = {VICINO_SIZED(vicino_context_options),
                                           .memory = 256 << 20};
    const vicino_knn_options nearest = {VICINO_SIZED(vicino_knn_options), .k = 2};
    vicino_context *context = NULL;
    vicino_source *data = NULL;
    vicino_source *queries = NULL;
    vicino_sink *output = NULL;

    /* VICINO_OK is 0, so the chain stops at the first failure. */
    const int failed = vicino_context_create(&limits, &context) ||
                       vicino_source_open(context, &data_path, 1, NULL, &data) ||
                       vicino_source_open(context, &query_path, 1, NULL, &queries) ||
                       vicino_sink_open(context, NULL, &output) ||
                       vicino_knn(context, data, queries, &nearest, output);
    if (failed) {
        fprintf(stderr, "%s\n", vicino_context_message(context));
    }
    vicino_sink_close(output);
    vicino_source_close(queries);
    vicino_source_close(data);
    vicino_context_destroy(context);
    return failed;
}
