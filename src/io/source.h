/* The interface that every stream of points implements. An implementation embeds a vicino_source as
 * its first member.
 *
 * Blocks may hold any bit patterns: the loader refuses invalid points for the sources that have no
 * better way to name the row.
 */
#ifndef VC_IO_SOURCE_H
#define VC_IO_SOURCE_H

#include <sys/types.h>

#include "base/context.h"

/* Borrowed from the source until its next read. */
typedef struct vc_point_block {
    size_t count;            /* 0 only at the end of the stream */
    const void *coordinates; /* [count][dimensions] of the source's dtype, aligned for it */
    uint64_t first_id;       /* the rows' ids count up from it, unless `ids` is set */
    const uint64_t *ids;     /* ascending; set where rows were skipped */
    /* The cells of the source's text columns, in UTF-8, back to back and without terminators. Cell
     * i of [count][text_column_count] ends at text_ends[i] and begins where cell i - 1 ends. */
    const char *text;
    const uint32_t *text_ends;
} vc_point_block;

/* The next rows, if read_at() can give them: the rest of an array, or of the current file. */
typedef struct vc_row_access {
    uint64_t rows;       /* 0 if it cannot */
    size_t scratch_size; /* that it needs for each */
} vc_row_access;

typedef struct vc_source_ops {
    /* Called from the job's first thread while no others run, so it may use vc_parallel(). The
     * buffers that it needs are freed when it reports the end. */
    vicino_status (*read)(vicino_source *source, vc_point_block *block);
    /* Frees the source. */
    void (*close)(vicino_source *source);
    /* Optional: whether the source reads this file, or a directory that holds it. */
    bool (*reads_file)(const vicino_source *source, dev_t device, ino_t inode);
    /* Optional: goes back to the first point, which lets the source serve another job. */
    void (*restart)(vicino_source *source);
    /* Three optional ones, for before or between reads. Any threads may call read_at() for the rows
     * that open_rows() offers. It gives coordinates to a block that has its count and first id. It
     * fails with VICINO_ERROR_INPUT if a row needs a closer look, and leaves the source as it was.
     * After pass_rows(), read() goes on behind those rows. */
    vicino_status (*open_rows)(vicino_source *source, vc_row_access *access);
    vicino_status (*read_at)(const vicino_source *source, vc_point_block *block, char *scratch);
    vicino_status (*pass_rows)(vicino_source *source);
} vc_source_ops;

/* Set where the coordinates are not in the order that the file or the user's list gave them. */
typedef struct vc_reordering {
    bool happened;
    uint32_t places[3]; /* of each coordinate in that order, from 0 */
} vc_reordering;

struct vicino_source {
    const vc_source_ops *ops;
    vicino_context *ctx;
    const char *name; /* for messages: a path, or words such as "the array" */
    /* 0 only for input that has no rows and does not say, such as an empty text file. */
    uint32_t dimensions;
    vicino_dtype dtype;
    const char *const *column_names; /* [dimensions], or NULL */
    bool geographic;                 /* the coordinates are latitude, then longitude, in degrees */
    bool celestial;                  /* they are right ascension, then declination, in degrees */
    vc_reordering reordering;
    bool is_queries; /* of a join, whose columns have an option of their own */
    const char *crs; /* as in vicino_input_options, or NULL */
    /* The id column, if there is one, and then the kept columns. */
    uint32_t text_column_count;
    const char *const *text_column_names; /* a column with no name has its number, from 1 */
    bool has_id_column;
    bool has_target;        /* see vc_source_keep_target() */
    uint32_t target_column; /* among the text columns */
    /* The first target in lines of text that is empty, or no number where one was asked for. */
    struct {
        const char *file; /* NULL until one is read */
        uint64_t line;
        uint64_t id;
    } bad_target;
    /* The decimal mark in the text columns: "" if files differ, and NULL where it is not known. */
    const char *decimal;
    uint64_t expected_rows; /* for progress and planning only; 0 when unknown */
    bool rows_exact;        /* reading gives just `expected_rows` rows, or fails */
    uint64_t id_count;      /* of an index: its next id */
    /* Rows that have been numbered, skipped ones included; the next block's ids start here. */
    uint64_t rows_numbered;
    /* What reading will charge to the budget beyond what the open source holds already. */
    size_t read_memory;
    bool read_memory_scales; /* part of it is a share of the budget, of less than a sixth */
    bool consumed;
    /* Borrowed from the job while it reads, or NULL. Points that the space would refuse are then
     * invalid, so that a source which can name or skip those does. */
    const struct vc_space *space;
    vicino_index *index;                    /* set when the points are those of an index */
    const struct vc_text_store *text_store; /* of that index; see text_store/source_text.h */
    struct vc_source_text *text_state;
    struct vc_row_store *row_store; /* borrowed from a job that writes its whole rows, or NULL */
};

