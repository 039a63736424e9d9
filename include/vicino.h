/* vicino: exact nearest neighbours of every point, in files larger than memory.
 *
 * Every job has one shape: points come from a source, results go to a sink, and a context supplies
 * the memory budget, the threads and the error message.
 *
 *     vicino_context_create(NULL, &context);
 *     vicino_source_open(context, &path, 1, NULL, &points);
 *     vicino_sink_open(context, &(vicino_output_options){VICINO_SIZED(vicino_output_options),
 *                                                        .path = "neighbors.npy"}, &sink);
 *     vicino_knn(context, points, NULL, &(vicino_knn_options){VICINO_SIZED(vicino_knn_options),
 *                                                             .k = 10}, sink);
 *
 * The sections are in order of use: contexts, sources, sinks, indexes, queries, whole rows, single
 * queries, updates, predictions, entropy, pictures and the geometry of metrics. What follows holds
 * for all of them, unless a declaration says otherwise.
 *
 * Results. A point's id is its row number from 0. Distances are computed in float64 from the
 * stored coordinates, and neighbours are ranked by (distance, id). The output is therefore the
 * same, byte for byte, for every thread count, budget and instruction set.
 *
 * Options. Each options struct starts with its own size, so that later versions can add members.
 * Zero or NULL selects a member's default, and a NULL struct selects all of them. Options, paths
 * and whatever they point to are only read during the call. An unknown flag is refused.
 *
 * Ownership. The caller closes every handle that it gets, in the reverse order of opening. A call
 * that fails sets its handle to NULL, which every close function ignores. No job closes a handle,
 * but it may use up its sources and its sink, even when it fails.
 *
 * Threads. A context, and the handles made with it, serve one call at a time, from any thread. An
 * open index is the exception: many contexts may use it at once. A job blocks its caller until its
 * own threads have ended. A callback must not use the job's context, except to cancel it. No handle
 * may be used in a forked child. A stack of 128 KiB is enough, if the callbacks take little of it.
 *
 * The library never prints, exits, handles signals or starts a process.
 */
#ifndef VICINO_H
#define VICINO_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The version of this header. CMake and the Python package take theirs from these three lines. */
#define VICINO_VERSION_MAJOR 0
#define VICINO_VERSION_MINOR 2
#define VICINO_VERSION_PATCH 0

/* For comparisons, also in #if: version 1.2.3 is 1002003. */
#define VICINO_VERSION_NUMBER                                                                      \
    (VICINO_VERSION_MAJOR * 1000000 + VICINO_VERSION_MINOR * 1000 + VICINO_VERSION_PATCH)

/* As a string, such as "1.2.3". Macros whose names end in an underscore are not for use. */
#define VICINO_VERSION                                                                             \
    VICINO_VERSION_OF_(VICINO_VERSION_MAJOR, VICINO_VERSION_MINOR, VICINO_VERSION_PATCH)
#define VICINO_VERSION_OF_(major, minor, patch) VICINO_VERSION_TEXT_(major, minor, patch)
#define VICINO_VERSION_TEXT_(major, minor, patch) #major "." #minor "." #patch

#define VICINO_API __attribute__((visibility("default")))

/* The first member of a designated initialiser for any struct below that has `struct_size`. */
#define VICINO_SIZED(type) .struct_size = sizeof(type)

#define VICINO_MAX_DIMENSIONS 4096

/* The numbers never change, but later versions may add some: treat any but VICINO_OK as a failure.
 * vicino_context_message() has the cause, the place and the remedy. */
typedef enum vicino_status {
    VICINO_OK = 0,
    VICINO_ERROR_ARGUMENT = 1, /* an option or argument is wrong */
    VICINO_ERROR_INPUT = 2,    /* the points are malformed, ambiguous or invalid */
    VICINO_ERROR_IO = 3,       /* a file cannot be opened, read or written */
    VICINO_ERROR_NO_SPACE = 4, /* a disk, quota or file size limit is full */
    VICINO_ERROR_MEMORY = 5,   /* the budget is too small, or the system refused memory */
    VICINO_ERROR_CORRUPT = 6,  /* an index is damaged */
    VICINO_ERROR_VERSION = 7,  /* an index, or the LMDB in use, is too new for this library */
    VICINO_ERROR_EXISTS = 8,   /* the destination exists and may not be replaced */
    VICINO_ERROR_BUSY = 9,     /* another writer holds the index */
    VICINO_CANCELLED = 10,     /* vicino_context_cancel(), or a callback asked to stop */
    VICINO_PIPE_CLOSED = 11    /* the reader of the output went away */
} vicino_status;

typedef enum vicino_dtype {
    VICINO_DTYPE_AUTO = 0, /* float32 for input that it holds exactly by type, else float64 */
    VICINO_FLOAT32 = 1,
    VICINO_FLOAT64 = 2
} vicino_dtype;

/* VICINO_VERSION of the library in use. The text is static; any thread may ask. */
VICINO_API const char *vicino_version(void);

/* ---- Contexts ------------------------------------------------------------------------------- */

/* A memory budget, a number of threads, and the message of the latest failure. Contexts share
 * nothing, so the budgets of those in use at once add up. */
typedef struct vicino_context vicino_context;

typedef struct vicino_progress {
    const char *phase; /* such as "reading", "building", "searching" or "writing" */
    uint64_t done;     /* rows finished in this phase */
    uint64_t total;    /* 0 when unknown */
    double seconds;    /* since the phase began */
} vicino_progress;

typedef enum vicino_notice_kind {
    VICINO_NOTE = 0,   /* a choice that was made for the caller */
    VICINO_WARNING = 1 /* the result may not be what the caller expects */
} vicino_notice_kind;

typedef struct vicino_context_options {
    size_t struct_size;
    /* Bound in bytes on resident memory, mapped index pages included. Default: a quarter of what
     * the machine, its control group and the limits on the address space allow. */
    uint64_t memory;
    /* The part of `memory` that the caller keeps for itself, to bound a whole process. */
    uint64_t memory_reserved;
    /* Most threads to use; a small budget may use fewer. Default: the cores available. */
    uint64_t threads;
    /* Default: beside the index or output file, else TMPDIR, /var/tmp or /tmp, preferring one on a
     * disk to one in memory. Temporary files have no names where the file system allows, and
     * otherwise outlive only a process that is killed. */
    const char *temp_dir;
    /* Caps the instruction set: "portable", "avx2" or "avx512". Default: the VICINO_ISA
     * environment variable, else the best that the processor has. */
    const char *isa;
    /* Called about ten times a second, and as each phase begins. Return nonzero to cancel. Both
     * callbacks may run on any thread of the job, but never two at once. What they are given is
     * valid during the call. */
    int (*on_progress)(void *user, const vicino_progress *progress);
    void (*on_notice)(void *user, vicino_notice_kind kind, const char *text);
    void *user; /* passed to both callbacks; must outlive the context */
} vicino_context_options;

/* `*context` is set even on failure, so that the message can be read, and must be destroyed. It is
 * NULL only when there was no memory for it. */
