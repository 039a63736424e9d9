/* The sink that writes an input's whole rows, with a job's results as new columns at the end.
 *
 * While the job runs, the sources note where their rows are, and the results go to a temporary file
 * as answers. When it finishes, and the search has given back its memory, the data's cells are
 * fetched, and the answers are merged with the rows into one output or a directory of them.
 */
#ifndef VC_IO_ROWS_SINK_H
#define VC_IO_ROWS_SINK_H

#include "io/rows/plan.h"
#include "io/sink.h"

/* Takes the place of `given` if that is a sink of files, and otherwise sets `*sink` to NULL. The
 * request's strings and columns must outlive it. Close it even after a failure.
 *
 * Each row of results is one of the output. It has `ids`, `neighbors` if the request has data, and
 * the values in `distances`, `classes` or `values`. They are missing where the neighbour is -1, or
 * any count is. A count of -1 for an id of an index leaves the row out, as the index has none. */
vicino_status vc_rows_sink_open(vicino_sink *given, const vc_rows_request *request,
                                vicino_sink **sink);

#endif
