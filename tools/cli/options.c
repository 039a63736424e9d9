#include "options.h"

/* The type of a value, and the member of cli_settings that receives it. */
#define INTO(value_type, member) .type = &(value_type), .offset = offsetof(cli_settings, member)

static const cli_choice DTYPES[] = {{"f32", VICINO_FLOAT32},
                                    {"f64", VICINO_FLOAT64},
                                    {"float32", VICINO_FLOAT32},
                                    {"float64", VICINO_FLOAT64},
                                    {0}};
static const cli_type DTYPE = {cli_parse_choice, "f32 or f64", .choices = DTYPES};

static const cli_choice ORDERS[] = {{"input", 0}, {"any", VICINO_ANY_ORDER}, {0}};
static const cli_type ORDER = {cli_parse_choice, "input or any", .choices = ORDERS};

static const cli_choice WIDTHS[] = {{"wide", 0}, {"compact", VICINO_COMPACT_DTYPES}, {0}};
static const cli_type WIDTH = {cli_parse_choice, "wide or compact", .choices = WIDTHS};

static const cli_choice WEIGHTINGS[] = {{"uniform", 0}, {"distance", VICINO_INVERSE_DISTANCE}, {0}};
static const cli_type WEIGHTS = {cli_parse_choice, "uniform or distance", .choices = WEIGHTINGS};

static const cli_choice JOIN_KINDS[] = {
    {"left", VICINO_JOIN_LEFT}, {"inner", VICINO_JOIN_INNER}, {"anti", VICINO_JOIN_ANTI}, {0}};
static const cli_type HOW = {cli_parse_choice, "left, inner or anti", .choices = JOIN_KINDS};

static const cli_choice TIE_RULES[] = {{"first", 0}, {"all", VICINO_ALL_TIES}, {0}};
static const cli_type TIES = {cli_parse_choice, "first or all", .choices = TIE_RULES};

static const char METHODS[] =
    "auto|kd|vp|quad|brute|sweep|sweep-alternate|strips-fixed|strips-equal";

#define UNITS " On the globe or the sky, R may have a unit, as in 10km or 2arcsec."