VICINO_API vicino_status vicino_context_create(const vicino_context_options *options,
                                               vicino_context **context);

/* Close the context's sources, sinks and finders first. Its indexes may stay open. */
VICINO_API void vicino_context_destroy(vicino_context *context);

/* Why the last call failed. The text is valid until the next call with this context, which may be
 * the NULL of a failed vicino_context_create(). */
VICINO_API const char *vicino_context_message(const vicino_context *context);

/* The errno of the system call that made the last call fail, or 0 if none did. */
VICINO_API int vicino_context_errno(const vicino_context *context);

/* Makes the running call, or else the next one, clean up and return VICINO_CANCELLED. Safe from
 * any thread and from a signal handler. */
VICINO_API void vicino_context_cancel(vicino_context *context);

/* The distance between two points. It must be a true metric: symmetric, never negative, 0 between
 * equal points, and within the triangle inequality to a relative 1e-6. It must give the same value
 * for the same points every time, and be safe to call from several threads at once. */
typedef double (*vicino_distance_fn)(void *user, const double *a, const double *b,
                                     size_t dimensions);

/* Gives the context the caller's own metric, which index options then name as "custom:NAME". An
 * index stores that name: opening it with a metric of another name is refused, and opened with none
 * it cannot be searched or added to. `user` must outlive every index that uses it. NAME has at most
 * 56 letters, digits, '-', '_' and '.'. */
VICINO_API vicino_status vicino_context_set_metric(vicino_context *context, const char *name,
                                                   vicino_distance_fn distance, void *user);

/* Starts the converter: `python3 -P -m _vicino_converter`, from the Python package of this version,
 * with `socket` as its standard input. Returns 0 or an errno value. The library closes `socket`
 * afterwards. The converter ends when the context is destroyed, or when a call abandons it and
 * another is started, and is the caller's to wait for. */
typedef int (*vicino_start_converter_fn)(void *user, int socket);

/* Lets the context read and write the formats that other libraries decode, such as LAZ and Parquet.
 * `start` is called when the first such file is met. The converter's memory is not part of the
 * budget. `user` must outlive the context. */
VICINO_API void vicino_context_set_converter(vicino_context *context,
                                             vicino_start_converter_fn start, void *user);

typedef struct vicino_phase_time {
    const char *phase;
    double seconds;
} vicino_phase_time;

/* Totals since the context was created. Pointers are valid until the next call with it. */
typedef struct vicino_stats {
    size_t struct_size;
    uint64_t threads;
    const char *isa;
    const vicino_phase_time *phases;
    uint64_t phase_count;
    uint64_t distances;       /* computed between points, at any precision */
    uint64_t pages_read;      /* index pages fetched from the map */
    uint64_t bytes_read;      /* the size of those pages */
    uint64_t temporary_bytes; /* written to temporary files */
    uint64_t memory;          /* the budget */
    uint64_t memory_peak;     /* the most that was charged to it at once */
    const char *method;       /* of the latest join, or NULL */
    const char *method_reason;
    double serial_seconds; /* processor time during which only one thread could work */
} vicino_stats;

/* Set `stats->struct_size` first. */
VICINO_API void vicino_context_stats(vicino_context *context, vicino_stats *stats);

/* ---- Sources of points ---------------------------------------------------------------------- */

/* A stream of points, for jobs of the context that made it. One job uses it up; only a source over
 * an index can serve several, one after another. */
typedef struct vicino_source vicino_source;

/* What the coordinates will be used as. */
typedef enum vicino_coordinates {
    /* Geographic when there are two columns and their names say so, else plain. */
    VICINO_COORDINATES_AUTO = 0,
    /* Any numbers, in the order that the columns were given. */
    VICINO_COORDINATES_PLAIN = 1,
    /* Latitude and longitude in degrees: in that order, unless their names say otherwise. A
     * latitude beyond 90 makes a point invalid. */
    VICINO_COORDINATES_GEOGRAPHIC = 2,
    /* Choose none from files: the job must list them, as vicino_mutual_information() does. */
    VICINO_COORDINATES_LISTED_BY_JOB = 3,
    /* Right ascension and declination in degrees: in that order, unless their names say otherwise.
     * A declination beyond 90 makes a point invalid. */
    VICINO_COORDINATES_SKY = 4
} vicino_coordinates;

/* Flags of vicino_input_options. With neither header flag, the text itself decides. */
#define VICINO_SKIP_INVALID 1U /* leave out invalid points, with a warning; they keep their ids */
#define VICINO_HEADER 2U       /* the first row of text names the columns */
#define VICINO_NO_HEADER 4U    /* the first row of text is a point */
#define VICINO_SALVAGE 8U      /* read what is intact of a damaged index, with a warning */
#define VICINO_NO_QUOTES 16U   /* a quotation mark in text is a character like any other */

typedef struct vicino_input_options {
    size_t struct_size;
    /* Coordinate columns by name, number from 1, or range: "x,y", "7,8", "1-64". */
    const char *columns;
    /* For input that neither content nor extension identifies: "csv", "npy", "las" and so on. */
    const char *format;
    /* A vicino_dtype. VICINO_FLOAT32 rounds wider input. */
    uint64_t dtype;
    uint64_t coordinates; /* a vicino_coordinates */
    uint64_t flags;       /* of those above */
    /* A column whose text stands for the id in text output, and further columns to store. They are
     * written as `columns` is, and are coordinates only if it lists them. */
    const char *id_column;
    const char *keep_columns;
    /* For delimited text. By default each is found from the text, which is refused if ambiguous. */
    const char *delimiter; /* one character, or "tab", or "space" for runs of blanks */
    const char *decimal;   /* "." or "," */
    const char *encoding;  /* "utf-8", "utf-16le", "windows-1252" or another that iconv knows */
    uint64_t skip_rows;    /* lines to pass over at the top of each file */
    /* The name of the points' coordinate reference system, such as "EPSG:32633". An index records
     * it. Queries and appends are refused if they name a system and their data names another. Names
     * are only compared, without regard to letter case: they choose no metric. */
    const char *crs;
    /* Which part of a file that has several holds the points: a data set or group of HDF5, an
     * extension of FITS, or a layer of a GeoPackage. Default: the only one that can. */
    const char *dataset;
} vicino_input_options;

/* Opens points files, read one after another, or one index. "-" is standard input, and a directory
 * that is no index stands for its points files in name order. The source owns what it opens. */
VICINO_API vicino_status vicino_source_open(vicino_context *context, const char *const *paths,
                                            size_t path_count, const vicino_input_options *options,
                                            vicino_source **source);

/* `coordinates` holds `count` rows of `dimensions` values. It is not copied, so it must outlive the
 * source, unchanged. */
VICINO_API vicino_status vicino_source_from_array(vicino_context *context, const void *coordinates,
                                                  uint64_t count, uint32_t dimensions,
                                                  vicino_dtype dtype, vicino_source **source);

/* Writes up to `capacity` rows and their number; 0 rows ends the stream. Runs on the thread that
 * called the library. Return nonzero to cancel the job. */
typedef int (*vicino_read_fn)(void *user, void *coordinates, size_t capacity, size_t *count);

