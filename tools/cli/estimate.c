#include "estimate.h"

#include <inttypes.h>

#include "text.h"

vicino_status cli_read_jitter(cli_job *job, const cli_settings *settings, vicino_jitter *jitter) {
    *jitter = (vicino_jitter){settings->jitter.values, settings->jitter.count, settings->seed};
    return jitter->seed && !jitter->width_count
               ? cli_misuse(job, "--seed chooses the noise of --jitter: give both, or neither")
               : VICINO_OK;
}

vicino_status cli_open_variables(cli_job *job, const cli_settings *settings,
                                 vicino_information_options *options) {
    vicino_input_options input = settings->input;
    *options = (vicino_information_options){
        VICINO_SIZED(vicino_information_options),
        .x = settings->x_columns,
        .y = settings->y_columns,
        .given = settings->given_columns,
        .k = settings->k,
        .flags = settings->estimate_flags,
        .periods = settings->periods.values,
        .period_count = settings->periods.count,
        .method = settings->method,
    };
    CLI_TRY(cli_read_jitter(job, settings, &options->jitter));
    input.coordinates = VICINO_COORDINATES_LISTED_BY_JOB;
    return vicino_source_open(job->context, settings->operands, 1, &input, &job->data);
}

void cli_print_estimate(const cli_settings *settings, const vicino_estimate *estimate,
                        bool counts_ties) {
    cli_status_clear();
    if (!settings->json) {
        puts(cli_exact(estimate->value).text);
        return;
    }
    printf("{\n  \"value\": %s,\n  \"unit\": \"%s\",\n  \"points\": %" PRIu64
           ",\n  \"duplicates\": %" PRIu64,
           cli_exact(estimate->value).text,
           settings->estimate_flags & VICINO_BITS ? "bits" : "nats", estimate->points,
           estimate->duplicates);
    if (counts_ties) {
        printf(",\n  \"ties\": %" PRIu64, estimate->ties);
    }
    puts("\n}");
}