/* In the order that help prints them. */
static const cli_option OPTIONS[] = {
    {"-k", "K", INTO(CLI_POSITIVE, k), CLI_NEIGHBORS, "Neighbours to find for each query.",
     .required = true},
    {"-k", "K", INTO(CLI_POSITIVE, k), CLI_MATCHING,
     "Rows of DATA to match with each query. Default: 1."},
    {"--max-distance", "R", INTO(CLI_DISTANCE, distance), CLI_NEIGHBORS | CLI_MATCHING,
     "Leave out neighbours farther than R. Those at exactly R stay." UNITS},
    {"--how", "left|inner|anti", INTO(HOW, how), CLI_MATCHING,
     "A query with no match stays, with empty cells, which is the default; is dropped; or is the "
     "only kind that is written."},
    {"--ties", "first|all", INTO(TIES, ties_flag), CLI_MATCHING,
     "Among points as near as the K-th, take the earliest rows, which is the default, or all."},
    {"--keep", "COLS", INTO(CLI_TEXT, keep), CLI_MATCHING,
     "The columns of DATA to add, listed as for --columns. Default: all, but none for LAS and PLY "
     "output."},
    {"--keep-none", NULL, INTO(CLI_FLAG, keep_none), CLI_MATCHING,
     "Add none of the columns of DATA, but only the distance."},
    {"-k", "K", INTO(CLI_POSITIVE, k), CLI_CLEANING,
     "A point's score is its mean distance to its K nearest others. Default: 8."},
    {"--sigma", "S", INTO(CLI_NUMBERS, sigma), CLI_CLEANING,
     "An outlier's score exceeds the mean by more than S standard deviations. Default: 2."},
    {"--radius", "R", INTO(CLI_DISTANCE, distance), CLI_CLEANING,
     "In place of the score: an outlier has too few others within R." UNITS, .alias = "-r"},
    {"--min-neighbors", "N", INTO(CLI_POSITIVE, min_neighbors), CLI_CLEANING,
     "With -r, the fewest others that a point needs."},
    {"--drop", NULL, INTO(CLI_BIT(VICINO_DROP_OUTLIERS), drop_flag), CLI_CLEANING,
     "Write only the other points, with nothing added."},
    {"--class", "N", INTO(CLI_NUMBERS, las_class), CLI_CLEANING,
     "The class that outliers get in LAS output. Default: 7."},
    {"-k", "K", INTO(CLI_POSITIVE, k), CLI_DESCRIBING,
     "A neighbourhood is the point and its K nearest others."},
    {"--radius", "R", INTO(CLI_DISTANCE, distance), CLI_DESCRIBING,
     "It is all the points within R, or with -k, no more than K others of those.", .alias = "-r"},
    {"--features", "LIST", INTO(CLI_TEXT, features), CLI_DESCRIBING,
     "Any of nx, ny, nz, curvature, linearity, planarity, sphericity, anisotropy, omnivariance, "
     "eigenentropy, verticality, l1, l2, l3 and neighbors. Default: nx,ny,nz,curvature."},
    {"--viewpoint", "X,Y,Z", INTO(CLI_NUMBERS, viewpoint), CLI_DESCRIBING,
     "The place that normals face. Default: they point upwards."},
    {"--method", "NAME", INTO(CLI_TEXT, method), CLI_JOINING | CLI_METHOD,
     "kd, vp or quad, the tree to search; brute, a scan of every point; sweep, sweep-alternate, "
     "strips-fixed or strips-equal, searches of sorted points; or auto, the default, which "
     "for knn tries a few queries and takes the cheapest. All give the same result.",
     .words = METHODS},
    {"--strips", "N", INTO(CLI_POSITIVE, strips), CLI_JOINING | CLI_METHOD,
     "The number of strips for strips-fixed and strips-equal. Default: from K and the number of "
     "points."},
    {"--radius", "R", INTO(CLI_DISTANCE, distance), CLI_RADII,
     "Find the points within R of each query. Those at exactly R count." UNITS, .alias = "-r"},
    {"--radius-column", "COL", INTO(CLI_TEXT, radius_column), CLI_RADII,
     "In place of -r, the column that holds each query's own radius."},
    {"--include-self", NULL, INTO(CLI_BIT(VICINO_INCLUDE_SELF), query_flags), CLI_JOINING,
     "In a self-join, let a point be its own neighbour."},
    {"--exclude-coincident", NULL, INTO(CLI_BIT(VICINO_EXCLUDE_COINCIDENT), query_flags),
     CLI_JOINING, "Leave out every neighbour at distance 0."},

    {"--radius", "EPS", INTO(CLI_DISTANCE, distance), CLI_CLUSTERING,
     "Points within EPS of each other are neighbours. On the globe or the sky, EPS may have a "
     "unit, as in 10km or 2arcsec.",
     .alias = "-r", .required = true},
    {"--min-points", "N", INTO(CLI_POSITIVE, min_points), CLI_CLUSTERING,
     "A core point has N points within EPS, itself included; 1 is friends-of-friends. Default: 5."},
    {"--min-size", "N", INTO(CLI_POSITIVE, min_size), CLI_CLUSTERING,
     "Clusters of fewer points become noise."},
    {"--sizes", "FILE", INTO(CLI_TEXT, sizes_path), CLI_CLUSTERING,
     "Also write the number of points in each cluster, as CSV."},

    {"--summary", NULL, INTO(CLI_FLAG, summary), CLI_SUMMARY,
     "Give each query's mean and K-th distance, in place of its neighbours."},
    {"--since", "ID", INTO(CLI_ID, since), CLI_SUMMARY,
     "In a self-join, give only the rows whose query or neighbours have an id of at least ID: "
     "those that an append added or changed. Arrays need --query-ids."},

    {"--target", "COL", INTO(CLI_TEXT, target), CLI_PREDICTING,
     "The column to predict, by name or number. An index must have kept it.", .required = true},
    {"--query-target", "COL", INTO(CLI_TEXT, query_target), CLI_PREDICTING,
     "The column of QUERIES with the true values. Default: as --target, if it is there."},
    {"--weights", "uniform|distance", INTO(WEIGHTS, weights_flag), CLI_PREDICTING,
     "Neighbours count equally, the default, or by the inverse of their distances."},
    {"--standardize", NULL, INTO(CLI_BIT(VICINO_STANDARDIZE), query_flags), CLI_PREDICTING,
     "Scale each axis by the mean and standard deviation that it has in DATA."},

    {"-n", "N", INTO(CLI_POSITIVE, pair_count), CLI_PAIRING, "Pairs to find.", .required = true},
    {"--max-distance", "R", INTO(CLI_DISTANCE, distance), CLI_PAIRING,
     "Leave out pairs farther apart than R. With 0, only duplicates are left." UNITS},
    {"--exclude-coincident", NULL, INTO(CLI_BIT(VICINO_EXCLUDE_COINCIDENT), query_flags),
     CLI_PAIRING, "Leave out pairs at distance 0."},
    {"--method", "NAME", INTO(CLI_TEXT, method), CLI_PAIRING,
     "kd, vp or quad, the tree to search, or brute, a scan. All give the same result.",
     .words = "auto|kd|vp|quad|brute"},
    {"--distances", "FILE", INTO(CLI_TEXT, output.distances_path), CLI_PAIRING,
     "With array output, a second array that holds the distances."},
    {"--output-dtype", "wide|compact", INTO(WIDTH, width_flag), CLI_PAIRING,
     "The types of arrays: int64 and float64, or int32 and float32. Default: wide."},

    {"--output", "FILE", INTO(CLI_TEXT, output.path), CLI_PLOTTING,
     "The SVG file to write. Default: standard output.", .alias = "-o"},
    {"--axes", "A,B", INTO(CLI_TEXT, axes), CLI_PLOTTING,
     "The coordinates to show across and up, by name or number from 1; one alone gives a line. "
     "Default: the first two."},
    {"--sample", "N", INTO(CLI_POSITIVE, sample), CLI_PLOTTING,
     "Most points to draw, up to 20000. Default: 5000."},
    {"--color", "COL", INTO(CLI_TEXT, color), CLI_PLOTTING,
     "Colour the points by this column, with a legend. An index must have kept it."},
    {"--title", "TEXT", INTO(CLI_TEXT, title), CLI_PLOTTING, "The heading. Default: DATA."},
    {"--at", "X,Y,...", INTO(CLI_NUMBERS, at), CLI_PLOTTING,
     "Show a query at this point, with -k or -r. On the globe, latitude comes first, and on the "
     "sky, right ascension."},
    {"-k", "K", INTO(CLI_POSITIVE, k), CLI_PLOTTING, "The query is for the K nearest points."},
    {"--radius", "R", INTO(CLI_DISTANCE, distance), CLI_PLOTTING,
     "The query is for the points within R." UNITS, .alias = "-r"},

    {"--min", "A,B,...", INTO(CLI_LOWER_BOUNDS, min), CLI_BOUNDS,
     "The least value of each coordinate; * leaves a side open. Default: all open."},
    {"--max", "C,D,...", INTO(CLI_UPPER_BOUNDS, max), CLI_BOUNDS,
     "The greatest value of each, likewise."},
    {"--count", NULL, INTO(CLI_BIT(VICINO_COUNT), query_flags), CLI_COUNTING,
     "Give the number of points found, in place of the points."},

    {"--points", "N", INTO(CLI_COUNT, generate.count), CLI_GENERATOR,
     "Points to make, such as 5000 or 1e7.", .alias = "-n", .required = true},
    {"--dimensions", "D", INTO(CLI_POSITIVE, generate.dimensions), CLI_GENERATOR,
     "Coordinates of each point, up to 4096.", .alias = "-d", .required = true},
    {"--seed", "S", INTO(CLI_COUNT, generate.seed), CLI_GENERATOR,
     "The same seed gives the same points on every machine. Default: 0."},
    {"--dtype", "f32|f64", INTO(DTYPE, generate.dtype), CLI_GENERATOR,
     "Type of the coordinates. Default: f64."},
    {"--location", "A[,B...]", INTO(CLI_NUMBERS, locations), CLI_GENERATOR,
     "Added to every axis, or one for each: the mean, centre or lower corner. Default: 0."},
    {"--scale", "A[,B...]", INTO(CLI_NUMBERS, scales), CLI_GENERATOR,
     "Multiplies every axis, or one for each: the deviation, radius, side or spacing. Default: 1."},
    {"--skew", "A[,B...]", INTO(CLI_NUMBERS, skews), CLI_GENERATOR,
     "The shape of skew-normal, likewise; negative puts the long tail on the left. Default: 4."},
    {"--clusters", "N", INTO(CLI_POSITIVE, generate.clusters), CLI_GENERATOR,
     "The number of clusters. Default: 100."},
    {"--intrinsic", "M", INTO(CLI_POSITIVE, generate.intrinsic_dimensions), CLI_GENERATOR,
     "The dimensions of a surface, up to D. Default: 2, or 1 if D is below 3."},

    {"--force", NULL, INTO(CLI_FLAG, force), CLI_REPLACE,
     "Replace the index that is there. Nothing but an index is ever replaced."},

    {"--ids", "FILE", INTO(CLI_TEXT, ids_path), CLI_SELECTION,
     "The ids to delete, which are row numbers, one a line; - is standard input."},
    {"--names", "FILE", INTO(CLI_TEXT, names_path), CLI_SELECTION,
     "Likewise, values of the column that the index was built with as --id."},

    {"--no-wait", NULL, INTO(CLI_BIT(VICINO_NO_WAIT), update_flags), CLI_UPDATE,
     "Fail at once if another writer is changing the index. Default: wait for it."},

    {"--salvage", NULL, INTO(CLI_BIT(VICINO_SALVAGE), input.flags), CLI_SALVAGE,
     "Read what is intact of a damaged index, and say how much is lost."},

    {"--with-ids", NULL, INTO(CLI_BIT(VICINO_WITH_IDS), output.flags), CLI_EXPORTING,
     "Begin each row of text with the point's id, which its place no longer tells after a delete."},
    {"--query-ids", "FILE", INTO(CLI_TEXT, output.query_ids_path), CLI_EXPORTING,
     "With array output, a second array that holds the id of each row."},

    {"--x", "COLS", INTO(CLI_TEXT, x_columns), CLI_VARIABLES,
     "The columns of one variable, by name, number from 1, or range.", .required = true},
    {"--y", "COLS", INTO(CLI_TEXT, y_columns), CLI_VARIABLES, "The columns of the other.",
     .required = true},
    {"--given", "COLS", INTO(CLI_TEXT, given_columns), CLI_VARIABLES,
     "Columns to hold fixed, which gives the conditional mutual information."},
    {"--source", "COLS", INTO(CLI_TEXT, x_columns), CLI_SERIES,
     "The columns of the series that may drive the other, by name, number from 1, or range.",
     .required = true},
    {"--target", "COLS", INTO(CLI_TEXT, y_columns), CLI_SERIES,
     "The columns of the series that may be driven.", .required = true},
    {"--given", "COLS", INTO(CLI_TEXT, given_columns), CLI_SERIES,
     "Further series whose past is held fixed, such as a common cause."},
    {"--history", "N", INTO(CLI_POSITIVE, history.history), CLI_SERIES,
     "Past values of the target, and of --given, to hold fixed. Default: 1."},
    {"--source-history", "N", INTO(CLI_POSITIVE, history.source_history), CLI_SERIES,
     "Past values of the source to use. Default: 1."},
    {"--lag", "N", INTO(CLI_POSITIVE, history.lag), CLI_SERIES,
     "Rows from the latest value of the source to the value of the target. Default: 1."},
    {"--spacing", "N", INTO(CLI_POSITIVE, history.spacing), CLI_SERIES,
     "Rows between the values of a history. Default: 1."},
    {"--period", "L[,L...]", INTO(CLI_NUMBERS, periods), CLI_INFORMATION,
     "The length after which every column wraps round, or one for each, in the order of the "
     "options above; 0 is an ordinary column. Default: those of an index."},
    {"--standardize", NULL, INTO(CLI_BIT(VICINO_STANDARDIZE), estimate_flags), CLI_INFORMATION,
     "Scale each column to a standard deviation of 1, for columns in different units."},
    {"-k", "K", INTO(CLI_POSITIVE, k), CLI_ESTIMATING,
     "Which neighbour to measure to. A greater K has less noise and more bias. Default: 3."},
    {"--bits", NULL, INTO(CLI_BIT(VICINO_BITS), estimate_flags), CLI_ESTIMATING,
     "Give the estimate in bits. Default: nats."},
    {"--jitter", "W[,W...]", INTO(CLI_NUMBERS, jitter), CLI_ESTIMATING,
     "Part equal values by uniform noise of width W, on every column or one for each. For rounded "
     "values, give the step that they were rounded to. Default: no noise."},
    {"--seed", "S", INTO(CLI_COUNT, seed), CLI_ESTIMATING,
     "The same seed gives the same noise on every machine. Default: 0."},
    {"--method", "NAME", INTO(CLI_TEXT, method), CLI_ESTIMATING,
     "How to find the neighbours, as for knn. All methods give the same result.", .words = METHODS},

    {"--json", NULL, INTO(CLI_FLAG, json), CLI_REPORT, "Print one JSON object."},

    {"--columns", "LIST", INTO(CLI_TEXT, input.columns), CLI_COLUMNS,
     "Coordinate columns by name, number from 1, or range: x,y or 7,8 or 1-64."},
    {"--at", "X,Y,...", INTO(CLI_NUMBERS, at), CLI_QUERY_NAMING,
     "One query, in place of QUERIES. On the globe, latitude comes first, and on the sky, right "
     "ascension."},
    {"--query-columns", "LIST", INTO(CLI_TEXT, query_columns), CLI_QUERY_FILE,
     "The columns of QUERIES, where they differ. Default: as --columns."},
    {"--id", "COL", INTO(CLI_TEXT, input.id_column), CLI_NAMING,
     "A column whose text stands for the id in text output. An index stores it."},
    {"--query-id", "COL", INTO(CLI_TEXT, query_id), CLI_QUERY_NAMING,
     "The same for QUERIES. Default: their row numbers."},
    {"--keep", "COLS", INTO(CLI_TEXT, input.keep_columns), CLI_NAMING,
     "Further columns for an index to store, listed as for --columns."},
    {"--format", "NAME", INTO(CLI_TEXT, input.format), CLI_READING,
     "Format of input that neither content nor extension identifies, such as csv.",
     .words =
         "csv|tsv|xyz|pts|npy|las|ply|pcd|obj|off|extxyz|fvecs|bvecs|ivecs|fbin|u8bin|i8bin|ibin|"
         "laz|parquet|arrow|geojson|gpkg|shp|fgb|hdf5|fits"},
    {"--dataset", "NAME", INTO(CLI_TEXT, input.dataset), CLI_READING,
     "The data set or group of an HDF5 file, the extension of a FITS file or the layer of a "
     "GeoPackage. Default: the only one that can hold points."},
    {"--query-dataset", "NAME", INTO(CLI_TEXT, query_dataset), CLI_QUERY_FILE,
     "The same for QUERIES, where it differs. Default: as --dataset."},
    {"--skip-invalid", NULL, INTO(CLI_BIT(VICINO_SKIP_INVALID), input.flags), CLI_READING,
     "Leave out points with a missing, non-numeric or infinite coordinate, and say how many. They "
     "keep their ids."},
    {"--delimiter", "CHAR", INTO(CLI_TEXT, input.delimiter), CLI_READING,
     "Between the fields of text: one character, tab, or space for runs of blanks. Default: found "
     "from the text.",
     .words = "tab|space"},
    {"--decimal", ".|,", INTO(CLI_TEXT, input.decimal), CLI_READING,
     "The decimal mark; the other may then separate thousands. Default: found from the text."},
    {"--header", NULL, INTO(CLI_BIT(VICINO_HEADER), input.flags), CLI_READING,
     "The first row of text names the columns, even if it looks like a point."},
    {"--no-header", NULL, INTO(CLI_BIT(VICINO_NO_HEADER), input.flags), CLI_READING,
     "The first row of text is a point."},
    {"--no-quotes", NULL, INTO(CLI_BIT(VICINO_NO_QUOTES), input.flags), CLI_READING,
     "A quotation mark in text is a character like any other, and never begins a quoted field."},
    {"--skip-rows", "N", INTO(CLI_COUNT, input.skip_rows), CLI_READING,
     "Pass over N lines at the top of each text file."},
    {"--encoding", "NAME", INTO(CLI_TEXT, input.encoding), CLI_READING,
     "Of text with no byte-order mark, such as windows-1251. Default: UTF-8, else Windows-1252."},
    {"--dtype", "f32|f64", INTO(DTYPE, input.dtype), CLI_READING,
     "Type to hold coordinates in; f32 rounds wider input. Default: one that loses nothing."},

    {"--output", "FILE", INTO(CLI_TEXT, output.path), CLI_OUTPUT,
     "Where to write, in the format of its extension, such as .csv or .npy. Default: standard "
     "output.",
     .alias = "-o"},
    {"--output-format", "NAME", INTO(CLI_TEXT, output.format), CLI_OUTPUT,
     "Format of standard output, or of a file whatever its extension, such as npy. Default: csv.",
     .words = "csv|tsv|npy|ivecs|fvecs|parquet|arrow|las|laz|ply|xyz"},
    {"--raw-text", NULL, INTO(CLI_BIT(VICINO_RAW_TEXT), output.flags), CLI_OUTPUT,
     "Put no apostrophe before text that a spreadsheet would run as a formula."},
    {"--suffix", "TEXT", INTO(CLI_TEXT, output.suffix), CLI_WHOLE_ROWS,
     "Ends the name of a new column, if the input has that name already."},
    {"--overwrite", NULL, INTO(CLI_BIT(VICINO_OVERWRITE), output.flags), CLI_WHOLE_ROWS,
     "Drop a column of the input that has the name of a new one."},
    {"--distances", "FILE", INTO(CLI_TEXT, output.distances_path), CLI_RESULTS,
     "With array output, a second array that holds the distances."},
    {"--output-dtype", "wide|compact", INTO(WIDTH, width_flag), CLI_RESULTS,
     "The types of arrays: int64 and float64, or int32 and float32. Default: wide."},
    {"--order", "input|any", INTO(ORDER, order_flag), CLI_RESULTS,
     "Order of the queries in the output; any saves a pass. Default: input."},
    {"--query-ids", "FILE", INTO(CLI_TEXT, output.query_ids_path), CLI_RESULTS,
     "With array output, an array of the query that each row belongs to. Arrays in any order need "
     "it."},

    {"--tree", "NAME", INTO(CLI_TEXT, index.tree), CLI_INDEXING,
     "kd, the default, which bounds points by boxes; vp, which bounds them by their distances to "
     "vantage points; or quad, which halves every axis at once, in up to 4 dimensions.",
     .words = "kd|vp|quad"},
    {"--split", "RULE", INTO(CLI_TEXT, index.split), CLI_INDEXING,
     "Where a kd tree cuts: median of the widest axis, the default; cyclic, the median of each "
     "axis in turn; or sliding-midpoint, the middle of the widest axis.",
     .words = "median|cyclic|sliding-midpoint"},
    {"--metric", "NAME", INTO(CLI_TEXT, index.metric), CLI_INDEXING,
     "euclidean, manhattan, chebyshev, minkowski:P, haversine (latitude and longitude in degrees, "
     "giving metres), sky (right ascension and declination in degrees, giving degrees), angular "
     "(radians) or hamming. Default: haversine for columns named as "
     "latitude and longitude, else euclidean.",
     .words = "euclidean|manhattan|chebyshev|haversine|sky|angular|hamming"},
    {"--period", "L[,L...]", INTO(CLI_NUMBERS, periods), CLI_INDEXING,
     "The length after which every axis wraps round, or one for each axis; 0 is an ordinary axis."},
    {"--page-size", "SIZE", INTO(CLI_SIZE, index.page_size), CLI_INDEXING,
     "Size of a tree page, a multiple of 4K. Default: 16K, or more in high dimensions or with "
     "large system pages."},
    {"--leaf-size", "N", INTO(CLI_POSITIVE, index.leaf_size), CLI_INDEXING,
     "Most points in a leaf page. Default: as many as fit."},
    {"--arity", "N", INTO(CLI_POSITIVE, index.arity), CLI_INDEXING,
     "Most children of a tree node, from 2 to 16. Default: by the page size and dimensions."},

    {"--memory", "SIZE", INTO(CLI_SIZE, context.memory), CLI_COMMON,
     "Bound on the peak resident memory of the whole process, such as 256M or 2G. Default: a "
     "quarter of what the machine allows."},
    {"--threads", "N", INTO(CLI_POSITIVE, context.threads), CLI_COMMON,
     "Most threads to use. Default: the cores available."},
    {"--temp-dir", "DIR", INTO(CLI_TEXT, context.temp_dir), CLI_COMMON,
     "Where temporary files go. Default: beside the index or output file, else TMPDIR. A disk "
     "is preferred to tmpfs."},
    {"--stats", NULL, INTO(CLI_FLAG, stats), CLI_COMMON,
     "Print the time of each phase, the work done and the peak memory."},
    {"--progress", NULL, INTO(CLI_FLAG, progress), CLI_COMMON,
     "Show progress even when standard error is not a terminal."},
    {"--quiet", NULL, INTO(CLI_FLAG, quiet), CLI_COMMON, "Show no progress, notes or warnings.",
     .alias = "-q"},
    {"--help", NULL, INTO(CLI_FLAG, help), CLI_COMMON, "Print this help.", .alias = "-h"},
    {0},
};