/* Points that `read` supplies during a job. `user` must outlive the source. */
VICINO_API vicino_status vicino_source_from_callback(vicino_context *context, vicino_read_fn read,
                                                     void *user, uint32_t dimensions,
                                                     vicino_dtype dtype, vicino_source **source);

typedef enum vicino_column_type {
    VICINO_COLUMN_OPAQUE = 0,  /* neither numbers nor text */
    VICINO_COLUMN_FLOAT32 = 1, /* numbers of a type that float32 holds exactly */
    VICINO_COLUMN_FLOAT64 = 2, /* other numbers */
    VICINO_COLUMN_TEXT = 3
} vicino_column_type;

/* Which columns of a table are wanted, numbered from 0, and where their next rows go. The columns
 * and the dtype are the same in every request. */
typedef struct vicino_table_request {
    size_t capacity; /* in rows */
    const uint32_t *coordinate_columns;
    uint32_t dimensions;
    vicino_dtype dtype;
    void *coordinates; /* [capacity][dimensions] of `dtype`; NaN stands for a missing value */
    /* The id column and the kept columns, as text that is laid out as in vicino_results. */
    const uint32_t *text_columns;
    size_t text_column_count;
    char *text;
    size_t text_capacity; /* in bytes; more than the text of one point may have */
    uint32_t *text_ends;  /* [capacity][text_column_count] */
} vicino_table_request;

/* As vicino_read_fn. The library owns the request and its buffers, valid during the call. */
typedef int (*vicino_read_table_fn)(void *user, const vicino_table_request *request, size_t *count);

typedef struct vicino_table {
    size_t struct_size;
    const char *name; /* for messages. Default: "the table" */
    uint64_t column_count;
    const uint32_t *column_types;    /* [column_count] each a vicino_column_type */
    const char *const *column_names; /* [column_count] in UTF-8, or NULL */
    const uint64_t *rows;            /* NULL when unknown */
    vicino_read_table_fn read;
    void *user; /* must outlive the source */
} vicino_table;

/* The caller's own table, such as a data frame, treated as a points file is: columns are chosen and
 * matched by name, and invalid points are refused or skipped. The table's `name` and `user` must
 * outlive the source. */
VICINO_API vicino_status vicino_source_from_table(vicino_context *context,
                                                  const vicino_table *table,
                                                  const vicino_input_options *options,
                                                  vicino_source **source);

/* Strings are valid until the next call with the source. */
typedef struct vicino_source_info {
    size_t struct_size;
    uint64_t dimensions;             /* 0 for empty input that does not say */
    uint64_t dtype;                  /* a vicino_dtype */
    uint64_t geographic;             /* 1 if the coordinates are latitude and longitude */
    const char *const *column_names; /* [dimensions], or NULL when the input names none */
    uint64_t rows;                   /* 0 unless the input states its number of points */
    uint64_t next_id;   /* of an index; else the rows read so far, skipped ones included */
    const char *metric; /* of an index; else the one that a job takes if given none, nor periods */
} vicino_source_info;

/* Set `info->struct_size` first. A job may still match the columns of queries to those of its
 * data. */
VICINO_API void vicino_source_describe(const vicino_source *source, vicino_source_info *info);

/* Pairs two lists of `count` names as a job pairs the columns of queries with those of its data:
 * names[order[i]] stands for wanted[i]. Gives VICINO_ERROR_INPUT unless all pair up by name or by
 * meaning, as "pickupLat" does with "latitude", and "center_x" with "x". */
VICINO_API vicino_status vicino_match_columns(vicino_context *context, const char *const *names,
                                              const char *const *wanted, uint32_t count,
                                              uint32_t *order);

typedef struct vicino_generate_options {
    size_t struct_size;
    /* "uniform" (the default), "clusters", "normal", "skew-normal", "exponential", "sphere",
     * "lattice" or "surface". */
    const char *distribution;
    uint64_t count;
    uint64_t dimensions;
    uint64_t seed;
    uint64_t dtype; /* a vicino_dtype; default float64 */
    /* Each coordinate is location + scale * that of the distribution's standard form. These lists,
     * and `skews`, have a value for each axis or one for all. Defaults: 0 and 1. */
    const double *locations;
    uint64_t location_count;
    const double *scales;
    uint64_t scale_count;
    const double *skews; /* of "skew-normal": its shape parameter; default 4 */
    uint64_t skew_count;
    uint64_t clusters;             /* of "clusters": how many; default 100 */
    uint64_t intrinsic_dimensions; /* of "surface"; default 2, or 1 in a plane or on a line */
} vicino_generate_options;

/* Synthetic points. The same options give the same points on every machine. */
VICINO_API vicino_status vicino_source_generate(vicino_context *context,
                                                const vicino_generate_options *options,
                                                vicino_source **source);

/* An index that the caller opened stays open. */
VICINO_API void vicino_source_close(vicino_source *source);

/* ---- Sinks of results ----------------------------------------------------------------------- */

/* Where the results of one job go. That job must be of the context that made the sink. */
typedef struct vicino_sink vicino_sink;

/* Flags of vicino_output_options. */
#define VICINO_RAW_TEXT 1U /* put no apostrophe before text that a spreadsheet would run */
#define VICINO_WITH_IDS 2U /* text from vicino_write_points() begins with a column of ids */
/* Arrays hold int32 and float32 in place of int64 and float64, and a value that does not fit fails
 * the job. Coordinates keep their type. Text is refused. */
#define VICINO_COMPACT_DTYPES 4U
/* With whole rows: a new column takes over its name, and the input's column is left out. */
#define VICINO_OVERWRITE 8U

typedef struct vicino_output_options {
    size_t struct_size;
    const char *path;           /* NULL or "-" is standard output */
    const char *format;         /* "csv", "npy" and so on; default: by extension, else CSV */
    const char *distances_path; /* with an array format: a second array, of distances */
    const char *query_ids_path; /* with an array format: the query that each row belongs to */
    uint64_t flags;             /* of those above */
    const char *suffix;         /* with whole rows: ends a new name that the input has already */
} vicino_output_options;

/* Files appear, whole and synced, when the job succeeds, and not at all when it fails. */
VICINO_API vicino_status vicino_sink_open(vicino_context *context,
                                          const vicino_output_options *options, vicino_sink **sink);

/* A run of result rows. Members that the job does not produce are NULL. */
typedef struct vicino_results {
    size_t rows;
    /* Neighbours a row: k, or fewer when the data has fewer points. */
    size_t width;
    const int64_t *ids;       /* [rows] the query, or the point, that the row is about */
    const int64_t *neighbors; /* [rows][width] nearest first; -1 where there is none */
    const double *distances;  /* [rows][width] +infinity where there is none */
    const void *coordinates;  /* [rows][dimensions] of `dtype` */
    uint32_t dimensions;
    vicino_dtype dtype;
    /* With coordinates: each point's id column and kept columns, in UTF-8 without terminators. Cell
     * i of [rows][text_columns] ends at text_ends[i], and begins where cell i - 1 ends, or at 0. */
    size_t text_columns;
    const char *text;
    const uint32_t *text_ends;
    const int64_t *counts; /* [rows] of a job that counts; -1 for a skipped or deleted query */
    /* Of summaries and predictions; their functions say what these hold. */
    const double *values;   /* [rows][width] */
    const int64_t *classes; /* [rows] */
} vicino_results;

