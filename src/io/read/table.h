/* One open points file, seen as a table of named and typed columns.
 *
 * A format's open function reads the header, describes the columns and installs a row reader:
 * formats/records.h for binary records, csv/rows.h for lines of text. formats/source_from_table.c
 * does both for a caller's table. columns/columns.h then chooses among the columns, and the row
 * reader delivers the chosen ones in batches, with invalid points left out.
 */
#ifndef VC_IO_READ_TABLE_H
#define VC_IO_READ_TABLE_H

#include "io/read/csv/cells.h"
#include "io/read/phrase.h"
#include "io/source.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the readers assume little-endian loads");

enum { VC_MAX_COLUMNS = 65536, VC_MAX_TEXT_COLUMNS = 1024, VC_UNUSED = -1 };

/* The most bytes in the header or in one record of a binary file. */
#define VC_MAX_HEADER VC_MIB
#define VC_MAX_RECORD VC_MIB

/* Ordered: float32 holds every value of the types up to VC_F32, and numbers end at VC_F64. */
typedef enum vc_type {
    VC_I8,
    VC_U8,
    VC_I16,
    VC_U16,
    VC_F16,
    VC_F32,
    VC_I32,
    VC_U32,
    VC_I64,
    VC_U64,
    VC_F64,
    VC_CHARS,  /* 8-bit text; in a record, padded with zeros */
    VC_UCS4,   /* 32-bit text, padded with zeros */
    VC_OPAQUE, /* neither a number nor text */
    VC_LIST    /* a count, and that many values */
} vc_type;

/* What the cells of a column of text hold, by its first rows; see csv/notation.h. */
typedef enum vc_holds { VC_HOLDS_OTHER, VC_HOLDS_ANGLES, VC_HOLDS_WKT, VC_HOLDS_PAIRS } vc_holds;

enum { VC_MOST_PARTS = 3 };

typedef struct vc_column {
    vc_type type;
    uint32_t name;      /* an offset into the table's names; 0 when it has none */
    uint32_t field;     /* likewise, in a converted table: the Arrow field that it comes from */
    int32_t coordinate; /* its index among the chosen coordinates, or VC_UNUSED */
    int32_t text;       /* its index among the id and kept columns, or VC_UNUSED */
    bool counts_rows;   /* the first rows hold 0, 1, 2... or 1, 2, 3... */
    bool fractional;    /* the first rows hold a number that is not whole */
    bool empty;         /* the first rows hold nothing */
    vc_holds holds;

    /* Where it holds points; see columns/point_column.h: */
    uint32_t point_dimensions;
    uint32_t srid;       /* 0 if they name none */
    float reach[2];      /* the greatest magnitudes of their first two values */
    uint32_t first_part; /* 0 until it has been chosen */
    uint32_t whole;      /* in a part, the column that it is a part of */

    /* In a binary record: */
    bool big_endian;
    uint32_t offset;
    uint32_t size;
    uint8_t bits;       /* if not 0, the value is only this many bits of one byte */
    uint8_t lowest_bit; /* of those */
    double scale;       /* if not 0, the value is stored * scale + shift */
    double shift;
    vc_type count_type; /* of a list, whose count alone is in the record */
    uint32_t item_size;
} vc_column;

typedef struct vc_batch vc_batch; /* see batch.h */
typedef struct vc_table vc_table;

typedef struct vc_row_reader {
    bool counts_lines;
    /* The batch belongs to the reader, and is valid until its next call. NULL at the end. */
    vicino_status (*read)(vc_table *table, vc_batch **batch);
    void (*release)(vc_table *table); /* frees what the state points to */
    /* Optional, and as in vc_source_ops. `first` counts from the next row, and the points come at
     * the start of `scratch`. */
    vc_row_access (*row_access)(const vc_table *table);
    vicino_status (*read_at)(const vc_table *table, uint64_t first, size_t count, char *scratch);
    vicino_status (*pass_rows)(vc_table *table);
} vc_row_reader;

/* Which of its columns' types a table declares. The others are guesses from its first rows. */
typedef enum vc_typing { VC_TYPED, VC_TYPED_NUMBERS, VC_UNTYPED } vc_typing;

/* How to take a row of the table apart when it is read a second time. */
typedef struct vc_row_form {
    bool is_assembled;    /* the stream does not hold the rows, so the reader must hand them over */
    uint32_t record_size; /* 0 for lines of text */
    const struct vc_record_detail *details; /* as in vc_record_layout */
    vc_dialect dialect;
    bool no_quotes;
    bool has_header;
    bool has_count; /* a line with the number of rows comes before them */
    bool is_mesh;   /* other elements of the file refer to the rows by number */
    vc_typing typing;
} vc_row_form;

/* What its points are to a job, which decides the options that advice may name. */
typedef enum vc_table_use { VC_DATA, VC_QUERIES, VC_APPENDED } vc_table_use;

struct vc_table {
    vicino_context *ctx;
    const char *name;
    const vicino_input_options *options;
    const struct vc_target_request *wanted_target; /* or NULL */
    vc_table_use part;
    vc_stream *stream;
    struct vc_row_store *row_store; /* is told where its rows are, unless it is NULL */