/* The metric of a new index over these points, when none is given and no axis is periodic. */
static inline const char *vc_usual_metric(const vicino_source *source) {
    return source->geographic ? "haversine" : source->celestial ? "sky" : "euclidean";
}

static inline uint64_t vc_block_id(const vc_point_block *block, size_t row) {
    return block->ids ? block->ids[row] : block->first_id + row;
}

typedef struct vc_text {
    const char *bytes; /* not terminated */
    size_t length;
} vc_text;

/* One of the cells that are laid out as those of a block are. */
static inline vc_text vc_cell_at(const char *text, const uint32_t *ends, size_t cell) {
    const uint32_t start = cell ? ends[cell - 1] : 0;
    return (vc_text){ends[cell] > start ? text + start : "", ends[cell] - start};
}

static inline size_t vc_source_row_size(const vicino_source *source) {
    return source->dimensions * vc_dtype_size(source->dtype);
}

/* The rows that reading is sure to give. */
static inline uint64_t vc_source_certain_rows(const vicino_source *source) {
    return source->rows_exact ? source->expected_rows : 0;
}

/* Checks the dimensions and dtype of `base`, and copies it to the start of `size` zeroed bytes from
 * the heap. */
vicino_status vc_source_create(const vicino_source *base, size_t size, vicino_source **source);

/* Numbers `count` rows, none skipped, and makes a block of them. */
void vc_source_yield(vicino_source *source, const void *coordinates, size_t count,
                     vc_point_block *block);

/* Opens points files; vicino_source_open() is this, or an index. */
vicino_status vc_source_open_files(vicino_context *ctx, const char *const *paths, size_t path_count,
                                   const vicino_input_options *options, vicino_source **source);

/* Whether it is of points files, or of a table that the caller supplies, which is read as one. */
bool vc_source_is_files(const vicino_source *source);

/* A column that a job wants as text, and never as a coordinate. */
typedef struct vc_target_request {
    const char *option; /* a literal, for messages */
    const char *column; /* by name or number */
    bool is_number;
    /* Set for queries, which may lack the column: its name in the data, and the data's width. */
    const char *namesake;
    uint32_t dimensions;
} vc_target_request;

/* Makes files that have not been read choose their columns again, with that one kept. */
vicino_status vc_source_keep_target(vicino_source *source, const vc_target_request *request);

/* What to require for reading, when `beside` more bytes are needed at the same time. It is
 * `read_memory` if that fits, and else allows for its growth up to the budget that will do. */
size_t vc_source_read_need(const vicino_source *source, size_t beside);

/* Marks the source as used by a job, and refuses one that was used before. */
vicino_status vc_source_claim(vicino_source *source);

/* How jobs read: ops->read(), with the text columns fetched or recorded where that was asked for.
 */
vicino_status vc_source_read(vicino_source *source, vc_point_block *block);

/* Makes files that were opened with VICINO_COORDINATES_AUTO, and not yet read, choose the columns
 * that a metric on a sphere needs. `metric` may be NULL. */
vicino_status vc_source_suit_metric(vicino_source *source, const char *metric);

/* Called before `queries` is read. Where both sources name their columns and the names match in
 * another order, it rearranges the queries; it explains any other mismatch. */
vicino_status vc_source_match(const vicino_source *data, vicino_source *queries);

#endif