/* Receives the rows in order, one run at a time, on any thread of the job. They are valid during
 * the call. Return nonzero to cancel the job. */
typedef int (*vicino_write_fn)(void *user, const vicino_results *results);

/* Passes the results to `write`. `user` must outlive the sink. */
VICINO_API vicino_status vicino_sink_from_callback(vicino_context *context, vicino_write_fn write,
                                                   void *user, vicino_sink **sink);

/* For vicino_knn() with this k: fills row i of each [rows][k] array with the neighbours of query i,
 * and a row that has no query with -1 and +infinity. It is the fastest sink, since no pass restores
 * the order. `distances` may be NULL. The arrays stay the caller's, must outlive the job, are not
 * charged to the budget, and hold nothing of use after a failure. */
VICINO_API vicino_status vicino_sink_from_arrays(vicino_context *context, int64_t *neighbors,
                                                 double *distances, uint64_t rows, uint64_t k,
                                                 vicino_sink **sink);

typedef enum vicino_result_type {
    VICINO_RESULT_INT64 = 0,
    VICINO_RESULT_FLOAT32 = 1,
    VICINO_RESULT_FLOAT64 = 2,
    VICINO_RESULT_TEXT = 3
} vicino_result_type;

/* The member of vicino_results that holds a column. Later jobs may add members and types. */
typedef enum vicino_member {
    VICINO_MEMBER_IDS = 0,
    VICINO_MEMBER_NEIGHBORS = 1,
    VICINO_MEMBER_RANK = 2, /* in no member: the neighbour's number in its row, from 1 */
    VICINO_MEMBER_DISTANCES = 3,
    VICINO_MEMBER_COORDINATES = 4,
    VICINO_MEMBER_TEXT = 5,
    VICINO_MEMBER_COUNTS = 6,
    VICINO_MEMBER_VALUES = 7, /* which holds integers too, as doubles */
    VICINO_MEMBER_CLASSES = 8 /* but where runs have `text_columns`, text shows their one cell */
} vicino_member;

/* A column of a job's text output. If one of the columns is of `neighbors`, text has a line for
 * each neighbour that is not -1. Otherwise it has a line for each row, subject to `least_count`. */
typedef struct vicino_result_column {
    size_t struct_size;
    const char *name; /* valid until the next call on the sink, while the job's sources are open */
    uint64_t type;    /* a vicino_result_type; ids are numbers, even where text shows id columns */
    uint64_t member;  /* a vicino_member */
    uint64_t index;   /* within a row of `coordinates`, `text` or `values`, from 0; else 0 */
    /* Text leaves out the rows that have less in `counts`. It is the same for every column, and -1
     * if no row is left out by its count, in which case `counts` may be NULL. */
    int64_t least_count;
} vicino_result_column;

/* Describes column `number`, from 0, of the text that the sink's job would write with
 * VICINO_WITH_IDS. Set `column->struct_size` first. Returns 1, or else 0 if there is no such column
 * or no job has planned its output to the sink. Call it from the sink's callback, or after the job
 * has succeeded, even with no rows. The job's sources must still be open. */
VICINO_API int vicino_sink_column(vicino_sink *sink, uint64_t number, vicino_result_column *column);

/* Closing cannot lose results: a job that succeeded has written them all. */
VICINO_API void vicino_sink_close(vicino_sink *sink);

/* Copies the points of a source to a sink. */
VICINO_API vicino_status vicino_write_points(vicino_context *context, vicino_source *points,
                                             vicino_sink *sink);

/* ---- Indexes -------------------------------------------------------------------------------- */

/* A snapshot of an index directory, as it was when opened. Any number of threads may use it at
 * once, each with its own context. */
typedef struct vicino_index vicino_index;

/* How points are indexed, by vicino_build() or by a query on points that have no index. */
typedef struct vicino_index_options {
    size_t struct_size;
    /* Bytes in a tree page, a multiple of 4096. Default: 16 KiB, or more in high dimensions or with
     * large system pages. */
    uint64_t page_size;
    /* Most points in a leaf page. Default: as many as fit. */
    uint64_t leaf_size;
    /* Most children of a tree node, from 2 to 16. Default: by the page size and dimensions. */
    uint64_t arity;
    /* "euclidean", "manhattan", "chebyshev", "minkowski:P", "haversine" (latitude and longitude in
     * degrees, giving metres), "sky" (right ascension and declination in degrees, giving degrees),
     * "angular" (radians), "hamming" or "custom:NAME". Default: haversine for geographic points,
     * sky for those read as VICINO_COORDINATES_SKY, else euclidean. */
    const char *metric;
    /* The period of each axis, or one for all; 0 is an ordinary axis. */
    const double *periods;
    uint64_t period_count;
    /* "kd", "vp", or in up to 4 dimensions "quad", whose arity is always 2^dimensions. Default: kd,
     * unless the metric is the caller's own. */
    const char *tree;
    /* Where a kd tree cuts: "median" of the widest axis, the default; "cyclic", the median of each
     * axis in turn; or "sliding-midpoint". The index keeps the rule for appends and merges. */
    const char *split;
} vicino_index_options;

/* Flags of vicino_build(). VICINO_NO_WAIT is also the flag of every update. */
#define VICINO_REPLACE 1U /* replace an index, and nothing else, that is already at the path */
#define VICINO_NO_WAIT 2U /* give VICINO_ERROR_BUSY rather than wait for another writer */

/* Makes the index directory `path`. It appears whole and durable, or not at all, and needs `points`
 * no longer. */
VICINO_API vicino_status vicino_build(vicino_context *context, const char *path,
                                      vicino_source *points, const vicino_index_options *options,
                                      uint32_t flags);

/* The index does not depend on `context` afterwards. */
VICINO_API vicino_status vicino_index_open(vicino_context *context, const char *path,
                                           vicino_index **index);

/* Close the sources and finders over the index first, in every thread. */
VICINO_API void vicino_index_close(vicino_index *index);

/* Strings are valid while the index is open. */
typedef struct vicino_info {
    size_t struct_size;
    uint64_t format_version;
    uint64_t points; /* not counting the deleted ones */
    uint64_t deleted;
    uint64_t next_id;
    uint64_t dimensions;
    uint64_t dtype; /* a vicino_dtype */
    const char *metric;
    const char *tree;
    uint64_t segments;
    uint64_t bytes; /* on disk */
    uint64_t page_size;
    uint64_t leaf_size;
    const char *const *column_names; /* [dimensions], or NULL when the input named none */
    uint64_t arity;
    const double *periods;           /* [dimensions], or NULL when no axis is periodic */
    const char *id_column;           /* its name, or NULL */
    const char *const *kept_columns; /* their names */
    uint64_t kept_column_count;
    const char *split; /* the rule of a kd tree, else NULL */
    const char *crs;   /* the reference system that its first points named, or NULL */
} vicino_info;

