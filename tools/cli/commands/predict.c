/* classify and regress, which differ only in the call that they make and the score that it gives.
 */
#include <inttypes.h>

#include "command.h"

typedef vicino_status (*predict_fn)(vicino_context *context, vicino_source *data,
                                    vicino_source *queries, const vicino_predict_options *options,
                                    vicino_sink *sink, vicino_score *score);

static vicino_status predict(cli_job *job, const cli_settings *settings, predict_fn call,
                             vicino_score *score) {
    const bool skips = settings->input.flags & VICINO_SKIP_INVALID;
    const vicino_predict_options options = {
        VICINO_SIZED(vicino_predict_options),
        .k = settings->k,
        .flags = settings->query_flags | settings->weights_flag |
                 (skips ? VICINO_SKIP_INVALID_TARGETS : 0),
        .targets.column = settings->target,
        .truth.column = settings->query_target,
        .decimal = settings->input.decimal,
        .max_distance = cli_distance_or_null(job, settings),
        .index = &settings->index,
        .method = settings->method,
        .strips = settings->strips,
    };
    CLI_TRY(cli_open_sink(job, settings));
    CLI_TRY(cli_open_data_and_queries(job, settings));
    CLI_TRY(call(job->context, job->data, job->queries, &options, job->sink, score));
    const uint64_t unscored = score->predicted - score->scored;
    if (unscored > 0 && (score->scored > 0 || settings->query_target) && !settings->quiet) {
        cli_message("warning: the score leaves out %" PRIu64 " %s whose true value is missing or "
                    "invalid",
                    unscored, unscored == 1 ? "query" : "queries");
    }
    return VICINO_OK;
}

static const char *kind_of_score(const cli_job *job, const cli_settings *settings) {
    return job->queries || settings->query_flags & VICINO_INCLUDE_SELF ? "" : "leave-one-out ";
}

static vicino_status classify(cli_job *job, const cli_settings *settings) {
    vicino_score score = {VICINO_SIZED(vicino_score)};
    CLI_TRY(predict(job, settings, vicino_classify, &score));
    if (score.scored > 0 && !settings->quiet) {
        cli_message("%saccuracy %.6g (%" PRIu64 " of %" PRIu64 ")", kind_of_score(job, settings),
                    score.accuracy, score.correct, score.scored);
    }
    return VICINO_OK;
}

static vicino_status regress(cli_job *job, const cli_settings *settings) {
    vicino_score score = {VICINO_SIZED(vicino_score)};
    CLI_TRY(predict(job, settings, vicino_regress, &score));
    if (score.scored > 0 && !settings->quiet) {
        cli_message("%sRMSE %.9g, mean absolute error %.9g (%" PRIu64 " %s)",
                    kind_of_score(job, settings), score.rmse, score.mae, score.scored,
                    score.scored == 1 ? "query" : "queries");
    }
    return VICINO_OK;
}

enum {
    GROUPS = CLI_NEIGHBORS | CLI_JOINING | CLI_PREDICTING | CLI_INPUT | CLI_QUERIES | CLI_OUTPUT |
             CLI_INDEXING
};

#define SHARED_DESCRIPTION                                                                         \
    "Without QUERIES, each point of DATA is predicted from the others. The target is never a "     \
    "coordinate, and --skip-invalid also leaves out points that have none. CSV output has the "    \
    "columns query,prediction. Where the true values are known, "

const cli_command CLI_CLASSIFY = {
    .heading = "Predict and estimate",
    .name = "classify",
    .summary = "Predict a class by the vote of the k nearest neighbours",
    .description = "Gives each query the most common --target among its K nearest points of DATA. "
                   "A tie goes to the class with the nearest member. " SHARED_DESCRIPTION
                   "the accuracy goes to standard error.",
    .operands = {"DATA", "[QUERIES]"},
    .groups = GROUPS,
    .examples =
        {
            {"Leave-one-out accuracy", "vicino classify samples.csv --target kind -k 5"},
            {"The class at one place, with nearer neighbours counting more",
             "vicino classify samples.csv --at 0.5,0.5 --target kind -k 9 --weights distance"},
        },
    .run = classify,
};

const cli_command CLI_REGRESS = {
    .name = "regress",
    .summary = "Predict a number by the mean of the k nearest neighbours",
    .description = "Gives each query the mean --target of its K nearest points of "
                   "DATA. " SHARED_DESCRIPTION "the root mean square error goes to standard error.",
    .operands = {"DATA", "[QUERIES]"},
    .groups = GROUPS,
    .examples =
        {
            {"Leave-one-out error, with the axes on one scale",
             "vicino regress samples.csv --target weight -k 5 --standardize"},
            {"The third column from the other two, as an array",
             "vicino regress points.npy --target 3 -k 4 -o heights.npy"},
        },
    .run = regress,
};
