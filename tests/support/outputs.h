/* Feeds a sink made-up neighbours, as a join would, and reads back what was written. */
#ifndef TEST_OUTPUTS_H
#define TEST_OUTPUTS_H

#include "io/sink.h"
#include "support/harness.h"

#define OUTPUT(...) (&(vicino_output_options){VICINO_SIZED(vicino_output_options), __VA_ARGS__})

typedef struct made_up_join {
    size_t rows;
    size_t k;
    size_t missing; /* runs are this much narrower than k */
    bool rows_unknown;
    bool any_order;
    bool stops_unfinished;
    int64_t least_neighbor;
    vicino_source *data; /* default: one that has no files */
} made_up_join;

/* Every seventh row has no neighbour in its last place. */
int64_t made_up_neighbor(const made_up_join *join, size_t row, size_t place);
double made_up_distance(const made_up_join *join, size_t row, size_t place);

vicino_status feed_sink(vicino_context *context, vicino_sink *sink, const made_up_join *join);

/* Opens a sink, feeds it and closes it, and checks that it kept to the memory that it asked for. */
vicino_status write_made_up(vicino_context *context, const vicino_output_options *options,
                            const made_up_join *join);

typedef struct file_contents {
    char *bytes; /* with a terminator after them; for free() */
    size_t size;
} file_contents;

file_contents read_whole_file(const char *path);
void write_text_file(const char *path, const char *text);
void assert_file_text(const char *path, const char *text);
void assert_same_files(const char *path, const char *other);

#endif