/* Set `info->struct_size` first. Safe from any thread. */
VICINO_API void vicino_index_info(const vicino_index *index, vicino_info *info);

/* The points of an open index, for use as the data or the queries of a job. The index must
 * outlive the source. */
VICINO_API vicino_status vicino_source_from_index(vicino_context *context, vicino_index *index,
                                                  vicino_source **source);

/* Checks every byte of the index and every invariant of its trees. If several files are damaged,
 * the message names the first, and a warning each of the others. */
VICINO_API vicino_status vicino_verify(vicino_context *context, const char *path);

/* ---- Queries -------------------------------------------------------------------------------- */

/* Flags of queries, predictions and estimates. Each `flags` member lists those that it takes. */
#define VICINO_INCLUDE_SELF 1U          /* in a self-join, a point is its own neighbour */
#define VICINO_EXCLUDE_COINCIDENT 2U    /* leave out everything at distance 0 */
#define VICINO_ANY_ORDER 4U             /* rows come in the order computed, which saves a pass */
#define VICINO_COUNT 8U                 /* of a range query: count the points, and list none */
#define VICINO_STANDARDIZE 16U          /* scale each axis to a standard deviation of 1 */
#define VICINO_INVERSE_DISTANCE 32U     /* weigh by 1 / distance; any at 0 take all the weight */
#define VICINO_SKIP_INVALID_TARGETS 64U /* leave out points with no valid target, and warn */
#define VICINO_BITS 128U                /* an estimate in bits, where the default is nats */

typedef struct vicino_knn_options {
    size_t struct_size;
    uint64_t k;     /* has no default */
    uint64_t flags; /* VICINO_INCLUDE_SELF, VICINO_EXCLUDE_COINCIDENT, VICINO_ANY_ORDER */
    /* Leaves out neighbours farther than this; the bound is inclusive. NULL: no bound. */
    const double *max_distance;
    /* How to index `data` for this call when it is not an index. */
    const vicino_index_options *index;
    /* "kd", "vp" or "quad", the tree to search; "brute", a scan of every point; or by default
     * "auto", which tries a few queries and takes the cheapest. Or a search of sorted points:
     * "sweep", "sweep-alternate", "strips-fixed" or "strips-equal", which serve every metric but
     * "hamming" and the caller's own. All give the same result. */
    const char *method;
    /* For "strips-fixed" and "strips-equal": the most strips to cut. Default: from k and the number
     * of points. */
    uint64_t strips;
    /* For a self-join: gives only the rows in which the query, or one of its neighbours, has an id
     * of at least this. With the `first_id` of an append, they are the rows that it added or
     * changed. NULL: all rows. */
    const uint64_t *since;
} vicino_knn_options;

/* Finds the k nearest points of `data` for each point of `queries`, or for each point of `data`
 * itself when `queries` is NULL. In input order and without `since`, row i is query i. */
VICINO_API vicino_status vicino_knn(vicino_context *context, vicino_source *data,
                                    vicino_source *queries, const vicino_knn_options *options,
                                    vicino_sink *sink);

typedef struct vicino_radius_options {
    size_t struct_size;
    /* Inclusive: a reported distance, used as a radius, finds that neighbour. May be infinite. */
    double radius;
    /* Or a radius for each query: from an array with one for each id, or from the kept column of
     * the queries that has this name. "" names the only kept column. */
    const double *radii;
    uint64_t radius_count;
    const char *radius_column;
    uint64_t flags; /* those of vicino_knn_options, and VICINO_COUNT */
    /* How to index `data` for this call when it is not an index. */
    const vicino_index_options *index;
    /* As for vicino_knn(), but "auto" always searches the tree. */
    const char *method;
    uint64_t strips;
} vicino_radius_options;

/* Finds the points of `data` within the radius of each point of `queries`, or of `data` itself when
 * `queries` is NULL. Each match is a row of width 1, and a query's rows come together, nearest
 * first. With VICINO_COUNT each query has one row instead, with `ids` and `counts`. */
VICINO_API vicino_status vicino_radius(vicino_context *context, vicino_source *data,
                                       vicino_source *queries, const vicino_radius_options *options,
                                       vicino_sink *sink);

/* An inclusive range of each stored coordinate. An infinity leaves a side open, and NULL all of the
 * lower or upper sides. For float32 points the bounds are rounded to float32, like the points. */
typedef struct vicino_bounds {
    const double *min; /* [dimensions] */
    const double *max;
    uint64_t dimensions;
} vicino_bounds;

typedef struct vicino_box_options {
    size_t struct_size;
    vicino_bounds bounds;
    uint64_t flags; /* VICINO_COUNT */
    /* How to index `data` for this call when it is not an index. */
    const vicino_index_options *index;
} vicino_box_options;

/* Finds the points of `data` in a box. Each is a row with `ids` and `coordinates`, in the order of
 * the ids. With VICINO_COUNT there is one row, with only `counts`. */
VICINO_API vicino_status vicino_box(vicino_context *context, vicino_source *data,
                                    const vicino_box_options *options, vicino_sink *sink);

/* ---- Whole rows ----------------------------------------------------------------------------- */

/* A sink from vicino_sink_open() gets the input's rows from these jobs, in order, with new columns
 * at the end. It may be of LAS or PLY too, or a directory, which gets one output for each input
 * file. A new column whose name the input has is refused, unless the output options settle that.
 * The manual's join.md says what each format keeps. Any other sink gets only the new values. */

typedef enum vicino_join_kind {
    VICINO_JOIN_LEFT = 0,  /* a query with no match has one row, with empty cells */
    VICINO_JOIN_INNER = 1, /* it has none */
    VICINO_JOIN_ANTI = 2   /* only such queries have a row, with no new columns */
} vicino_join_kind;

/* A flag of vicino_join_options: add every point that is as near as the k-th. */
#define VICINO_ALL_TIES 256U

typedef struct vicino_join_options {
    size_t struct_size;
    uint64_t k;     /* default 1 */
    uint64_t flags; /* VICINO_ALL_TIES, VICINO_INCLUDE_SELF, VICINO_EXCLUDE_COINCIDENT */
    uint64_t how;   /* a vicino_join_kind */
    /* The data's columns to add, listed as in vicino_input_options; "" is none. Default: all, but
     * none for LAS and PLY output. */
    const char *keep;
    /* As for vicino_knn(). */
    const double *max_distance;
    const vicino_index_options *index;
    const char *method;
    uint64_t strips;
} vicino_join_options;

/* Writes each row of `queries`, or of `data` when that is NULL, with the columns of its nearest row
 * of `data`, then its rank if k is above 1, and its distance. A name of the data's that is taken
 * gets "_right". A callback gets a row of width 1 for each row of the output, with `ids`,
 * `neighbors` and `distances`. A query that was skipped as invalid is one with no match. */
VICINO_API vicino_status vicino_join(vicino_context *context, vicino_source *data,
                                     vicino_source *queries, const vicino_join_options *options,
                                     vicino_sink *sink);

