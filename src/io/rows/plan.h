/* Settles what outputs of whole rows will hold, and refuses what they cannot, before any work. */
#ifndef VC_IO_ROWS_PLAN_H
#define VC_IO_ROWS_PLAN_H

#include "io/rows/columns.h"
#include "io/write/cell.h"
#include "io/write/format.h"

typedef struct vc_new_column {
    const char *name;
    vc_type type;
} vc_new_column;

/* What a job adds to the rows. */
typedef struct vc_rows_request {
    vicino_source *input;
    vicino_source *data; /* whose matching row gives cells, or NULL */
    const char *keep;    /* as in vicino_join_options */
    bool has_rank;
    const vc_new_column *values;
    size_t value_count;
    /* If not NULL, LAS gets no new column: a point whose one value is above 0 gets this class. */
    const uint64_t *las_class;
    /* Unless each row is sure to come back just once: the option that is the cause. */
    const char *reshaped_by;
} vc_rows_request;

/* The format of one output. */
typedef struct vc_rows_target {
    const vc_format *format;
    bool compressed;
    vc_cell_style style; /* these three are of text */
    char decimal;
    bool has_header;
} vc_rows_target;

/* The files of the input, or of the data. */
typedef struct vc_rows_side {
    vc_table *leader;  /* the columns of the first that has any, with types that suit them all */
    bool by_reference; /* as in vc_row_store */
} vc_rows_side;

typedef struct vc_rows_plan {
    /* Set by its owner. */
    vicino_context *ctx;
    vc_rows_request request;
    const vicino_output_options *options;
    bool is_directory;
    const vc_format *format; /* NULL if each output has that of its input */
    bool compressed;

    vc_rows_target first; /* every output takes the data's cells as this one does */
    bool has_mixed_targets;
    bool has_point_clouds; /* some output is LAS or PLY */
    vc_rows_side input;
    vc_rows_side data;
    vc_selection kept;     /* of the data's leader */
    vc_table *taken;       /* the names that the input has */
    const char **taken_in; /* for each, the first file that has it */
    vc_table *added;       /* the kept columns, any rank, and the values */
    size_t kept_size;      /* of those as a binary record; see vc_rows_plan_numbers() */
    size_t added_size;
} vc_rows_plan;

/* The columns that LAS output gains. */
static inline uint32_t vc_las_added_count(const vc_rows_plan *plan) {
    return plan->request.las_class ? 0 : plan->added->column_count;
}

/* The sources have had their columns chosen, and are unread. Close it even after a failure. */
vicino_status vc_rows_plan_make(vc_rows_plan *plan);
void vc_rows_plan_close(vc_rows_plan *plan);

/* That of the output which an input file goes to. */
vicino_status vc_rows_target_of(const vc_rows_plan *plan, const char *name, const char *format,
                                const vc_row_form *form, vc_rows_target *target);

/* Whether a file of this name is compressed again when it is written in its own format. */
bool vc_keeps_zstd(const char *name);

/* The columns of an output's first input that no new one overwrites. */
vicino_status vc_rows_select_shown(const vc_rows_plan *plan, const vc_table *leader,
                                   vc_selection *shown);

/* Describes a column as the next number in a record of `*size` bytes, in a binary format. */
vc_column vc_as_number(const vc_table *table, uint32_t column, vc_format_kind kind,
                       bool may_be_missing, size_t *size);

/* Gives the added columns their types and offsets in a binary record. */
void vc_rows_plan_numbers(vc_rows_plan *plan, bool has_unmatched);

#endif
