/* Fetches the kept cells of the data's matching rows, without a random read for any.
 *
 * The cells of those rows are first encoded as the output will have them. If they fit in memory,
 * they are then looked up by the row's id. Otherwise it takes two distribution sorts: the matches
 * are partitioned by the data's id and meet their cells a window at a time, and those are
 * partitioned by the number of the answer that wants them.
 */
#ifndef VC_IO_ROWS_FETCH_H
#define VC_IO_ROWS_FETCH_H

#include "io/rows/answers.h"
#include "io/rows/plan.h"
#include "io/rows/store.h"
#include "storage/string_reorder.h"

/* Zeroed, there is nothing to fetch. */
typedef struct vc_fetched {
    vc_string_reorder cells;
    bool is_by_answer; /* its keys number the answers, and its window has to be moved on */
    size_t usual_size;
    bool guessed_encoding;
} vc_fetched;

/* Unless rows are very long. */
#define VC_FETCH_LEAST_MEMORY (2 * VC_MIB)

/* Optional, and first: notes which of the data's `ids` are matched, if that is worth while and fits
 * in `spare` bytes. Otherwise every row is encoded. */
vicino_status vc_mark_matched(vc_row_store *data, uint64_t ids, const vc_answers *answers,
                              size_t spare);

/* Leaves `kept_free` of the budget. Destroy `fetched->cells` even after a failure. */
vicino_status vc_fetch(const vc_rows_plan *plan, const vc_row_store *data,
                       const vc_answers *answers, size_t kept_free, vc_fetched *fetched);

#endif