/* The jobs below take one set of points. A row that was skipped as invalid gets empty cells, or NaN
 * or -1. A callback gets a row for each id, with `ids`, and in `counts` -1 if it has no point. */

/* A flag of vicino_outlier_options: write only the other points, with nothing added. */
#define VICINO_DROP_OUTLIERS 512U

typedef struct vicino_outlier_options {
    size_t struct_size;
    /* A point's score is its mean distance to its k nearest others. It is an outlier if that
     * exceeds the mean of all scores by more than `sigma` sample standard deviations. Defaults: 8
     * and 2. */
    uint64_t k;
    const double *sigma;
    /* Or it is one if fewer than `min_neighbors` others lie within the radius. */
    const double *radius;
    uint64_t min_neighbors;
    uint64_t flags;            /* VICINO_DROP_OUTLIERS */
    const uint64_t *las_class; /* that LAS output gives an outlier. Default: 7 */
    /* As for vicino_knn(). */
    const vicino_index_options *index;
    const char *method;
    uint64_t strips;
} vicino_outlier_options;

/* Set `struct_size` first, or pass NULL. */
typedef struct vicino_outlier_report {
    size_t struct_size;
    uint64_t points;
    uint64_t outliers;
    double threshold; /* of the score; NaN with a radius */
} vicino_outlier_report;

/* Adds the column `outlier`, 0 or 1, which a callback gets in `classes`. */
VICINO_API vicino_status vicino_outliers(vicino_context *context, vicino_source *points,
                                         const vicino_outlier_options *options, vicino_sink *sink,
                                         vicino_outlier_report *report);

typedef struct vicino_feature_options {
    size_t struct_size;
    /* The neighbourhood is the point and its k nearest others, or all within the radius, or those
     * within both limits. One of them is needed. */
    uint64_t k;
    const double *radius;
    /* Names, separated by commas. Default: "nx,ny,nz,curvature". */
    const char *features;
    const double *viewpoint; /* [3] that normals face. Default: they have nz >= 0 */
    /* As for vicino_knn(). */
    const vicino_index_options *index;
    const char *method;
    uint64_t strips;
} vicino_feature_options;

/* Adds features of the covariance of each 3-D Euclidean point's neighbourhood, which a callback
 * gets in `values`. They are NaN with fewer than 3 points, or if those coincide; a notice counts
 * such rows. The manual's point-clouds.md defines them. */
VICINO_API vicino_status vicino_features(vicino_context *context, vicino_source *points,
                                         const vicino_feature_options *options, vicino_sink *sink);

typedef struct vicino_cluster_options {
    size_t struct_size;
    double radius;       /* DBSCAN's epsilon, inclusive */
    uint64_t min_points; /* within it of a core point, itself included. Default: 5 */
    uint64_t min_size;   /* smaller clusters become noise, and the numbers close up */
    /* If not NULL, a CSV file of `cluster,points` that appears only if the job succeeds. */
    const char *sizes_path;
    /* How to index `points` for this call when it is not an index. */
    const vicino_index_options *index;
} vicino_cluster_options;

/* Set `struct_size` first, or pass NULL. */
typedef struct vicino_cluster_report {
    size_t struct_size;
    uint64_t points;
    uint64_t clusters;
    uint64_t noise;
    uint64_t largest; /* the points of the largest cluster */
} vicino_cluster_report;

/* DBSCAN. Adds the column `cluster`, which a callback gets in `classes`, with -1 for noise.
 * Clusters are the connected components of core points, numbered from 0 by their lowest core ids.
 * Any other point takes the lowest-numbered cluster that has a core point within the radius. A
 * callback's `counts` is 1 for a core point, and 0 for any other. */
VICINO_API vicino_status vicino_cluster(vicino_context *context, vicino_source *points,
                                        const vicino_cluster_options *options, vicino_sink *sink,
                                        vicino_cluster_report *report);

/* ---- Single queries ------------------------------------------------------------------------- */

/* Answers one query at a time from an open index, on the calling thread, in microseconds. Many
 * threads may search one index, each with its own context and finder. */
typedef struct vicino_finder vicino_finder;

/* While it is open, the finder holds up to half of the context's free budget for mapped pages.
 * Close it before the context and the index. */
VICINO_API vicino_status vicino_finder_open(vicino_context *context, const vicino_index *index,
                                            vicino_finder **finder);

/* Fills the caller's `neighbors` and `distances`, which have room for k each, with the row that
 * vicino_knn() would give for `point`. Of the options it takes k, max_distance and
 * VICINO_EXCLUDE_COINCIDENT. A failure's message is in the finder's context. */
VICINO_API vicino_status vicino_finder_knn(vicino_finder *finder, const double *point,
                                           uint32_t dimensions, const vicino_knn_options *options,
                                           int64_t *neighbors, double *distances);

/* Close the finder's iterators first. */
VICINO_API void vicino_finder_close(vicino_finder *finder);

/* Yields one query's neighbours one at a time, in order of (distance, id), for callers that do not
 * know beforehand how many they need. It searches best first, so each step does only the work that
 * its neighbour calls for. A finder may have many iterators open, and answer other queries between
 * their steps. They all use its context, and so serve one call at a time. */
typedef struct vicino_iterator vicino_iterator;

/* The point is copied. The options are those of vicino_finder_knn(), but may be NULL, and a k of 0
 * sets no limit. Close the iterator before the finder. */
VICINO_API vicino_status vicino_iterator_open(vicino_finder *finder, const double *point,
                                              uint32_t dimensions,
                                              const vicino_knn_options *options,
                                              vicino_iterator **iterator);

/* Gives the next neighbour, or -1 and +infinity when there are no more. The iterator's queue is
 * charged to the budget of the finder's context. A call that fails, as with VICINO_ERROR_MEMORY or
 * VICINO_CANCELLED, loses no neighbour, and may be repeated. */
VICINO_API vicino_status vicino_iterator_next(vicino_iterator *iterator, int64_t *neighbor,
                                              double *distance);

/* May be called at any step. The queue's memory goes back to the budget. */
VICINO_API void vicino_iterator_close(vicino_iterator *iterator);

/* ---- Updates -------------------------------------------------------------------------------- */

/* Each update is atomic, and durable once it returns. After a failure or a crash the index is as it
 * was, unless the message says that only the last sync failed. Writers take turns, between threads
 * as between processes, and `flags` is 0 or VICINO_NO_WAIT. Readers are never blocked, and an index
 * that is open keeps its snapshot: open it again to see the change. */

/* What an update did. Set `struct_size` first, or pass NULL. */
typedef struct vicino_change {
    size_t struct_size;
    uint64_t added;
    uint64_t first_id; /* the rows appended, skipped ones included, got ids in [first_id, end_id) */
    uint64_t end_id;
    uint64_t deleted;
    uint64_t absent;  /* distinct ids listed that were deleted before, or skipped as invalid */
    uint64_t unknown; /* ids listed that were never given out, or names not found; with a warning */
    uint64_t points;  /* in the index afterwards */
    uint64_t bytes;   /* on disk afterwards */
    uint64_t bytes_before;
} vicino_change;

