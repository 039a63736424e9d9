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

    bool summary;
    const char *target;
    const char *query_target;
    uint64_t weights_flag;
    uint64_t pair_count;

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
typedef enum cli_group {
    CLI_NEIGHBORS = 1 << 0,
    CLI_RADII = 1 << 10,
    CLI_JOINING = 1 << 11,
    CLI_BOUNDS = 1 << 12,
    CLI_COUNTING = 1 << 13,
    CLI_SUMMARY = 1 << 17,
    CLI_PREDICTING = 1 << 18,
    CLI_PAIRING = 1 << 19,
    CLI_GENERATOR = 1 << 1,
    CLI_REPLACE = 1 << 2,
    CLI_REPORT = 1 << 3,
    CLI_READING = 1 << 4,
    CLI_COLUMNS = 1 << 14,
    CLI_INPUT = CLI_READING | CLI_COLUMNS,
    CLI_QUERIES = 1 << 5,
    CLI_OUTPUT = 1 << 6,
    CLI_RESULTS = 1 << 7,
    CLI_INDEXING = 1 << 8,
    CLI_PLOTTING = 1 << 25,
    CLI_UPDATE = 1 << 20,
    CLI_SELECTION = 1 << 21,
    CLI_SALVAGE = 1 << 22,
    CLI_EXPORTING = 1 << 23,
    CLI_ESTIMATING = 1 << 27,
    CLI_INFORMATION = 1 << 28,
    CLI_VARIABLES = 1 << 29,
    CLI_SERIES = 1 << 30,
    CLI_COMMON = 1 << 9 /* taken by every command */
} cli_group;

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
const cli_option *cli_next_option(const cli_option *previous, unsigned groups);

/* Completes the library's options from those that imply them, once all are parsed. */
void cli_settle(cli_settings *settings, vicino_context *context);

/* How to read points for a metric. One that the library does not know is for the job to refuse. */
vicino_coordinates cli_coordinates_for(vicino_context *context, const char *metric);

/* The title that help prints above a group. Neighbouring groups may share one. */
const char *cli_group_title(cli_group group);

#endif
