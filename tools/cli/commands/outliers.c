#include <inttypes.h>
#include <math.h>

#include "command.h"
#include "text.h"

static void report_count(const vicino_outlier_report *found) {
    const char *plural = cli_plural(found->outliers);
    if (isnan(found->threshold)) {
        cli_message("%" PRIu64 " outlier%s among %" PRIu64 " points", found->outliers, plural,
                    found->points);
    } else {
        cli_message("%" PRIu64 " outlier%s among %" PRIu64 " points; threshold %.9g",
                    found->outliers, plural, found->points, found->threshold);
    }
}

static vicino_status run(cli_job *job, const cli_settings *settings) {
    const cli_numbers *class = &settings->las_class;
    const double number = class->count ? class->values[0] : 0;
    if (class->count > 1 || !(number >= 0 && number <= UINT8_MAX) || number != floor(number)) {
        return cli_misuse(job, "--class takes one whole number from 0 to 255");
    }
    if (settings->sigma.count > 1) {
        return cli_misuse(job, "--sigma takes one number, with . as its decimal mark");
    }
    const uint64_t las_class = (uint64_t)number;
    const vicino_outlier_options options = {
        VICINO_SIZED(vicino_outlier_options),
        .k = settings->k,
        .sigma = settings->sigma.count ? settings->sigma.values : NULL,
        .radius = cli_distance_or_null(job, settings),
        .min_neighbors = settings->min_neighbors,
        .flags = settings->drop_flag,
        .las_class = class->count ? &las_class : NULL,
        .index = &settings->index,
        .method = settings->method,
        .strips = settings->strips,
    };
    vicino_outlier_report found = {VICINO_SIZED(vicino_outlier_report)};
    CLI_TRY(cli_open_sink(job, settings));
    CLI_TRY(cli_open_files(job, settings));
    CLI_TRY(vicino_outliers(job->context, job->data, &options, job->sink, &found));
    if (!settings->quiet) {
        report_count(&found);
    }
    return VICINO_OK;
}

const cli_command CLI_OUTLIERS = {
    .name = "outliers",
    .summary = "Mark or drop the stray points of a cloud",
    .description =
        "Writes the rows of each FILE with a column outlier, of 0 or 1; in LAS, an outlier gets "
        "class 7 instead. A point is an outlier if its mean distance to its K nearest others is "
        "unusually large, or with -r, if too few others are near. The files are one cloud, so "
        "tiles have no seams, and a directory gets one output for each. Standard error gets the "
        "count and the threshold.",
    .operands = {"FILE..."},
    .groups = CLI_CLEANING | CLI_METHOD | CLI_READING | CLI_COLUMNS | CLI_OUTPUT | CLI_WHOLE_ROWS |
              CLI_INDEXING,
    .examples =
        {
            {"A flag for each point", "vicino outliers points.npy -o flags.npy"},
            {"Only the other points, by a milder rule",
             "vicino outliers points.npy -k 20 --sigma 3 --drop -o clean.ply"},
            {"Points with fewer than 4 others within 0.1",
             "vicino outliers points.vic -r 0.1 --min-neighbors 4 -o marked.csv"},
        },
    .run = run,
};
