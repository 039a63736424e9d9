/* The sink that turns scores into verdicts for another sink: a flag for each id, or only the ids of
 * the points that stay.
 *
 * It takes one score for each id, in order, with NaN where there is no point. A threshold that
 * depends on all of them is known only at the end, so until then they wait in a temporary file.
 */
#ifndef VC_ANALYSIS_CLOUDS_VERDICT_SINK_H
#define VC_ANALYSIS_CLOUDS_VERDICT_SINK_H

#include "io/sink.h"
#include "storage/temp_file.h"

typedef struct vc_verdict_sink {
    vicino_sink base;
    vicino_sink *target;
    bool drops;
    const double *sigma; /* NULL if any score above 0 is an outlier's */
    /* For the temporary file. It need not be filled in until the sink is planned. */
    const char *directory;

    double threshold; /* these two are results */
    uint64_t outliers;

    vc_temp_file scores;
    struct vc_verdict_worker *workers;
    size_t worker_count;
    double mean;
    double unit; /* of the deviations, so that their squares neither overflow nor vanish */
} vc_verdict_sink;

/* Close it, but not the target, with vicino_sink_close(). */
vc_verdict_sink vc_verdict_sink_to(vicino_sink *target, bool drops, const double *sigma,
                                   const char *directory);

#endif
