/* The columns of a job's results. Sinks work from this description alone, so a job that gives a new
 * kind of row describes it in its own file. */
#ifndef VC_IO_RESULT_TABLE_H
#define VC_IO_RESULT_TABLE_H

#include "io/source.h"

/* Where in a vicino_results a column's values are. */
typedef enum vc_field {
    VC_FIELD_NONE,
    VC_FIELD_QUERY, /* `ids`, which number the queries */
    VC_FIELD_POINT, /* `ids`, which number the data */
    VC_FIELD_COUNT,
    VC_FIELD_RANK, /* of the neighbour, from 1 */
    VC_FIELD_NEIGHBOR,
    VC_FIELD_DISTANCE,
    /* Each of these is the row's next value. They are in `values`, where integers are exact up to
     * 2^53; but an integer that is the table's `array` is in `classes`, or has a label in `text`.
     */
    VC_FIELD_REAL,
    VC_FIELD_INTEGER,
    VC_FIELD_PAIR, /* for an array: `ids` and `neighbors`, side by side */
    /* These stand for as many columns as the data has, under the data's names. */
    VC_FIELD_COORDINATES,
    VC_FIELD_ID_TEXT,
    VC_FIELD_KEPT_TEXT
} vc_field;

typedef struct vc_result_column {
    vc_field field;
    const char *name;
} vc_result_column;

#define VC_COLUMNS(...) ((const vc_result_column[]){__VA_ARGS__, {VC_FIELD_NONE, NULL}})

typedef struct vc_result_table {
    const char *contents;            /* for messages, such as "neighbours" */
    const vc_result_column *columns; /* of text, from VC_COLUMNS() */
    vc_field array;                  /* what the main array holds; VC_FIELD_REAL for all values */
    bool flat;                       /* a row has one value of each field: arrays have one axis */
    bool ragged;                     /* a query has any number of rows */
    bool has_counts;                 /* in its rows, shown or not: -1 for an id that has no point */
    int64_t least_count;             /* where rows have counts, text leaves out those with less */
    bool missing_is_infinite;        /* a real that does not exist; else it is NaN */
    const struct vc_result_table *with_ids; /* takes its place if the sink is to show the ids */
} vc_result_table;

/* How many columns have this field. */
static inline size_t vc_result_columns(const vc_result_table *table, vc_field field) {
    size_t count = 0;
    for (const vc_result_column *column = table->columns; column->field; column++) {
        count += column->field == field;
    }
    return count;
}

static inline size_t vc_result_values(const vc_result_table *table) {
    return vc_result_columns(table, VC_FIELD_REAL) + vc_result_columns(table, VC_FIELD_INTEGER);
}

/* The data's columns, of coordinates or of text, that a field stands for. */
typedef struct vc_column_range {
    size_t first;
    size_t end;
} vc_column_range;

static inline vc_column_range vc_result_range(const vicino_source *data, vc_field field) {
    switch (field) {
    case VC_FIELD_COORDINATES:
        return (vc_column_range){0, data->dimensions};
    case VC_FIELD_ID_TEXT:
        return (vc_column_range){0, data->has_id_column};
    case VC_FIELD_KEPT_TEXT:
        return (vc_column_range){data->has_id_column, data->text_column_count};
    default:
        return (vc_column_range){0, 1};
    }
}

enum { VC_AXIS_NAME_SIZE = 24 };

/* The name of a coordinate in output, which may be put in `made_up`. */
const char *vc_axis_label(const vicino_source *data, size_t axis, char *made_up);

/* As vicino_sink_column(). The name of an axis that has none may be put in `made_up`. */
bool vc_result_describe(const vc_result_table *table, const vicino_source *data, size_t number,
                        char made_up[VC_AXIS_NAME_SIZE], vicino_result_column *out);

#endif