const cli_option *cli_next_option(const cli_option *previous, cli_group groups) {
    const cli_option *option = previous ? previous + 1 : OPTIONS;
    while (option->name && !(option->group & (groups | CLI_COMMON))) {
        option++;
    }
    return option->name ? option : NULL;
}

vicino_coordinates cli_coordinates_for(vicino_context *context, const char *metric) {
    vicino_metric_info info = {VICINO_SIZED(vicino_metric_info)};
    return vicino_metric_describe(context, metric, &info) == VICINO_OK
               ? (vicino_coordinates)info.coordinates
               : VICINO_COORDINATES_PLAIN;
}

void cli_settle(cli_settings *settings, vicino_context *context) {
    vicino_index_options *index = &settings->index;
    index->periods = settings->periods.values;
    index->period_count = settings->periods.count;
    if (index->metric || index->period_count) {
        settings->input.coordinates = cli_coordinates_for(context, index->metric);
    }
    for (size_t i = 0; settings->input.dtype == VICINO_FLOAT32 && i < settings->at.count; i++) {
        settings->at.values[i] = (float)settings->at.values[i];
    }
    /* The bounds of a box follow the order of --columns, so latitude must not move to the front. */
    if ((settings->min.count || settings->max.count) && settings->input.columns && !index->metric) {
        settings->input.coordinates = VICINO_COORDINATES_PLAIN;
    }
}

const char *cli_group_title(cli_group group) {
    switch (group) {
    case CLI_READING:
    case CLI_COLUMNS:
    case CLI_NAMING:
    case CLI_QUERY_FILE:
    case CLI_QUERY_NAMING:
        return "Input";
    case CLI_OUTPUT:
    case CLI_RESULTS:
    case CLI_WHOLE_ROWS:
        return "Output";
    case CLI_INDEXING:
        return "Indexing";
    case CLI_COMMON:
        return "Every command";
    default:
        return "Options";
    }
}