    /* Set by the format. */
    const char *format; /* static: its name for --format, such as "csv" or "laz" */
    /* Of a converted table: where the converter finds the file while `stream` is open. */
    const char *converted_path;
    bool is_vague; /* it has no row to show how long its lists are, or whether there is a z */
    uint32_t hidden_count; /* its columns, once it is taken to have none for that reason */
    const char *crs;       /* the name of its reference system, or NULL */
    uint32_t
        declared_axes; /* so many first columns are a geometry's, and the default coordinates */
    vc_column *columns;
    uint32_t column_count; /* 0 for an empty file that does not say */
    char *names;           /* NULL when no column has one */
    size_t names_size;
    bool guessed_encoding; /* of a name */
    bool decimal_comma;
    bool evident_columns; /* the format itself says that x, y and z are the coordinates */
    bool in_degrees;      /* and that x is a longitude and y a latitude */
    uint64_t rows;        /* VC_UNKNOWN unless the file states it */
    uint64_t likely_rows; /* an estimate where it does not; 0 without one */
    vc_phrase remark;     /* on how the file was understood, if the user should know */
    const vc_row_reader *reader;
    vc_row_form form;
    void *state;        /* the reader's; freed with the table */
    size_t read_memory; /* what the reader will allocate */

    /* Set by the choice of columns. */
    vicino_dtype dtype;
    bool geographic; /* these three are as in vicino_source; see also vc_angle_of() */
    bool celestial;
    vc_reordering reordering;
    bool is_matched;     /* their names paired the coordinates with those of other points */
    bool all_numbers;    /* the coordinates are just the columns that hold numbers */
    uint32_t part_count; /* the columns beyond `column_count` */
    uint32_t dimensions;
    uint32_t text_count;
    bool has_target;
    uint32_t target; /* its column */
    uint32_t coordinates[VICINO_MAX_DIMENSIONS];
    uint32_t texts[VC_MAX_TEXT_COLUMNS];
    vc_phrase choice; /* what was taken, if that was a choice */
    vicino_notice_kind choice_kind;

    /* What a valid point is; set by vc_table_limit(). */
    double greatest_magnitude;
    int32_t latitude; /* the coordinate that ends at the poles, or VC_UNUSED */
    bool needs_direction;
};

void vc_table_close(vc_table *table);

/* A table with no rows, whose columns are the coordinates of some points, so that a list of those
 * reads just as --columns does. `names` may be NULL. Close the table even after a failure. */
vicino_status vc_table_of_coordinates(vicino_context *ctx, const char *name,
                                      const char *const *names, size_t count, vc_table **table);

/* A source over one table that has no file. It takes over the table, even on failure. */
vicino_status vc_source_adopt_table(vc_table *table, const vicino_input_options *options,
                                    vicino_source **source);

/* The row reader for a table whose columns are set, and whose rows `read` supplies. `release`, if
 * not NULL, is called when the table is closed, or at once on failure. */
vicino_status vc_read_as_supplied(vc_table *table, vicino_read_table_fn read, void *user,
                                  void (*release)(void *user));

/* Fails with VICINO_ERROR_INPUT and a message that follows the file's name. */
#define vc_refuse(table, format, ...)                                                              \
    vc_fail((table)->ctx, VICINO_ERROR_INPUT, "%s" format, (table)->name, __VA_ARGS__)

/* Appends a column. `name` may be empty. */
vicino_status vc_table_add(vc_table *table, vc_column column, vc_bytes name);

vicino_status vc_table_name(vc_table *table, uint32_t column, vc_bytes name);

/* Appends the `count` columns of a matrix, which have no names and lie side by side. */
vicino_status vc_table_add_matrix(vc_table *table, vc_column first, uint64_t count);

/* "" when the column has no name. */
static inline const char *vc_column_name(const vc_table *table, size_t column) {
    return table->names ? table->names + table->columns[column].name : "";
}

/* The column's name, or else its number from 1, for messages. */
vc_excerpt vc_column_label(const vc_table *table, size_t column);

static inline const char *vc_columns_option(const vc_table *table) {
    return table->part == VC_QUERIES ? "--query-columns" : "--columns";
}

static inline bool vc_holds_points(const vc_column *column) {
    return column->holds == VC_HOLDS_WKT || column->holds == VC_HOLDS_PAIRS;
}

/* The column of the file whose cells give this one: itself, unless it is a part of a point. */
static inline uint32_t vc_cell_of(const vc_table *table, uint32_t column) {
    return column < table->column_count ? column : table->columns[column].whole;
}

/* Whether it is a column of points that gives coordinates. */
static inline bool vc_gives_parts(const vc_table *table, const vc_column *column) {
    return column->first_part && table->columns[column->first_part].coordinate != VC_UNUSED;
}

static inline void vc_swap_coordinate_pair(vc_table *table) {
    const uint32_t first = table->coordinates[0];
    table->coordinates[0] = table->coordinates[1];
    table->coordinates[1] = first;
}

static inline bool vc_type_is_number(vc_type type) {
    return type <= VC_F64;
}

/* Of a number. */
uint32_t vc_type_size(vc_type type);

static inline bool vc_skips_invalid(const vc_table *table) {
    return table->options->flags & VICINO_SKIP_INVALID;
}

/* The bytes that a row reader may spend on its buffers. */
size_t vc_read_allowance(const vicino_context *ctx);

#endif