/* Adds points. They need the index's coordinates, matched by name as those of queries are, and its
 * id and kept columns. float64 values that a float32 index cannot hold exactly are refused. */
VICINO_API vicino_status vicino_append(vicino_context *context, const char *path,
                                       vicino_source *points, uint32_t flags,
                                       vicino_change *change);

/* Deletes points. The ids may come in any order, and more than once. They are never given out
 * again. An unknown id is an error if the index has an id column, since the list may then be one of
 * names. */
VICINO_API vicino_status vicino_delete(vicino_context *context, const char *path,
                                       const int64_t *ids, uint64_t count, uint32_t flags,
                                       vicino_change *change);

/* Writes up to `capacity` ids and their number; 0 ends the list. Runs on the thread that called the
 * library. Return nonzero to cancel, so that nothing is deleted. */
typedef int (*vicino_read_ids_fn)(void *user, int64_t *ids, size_t capacity, size_t *count);

/* As vicino_delete(), for a list that need not fit in memory. */
VICINO_API vicino_status vicino_delete_from_callback(vicino_context *context, const char *path,
                                                     vicino_read_ids_fn read, void *user,
                                                     uint32_t flags, vicino_change *change);

/* Sets `*name` to the next name, in UTF-8 with a terminator and valid until the next call, or to
 * NULL at the end. Otherwise as vicino_read_ids_fn. */
typedef int (*vicino_read_name_fn)(void *user, const char **name);

/* Deletes every point whose id column holds one of the names, byte for byte. */
VICINO_API vicino_status vicino_delete_named(vicino_context *context, const char *path,
                                             vicino_read_name_fn read, void *user, uint32_t flags,
                                             vicino_change *change);

/* Deletes the points that vicino_box() finds with these bounds. */
VICINO_API vicino_status vicino_delete_box(vicino_context *context, const char *path,
                                           const vicino_bounds *bounds, uint32_t flags,
                                           vicino_change *change);

/* Merges the index into one tree, and gives back the space of deleted points. Ids do not change. */
VICINO_API vicino_status vicino_compact(vicino_context *context, const char *path, uint32_t flags,
                                        vicino_change *change);

/* ---- Summaries, predictions and closest pairs ----------------------------------------------- */

/* As vicino_knn(), but row i holds only `ids`, in `counts` the number of neighbours that query i
 * has, and two `values`: their mean distance, and the distance of the k-th. Either is +infinity
 * where it does not exist. Rows come in input order even with VICINO_ANY_ORDER. */
VICINO_API vicino_status vicino_knn_summary(vicino_context *context, vicino_source *data,
                                            vicino_source *queries,
                                            const vicino_knn_options *options, vicino_sink *sink);

/* A target for each point: a column, or else the array that suits the job. Arrays are indexed by
 * id, so they have an element for skipped and deleted points too. They are only read during the
 * call, from several threads, and are neither copied nor charged to the budget. */
typedef struct vicino_targets {
    /* By name or by number from 1: any column of points files, which then is no coordinate, or a
     * column that an index kept. Classes are the same when their text is. */
    const char *column;
    const double *values;   /* for vicino_regress(); valid up to a magnitude of 1e150 */
    const int64_t *classes; /* for vicino_classify(); valid unless negative */
    uint64_t count;         /* of the array */
} vicino_targets;

typedef struct vicino_predict_options {
    size_t struct_size;
    uint64_t k; /* has no default */
    /* Those of vicino_knn_options, VICINO_INVERSE_DISTANCE, VICINO_SKIP_INVALID_TARGETS, and
     * VICINO_STANDARDIZE, which scales both sides by the mean and deviation of the data. */
    uint64_t flags;
    vicino_targets targets; /* of the data */
    /* Of `queries`, for the score. Classes are given as those of the data are, by column or by
     * array. Default: the column that the data's targets come from, if the queries have it. */
    vicino_targets truth;
    /* "." or ",": the decimal mark of a column that an index kept. Default: ".". */
    const char *decimal;
    /* As for vicino_knn(). */
    const double *max_distance;
    const vicino_index_options *index;
    const char *method;
    uint64_t strips;
} vicino_predict_options;

/* How predictions compare with the true targets. Set `struct_size` first, or pass NULL. A figure
 * that belongs to the other job, or rests on no query, is NaN. */
typedef struct vicino_score {
    size_t struct_size;
    uint64_t predicted; /* queries that have a neighbour */
    uint64_t scored;    /* those of them that have a valid true target */
    uint64_t correct;   /* those of them whose class was predicted */
    double accuracy;
    double rmse;
    double mae; /* the mean absolute error */
} vicino_score;

/* The vote of each query's k nearest neighbours; a tie goes to the class with the nearest member.
 * With NULL `queries`, each point is predicted from the others. Row i is query i. It has `ids`, in
 * `counts` the number of neighbours, and if that is positive a class. Classes from an array are in
 * `classes`, with -1 for none. Those from a column are the one cell of `text`, and are in `classes`
 * too if all are whole numbers. */
VICINO_API vicino_status vicino_classify(vicino_context *context, vicino_source *data,
                                         vicino_source *queries,
                                         const vicino_predict_options *options, vicino_sink *sink,
                                         vicino_score *score);

/* Likewise, the mean of the neighbours' targets, as one of `values` a row: NaN for none. */
VICINO_API vicino_status vicino_regress(vicino_context *context, vicino_source *data,
                                        vicino_source *queries,
                                        const vicino_predict_options *options, vicino_sink *sink,
                                        vicino_score *score);

typedef struct vicino_pairs_options {
    size_t struct_size;
    uint64_t count; /* of pairs to find; at least 1, and it may exceed the number there are */
    uint64_t flags; /* VICINO_EXCLUDE_COINCIDENT */
    /* As for vicino_knn(). */
    const double *max_distance;
    const vicino_index_options *index;
    const char *method; /* a tree, "brute", or by default "auto", which searches the tree */
} vicino_pairs_options;

/* Finds the closest pairs of points. Each is a row of width 1, with the lesser id in `ids` and the
 * greater in `neighbors`. Pairs are chosen and ordered by (distance, lesser id, greater id). */
VICINO_API vicino_status vicino_pairs(vicino_context *context, vicino_source *data,
                                      const vicino_pairs_options *options, vicino_sink *sink);

/* ---- Entropy and information ---------------------------------------------------------------- */

/* Each of these jobs gives one number, which is the same to the bit for every thread count and
 * budget. It needs more than k points. The manual's information.md has the formulas. */

/* Uniform noise, added in float64, that separates equal values. It depends only on the seed, the
 * point's id and the column's place among those in use. */
typedef struct vicino_jitter {
    /* The width of the noise on each column, or one for all; 0 leaves a column as it is. For
     * rounded values, give the step that they were rounded to. */
    const double *widths;
    uint64_t width_count; /* 0: no noise */
    uint64_t seed;
} vicino_jitter;

