/* Turns the neighbours of each query into the rows of a join, and passes those on to a sink. */
#ifndef VC_ANALYSIS_JOIN_MATCH_SINK_H
#define VC_ANALYSIS_JOIN_MATCH_SINK_H

#include "io/sink.h"

/* It takes either a row for each id with its k nearest, or else the matches in order, one a row. A
 * query that has no match then has one at the distance NaN, and an id without a point has none. */
typedef struct vc_match_sink {
    vicino_sink base;
    vicino_sink *target;
    vicino_join_kind how;
    bool is_ragged;

    const vicino_source *queries;
    struct vc_match_rows *buffers;
    uint64_t next_id; /* of ragged matches: the first that has not been seen */
} vc_match_sink;

/* Closing it leaves the target open. */
vc_match_sink vc_match_sink_to(vicino_sink *target, vicino_join_kind how, bool is_ragged);

#endif
