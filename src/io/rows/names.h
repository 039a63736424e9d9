/* Gives the new columns names that the input does not have. */
#ifndef VC_IO_ROWS_NAMES_H
#define VC_IO_ROWS_NAMES_H

#include "io/rows/plan.h"

/* Fills in `plan->added`. One of its names is in `plan->taken` only if that is to be overwritten.
 */
vicino_status vc_name_new_columns(vc_rows_plan *plan);

#endif