/* Set `struct_size` first. On failure the value is NaN; refused duplicates are still counted. */
typedef struct vicino_estimate {
    size_t struct_size;
    double value;
    uint64_t points;     /* that the estimate rests on */
    uint64_t duplicates; /* of those, the ones at distance 0 from another; with a warning */
    /* Values that repeat an earlier one of their column, in the column that has the most; with a
     * warning. vicino_entropy() does not count them. */
    uint64_t ties;
} vicino_estimate;

typedef struct vicino_entropy_options {
    size_t struct_size;
    uint64_t k;     /* default 3 */
    uint64_t flags; /* VICINO_BITS */
    /* The metric, the periods and the tree, when `data` is not an index. The metric is "euclidean",
     * the default whatever the columns are named, "manhattan", "chebyshev" or "minkowski:P". */
    const vicino_index_options *index;
    vicino_jitter jitter;
    const char *method; /* as for vicino_knn() */
} vicino_entropy_options;

/* The Kozachenko-Leonenko estimate of differential entropy. More than k points at one spot would
 * make it minus infinity, and give VICINO_ERROR_INPUT. */
VICINO_API vicino_status vicino_entropy(vicino_context *context, vicino_source *data,
                                        const vicino_entropy_options *options,
                                        vicino_estimate *estimate);

typedef struct vicino_information_options {
    size_t struct_size;
    /* The columns of each variable, listed as in vicino_input_options: "a,b", "3" or "1-2". No
     * column may serve twice. For points files or a table they are any of its columns, whatever
     * the source was opened with; for any other source, its coordinates. `given` may be NULL. */
    const char *x;
    const char *y;
    const char *given;
    uint64_t k;     /* default 3 */
    uint64_t flags; /* VICINO_BITS, VICINO_STANDARDIZE */
    /* The period of each column, in the order x, y, given, or one for all; 0 is an ordinary column.
     * Default: those of an index, else none. The jitter's widths are in the same order. */
    const double *periods;
    uint64_t period_count;
    vicino_jitter jitter;
    const char *method; /* of finding the k-th neighbours, as for vicino_knn() */
} vicino_information_options;

/* The Kraskov-Stoegbauer-Grassberger estimate of the mutual information between x and y, or with
 * `given` the Frenzel-Pompe estimate of the conditional one. It may be slightly negative. */
VICINO_API vicino_status vicino_mutual_information(vicino_context *context, vicino_source *data,
                                                   const vicino_information_options *options,
                                                   vicino_estimate *estimate);

/* Which earlier rows of a time series explain a row. Each member's default is 1. */
typedef struct vicino_history_options {
    size_t struct_size;
    uint64_t history;        /* past values of the target, and of the given columns */
    uint64_t source_history; /* past values of the source */
    uint64_t lag;            /* rows from the latest of the source's to the row explained */
    uint64_t spacing;        /* rows between the values of a history */
} vicino_history_options;

/* The transfer entropy from the source series `options->x` to the target series `options->y`: what
 * the source's past says of the target's next value, given the past of the target and of any
 * `options->given`. A point's id is its time, so skipped and deleted rows are gaps, and a step that
 * needs a row in a gap is left out. */
VICINO_API vicino_status vicino_transfer_entropy(vicino_context *context, vicino_source *data,
                                                 const vicino_information_options *options,
                                                 const vicino_history_options *history,
                                                 vicino_estimate *estimate);

/* ---- Pictures ------------------------------------------------------------------------------- */

typedef struct vicino_plot_options {
    size_t struct_size;
    /* One or two coordinates to show, across and then up, listed as input columns are: "x,z",
     * "1,3". Default: the first two; on the globe, longitude and latitude. */
    const char *axes;
    const char *title; /* default: the name of the data */
    uint64_t sample;   /* most points to draw, up to 20,000; default 5,000 */
    /* The query to show, if any: a point with either k or a radius, or else a box. */
    const double *at; /* [dimensions] */
    uint64_t dimensions;
    uint64_t k;
    const double *radius;
    const vicino_bounds *bounds;
    /* How to index `data` for this call when it is not an index. */
    const vicino_index_options *index;
    /* A column, by name or number from 1, whose values give the points their colours: any column of
     * points files, or a coordinate or kept column of an index. */
    const char *color;
} vicino_plot_options;

/* Draws a sample of the points of `data` and the regions of its trees as SVG, in a few MB at most.
 * A query adds its shape, the leaves that its search visits and the points that it finds. The file
 * appears whole or not at all; NULL or "-" is standard output. The look may change between
 * versions. */
VICINO_API vicino_status vicino_plot(vicino_context *context, vicino_source *data,
                                     const vicino_plot_options *options, const char *path);

/* ---- The geometry of metrics ---------------------------------------------------------------- */

/* For a program that cuts space into parts itself, and must know which parts can hold a neighbour.
 * Each point has a position, and the gap between two positions is a norm of their differences, each
 * taken the shorter way round on a periodic axis. Positions and bounds are no results, and may
 * change between versions: take all of them from one library. */

typedef struct vicino_metric_info {
    size_t struct_size;
    uint64_t coordinates; /* the vicino_coordinates with which to read points for it */
    uint64_t axes;        /* the length of a position; 0 if that is the number of dimensions */
    /* The p of the p-norm, which may be infinite. 0 counts the axes that differ. Negative if the
     * metric has no positions, as the caller's own has none: the other two functions refuse it. */
    double norm;
} vicino_metric_info;

/* `metric` is as in vicino_index_options; NULL is "euclidean". Set `info->struct_size` first. */
VICINO_API vicino_status vicino_metric_describe(vicino_context *context, const char *metric,
                                                vicino_metric_info *info);

/* Reads a distance of 0 or more, such as "250", "1.5km" or "inf", into the metric's own unit.
 * "haversine" has m, km and mi; "sky" deg, arcmin, arcsec and rad; "angular" rad and deg. The
 * result is rounded once, so "1.1km" gives just what "1100" does. vicino_source_describe() tells
 * which metric the points have. */
VICINO_API vicino_status vicino_metric_parse_distance(vicino_context *context, const char *metric,
                                                      const char *text, double *distance);

typedef struct vicino_space {
    size_t struct_size;
    uint64_t dimensions; /* has no default */
    /* As in vicino_index_options. The default metric is "euclidean". */
    const char *metric;
    const double *periods;
    uint64_t period_count;
} vicino_space;

/* From [count][dimensions] coordinates to [count][axes] positions. On a periodic axis they lie from
 * 0 to the period, inclusive. A point that a job would call invalid gets NaN on every axis. */
VICINO_API vicino_status vicino_metric_positions(vicino_context *context, const vicino_space *space,
                                                 const double *coordinates, uint64_t count,
                                                 double *positions);

/* Two points whose reported distance is at most distances[i], which may be infinite, have positions
 * less than gaps[i] apart. It allows for the library's rounding, but not for the caller's. No
 * coordinate of the points on a periodic axis may be larger in size than `magnitude`. */
VICINO_API vicino_status vicino_metric_max_gaps(vicino_context *context, const vicino_space *space,
                                                double magnitude, const double *distances,
                                                uint64_t count, double *gaps);

#ifdef __cplusplus
}
#endif

#endif
