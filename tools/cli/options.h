/* The one table of options, which drives parsing, help, the manual page and the completions, and
 * the settings that it fills in.
 *
 * To add an option, give it a member of cli_settings, unless one of the library's option structs
 * in there has it already, and a row in options.c.
 */
#ifndef CLI_OPTIONS_H
#define CLI_OPTIONS_H

#include <stdbool.h>

#include "values.h"
#include "vicino.h"

/* Zero is the default of every member, as in the library. */
typedef struct cli_settings {
    const char *const *operands;
    size_t operand_count;

    vicino_context_options context;
    vicino_input_options input;
    vicino_output_options output;
    vicino_index_options index;
    vicino_generate_options generate;

    cli_numbers locations;
    cli_numbers scales;
    cli_numbers skews;

    const char *axes;
    const char *title;
    const char *color;
    uint64_t sample;

    cli_numbers periods;
    cli_numbers at;
    cli_numbers min;
    cli_numbers max;
    cli_distance distance; /* of -r or --max-distance: no command has both */
    const char *radius_column;

    uint64_t k;
    const char *method;
    uint64_t strips;
    uint64_t query_flags;
    uint64_t order_flag;
    uint64_t width_flag;
    const char *query_columns;
    const char *query_id;
    const char *query_dataset;

    uint64_t how;
    uint64_t ties_flag;
    const char *keep;
    bool keep_none;

    cli_numbers sigma;
    uint64_t min_neighbors;
    cli_numbers las_class;
    uint64_t drop_flag;
    const char *features;
    cli_numbers viewpoint;

    bool summary;
    cli_id since;
    const char *target;
    const char *query_target;
    uint64_t weights_flag;
    uint64_t pair_count;

    uint64_t min_points;
    uint64_t min_size;
    const char *sizes_path;

    uint64_t estimate_flags;
    cli_numbers jitter;
    uint64_t seed;
    const char *x_columns;
    const char *y_columns;
    const char *given_columns;
    vicino_history_options history;

    uint64_t update_flags;
    const char *ids_path;
    const char *names_path;

    bool force;
    bool json;
    bool stats;
    bool progress;
    bool quiet;
    bool help;
} cli_settings;

/* A command takes whole groups of options. Two groups may use one name for different things, as
 * long as no command takes both. */
typedef uint64_t cli_group;
#define CLI_GROUP(number) ((cli_group)1 << (number))
#define CLI_NEIGHBORS CLI_GROUP(0)
#define CLI_RADII CLI_GROUP(1)
#define CLI_JOINING CLI_GROUP(2)
#define CLI_MATCHING CLI_GROUP(3)
#define CLI_BOUNDS CLI_GROUP(4)
#define CLI_COUNTING CLI_GROUP(5)
#define CLI_SUMMARY CLI_GROUP(6)
#define CLI_PREDICTING CLI_GROUP(7)
#define CLI_PAIRING CLI_GROUP(8)
#define CLI_GENERATOR CLI_GROUP(9)
#define CLI_REPLACE CLI_GROUP(10)
#define CLI_REPORT CLI_GROUP(11)
#define CLI_READING CLI_GROUP(12)
#define CLI_COLUMNS CLI_GROUP(13)
#define CLI_NAMING CLI_GROUP(14)
#define CLI_INPUT (CLI_READING | CLI_COLUMNS | CLI_NAMING)
#define CLI_QUERY_FILE CLI_GROUP(15)
#define CLI_QUERY_NAMING CLI_GROUP(16)
#define CLI_QUERIES (CLI_QUERY_FILE | CLI_QUERY_NAMING)
#define CLI_OUTPUT CLI_GROUP(17)
#define CLI_RESULTS CLI_GROUP(18)
#define CLI_WHOLE_ROWS CLI_GROUP(19)
#define CLI_INDEXING CLI_GROUP(20)
#define CLI_PLOTTING CLI_GROUP(21)
#define CLI_UPDATE CLI_GROUP(22)
#define CLI_SELECTION CLI_GROUP(23)
#define CLI_SALVAGE CLI_GROUP(24)
#define CLI_EXPORTING CLI_GROUP(25)
#define CLI_ESTIMATING CLI_GROUP(26)
#define CLI_INFORMATION CLI_GROUP(27)
#define CLI_VARIABLES CLI_GROUP(28)
#define CLI_CLUSTERING CLI_GROUP(34)
#define CLI_SERIES CLI_GROUP(29)
#define CLI_CLEANING CLI_GROUP(31)
#define CLI_DESCRIBING CLI_GROUP(32)
#define CLI_METHOD CLI_GROUP(33)
#define CLI_COMMON CLI_GROUP(30) /* taken by every command */

typedef struct cli_option {
    const char *name;       /* as typed: "--output", or "-k" */
    const char *value_name; /* NULL for a flag */
    const cli_type *type;
    size_t offset; /* of its member in cli_settings */
    cli_group group;
    const char *help;
    const char *alias; /* a short form, such as "-o" */
    bool required;
    const char *words; /* for shells to offer, as "a|b", where value_name does not list them */
} cli_option;

/* The next option in any of `groups` after `previous`, or the first after NULL. */
const cli_option *cli_next_option(const cli_option *previous, cli_group groups);

/* Completes the library's options from those that imply them, once all are parsed. */
void cli_settle(cli_settings *settings, vicino_context *context);

/* How to read points for a metric. One that the library does not know is for the job to refuse. */
vicino_coordinates cli_coordinates_for(vicino_context *context, const char *metric);

/* The title that help prints above a group. Neighbouring groups may share one. */
const char *cli_group_title(cli_group group);

#endif
