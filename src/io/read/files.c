/* The source that reads points files one after another.
 *
 * Opening surveys every file, so that a wrong one is refused before any work is done and the dtype
 * suits them all. Regular files are then closed until their turn, and so cost no memory; pipes
 * cannot be opened twice, and stay open.
 */
#include <errno.h>
#include <inttypes.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "io/read/columns.h"
#include "io/read/format.h"
#include "io/read/variables.h"

static const char PURPOSE[] = "the list of input files";

typedef struct input {
    const char *path;
    const char *name;
    dev_t device;
    ino_t inode;
    bool reopens;
    vc_table *table;
} input;

/* Strings in one allocation: `count` pointers, then their text. */
typedef const char **strings;

typedef struct file_source {
    vicino_source base;
    vicino_input_options options;
    strings option_text;
    vc_target_request target;
    strings target_text;
    char *variable_columns; /* stands in for the option, once a job has listed its own */
    strings paths;
    input *inputs;
    size_t input_count;
    vc_phrase name;

    /* The points that the files must match, if their dimensions are not 0. */
    vicino_source partner;
    strings partner_names;
    vc_phrase partner_name;

    /* The first file that has columns, which the later ones must match. */
    size_t leader;
    vicino_source leader_points;
    uint32_t leader_column_count;
    uint32_t *leader_positions;
    strings column_names;
    strings text_column_names;
    vc_phrase choice; /* as last announced, so that like files do not repeat it */

    size_t current;
    bool reading;         /* the current input */
    uint64_t skipped;     /* invalid points in it */
    vc_phrase first_skip; /* the place and fault of the first of those */
    bool guessed_encoding;
} file_source;

/* Replaces `*copy`. NULL strings stay NULL. */
static vicino_status copy_strings(vicino_context *ctx, const char *const *from, size_t count,
                                  strings *copy) {
    size_t size = count * sizeof *from;
    for (size_t i = 0; i < count; i++) {
        size += from[i] ? strlen(from[i]) + 1 : 0;
    }
    vc_free(ctx, *copy);
    VC_TRY(vc_allocate(ctx, copy, size, 1, PURPOSE));
    char *text = (char *)(*copy + count);
    for (size_t i = 0; i < count; i++) {
        if (from[i]) {
            (*copy)[i] = text;
            text = stpcpy(text, from[i]) + 1;
        }
    }
    return VICINO_OK;
}

static vicino_status copy_names(const vc_table *table, const uint32_t *columns, size_t count,
                                strings *copy) {
    enum { NUMBER_SIZE = 8 };
    const char **names = NULL;
    VC_TRY(vc_allocate(table->ctx, &names, count, sizeof *names + NUMBER_SIZE, PURPOSE));
    for (size_t i = 0; i < count; i++) {
        names[i] = vc_column_name(table, columns[i]);
        if (!*names[i]) {
            char *number = (char *)(names + count) + i * NUMBER_SIZE;
            names[i] = memcpy(number, vc_column_label(table, columns[i]).text, NUMBER_SIZE);
        }
    }
    const vicino_status status = copy_strings(table->ctx, names, count, copy);
    vc_free(table->ctx, names);
    return status;
}

/* ---- Surveying ------------------------------------------------------------------------------ */

static void close_input(input *file) {
    vc_table_close(file->table);
    file->table = NULL;
}

static bool awaits_columns(const file_source *files) {
    return files->options.coordinates == VICINO_COORDINATES_LISTED_BY_JOB;
}

/* Opens a file if it is closed, and chooses its columns. */
static vicino_status prepare(file_source *files, size_t index) {
    input *file = &files->inputs[index];
    if (!file->table) {
        VC_TRY(
            vc_table_open(files->base.ctx, file->path, file->name, &files->options, &file->table));
    }
    vc_table *table = file->table;
    table->wanted_target = files->target.column ? &files->target : NULL;
    if (table->column_count == 0 || awaits_columns(files)) {
        return VICINO_OK;
    }
    if (index <= files->leader) {
        return vc_choose_columns(table, files->partner.dimensions ? &files->partner : NULL, NULL);
    }
    /* Of a table that was split into files, only the first may have the header. */
    const bool same_width = table->column_count == files->leader_column_count;
    return vc_choose_columns(table, &files->leader_points,
                             same_width ? files->leader_positions : NULL);
}

static vicino_status follow_leader(file_source *files, const vc_table *table) {
    vicino_source *base = &files->base;
    VC_TRY(copy_names(table, table->coordinates, table->dimensions, &files->column_names));
    VC_TRY(copy_names(table, table->texts, table->text_count, &files->text_column_names));
    VC_TRY(VC_GROW(base->ctx, files->leader_positions, table->dimensions, PURPOSE));
    memcpy(files->leader_positions, table->coordinates, table->dimensions * sizeof(uint32_t));
    files->leader_column_count = table->column_count;
    base->dimensions = table->dimensions;
    base->geographic = table->geographic;
    base->column_names = table->names ? files->column_names : NULL;
    base->text_column_count = table->text_count;
    base->text_column_names = files->text_column_names;
    base->has_id_column = files->options.id_column != NULL;
    base->has_target = table->has_target;
    base->target_column = base->has_target ? (uint32_t)table->columns[table->target].text : 0;
    base->decimal = table->decimal_comma ? "," : ".";
    files->leader_points = *base;
    files->leader_points.name = table->name;
    return VICINO_OK;
}

static vicino_status survey_input(file_source *files, size_t index) {
    vicino_source *base = &files->base;
    const size_t charged = base->ctx->memory.charged;
    VC_TRY(prepare(files, index));
    const vc_table *table = files->inputs[index].table;
    /* While a file is opened, a buffer that grows is briefly there twice. */
    const size_t held = base->ctx->memory.charged - charged;
    const size_t reopening = files->inputs[index].reopens ? held : 0;
    base->read_memory =
        vc_max(base->read_memory, reopening + vc_max(table->read_memory, reopening / 2));
    if (table->column_count == 0) {
        return VICINO_OK;
    }
    if (index < files->leader) {
        files->leader = index;
        VC_TRY(follow_leader(files, table));
    }
    if (*base->decimal != (table->decimal_comma ? ',' : '.')) {
        base->decimal = "";
    }
    if (!files->options.dtype && table->dtype == VICINO_FLOAT64) {
        base->dtype = VICINO_FLOAT64;
    }
    base->rows_exact &= table->rows != VC_UNKNOWN && !vc_skips_invalid(table);
    return VICINO_OK;
}

static vicino_status survey(file_source *files) {
    vicino_source *base = &files->base;
    files->leader = SIZE_MAX;
    base->dtype = files->options.dtype ? (vicino_dtype)files->options.dtype : VICINO_FLOAT32;
    base->rows_exact = true;
    base->read_memory = 0;
    base->read_memory_scales = true;
    uint64_t rows = 0;
    bool estimable = true;
    for (size_t i = 0; i < files->input_count; i++) {
        input *file = &files->inputs[i];
        VC_TRY(survey_input(files, i));
        const vc_table *table = file->table;
        estimable &= table->rows != VC_UNKNOWN || table->likely_rows || !table->column_count;
        rows = vc_min(rows + (table->rows != VC_UNKNOWN ? table->rows : table->likely_rows),
                      INT64_MAX);
        if (file->reopens) {
            close_input(file);
        }
    }
    base->expected_rows = estimable ? rows : 0;
    if (base->dimensions == 0 && !files->options.dtype) {
        base->dtype = VICINO_FLOAT64;
    }
    return VICINO_OK;
}

/* ---- Reading -------------------------------------------------------------------------------- */

static vicino_status begin_input(file_source *files) {
    const vicino_source *base = &files->base;
    if (awaits_columns(files)) {
        return vc_fail(base->ctx, VICINO_ERROR_ARGUMENT,
                       "this job lists no columns: open %s without "
                       "VICINO_COORDINATES_LISTED_BY_JOB",
                       base->name);
    }
    VC_TRY(prepare(files, files->current));
    vc_table *table = files->inputs[files->current].table;
    if (table->column_count &&
        (table->dimensions != base->dimensions || table->geographic != base->geographic ||
         (!files->options.dtype && table->dtype > base->dtype))) {
        return vc_refuse(table, " changed while it was open: %s", "run again once it is complete");
    }
    if (table->column_count && table->text_count != base->text_column_count) {
        return vc_refuse(table,
                         " gives --id and --keep other columns than %s does: list them by name",
                         files->leader_points.name);
    }
    table->dtype = base->dtype;
    if (table->remark.length) {
        vc_notice(base->ctx, VICINO_WARNING, "%s: %s", table->name, table->remark.text);
    }
    if (table->choice.length && strcmp(table->choice.text, files->choice.text) != 0) {
        vc_notice(base->ctx, table->choice_kind, "%s: %s", table->name, table->choice.text);
        files->choice = table->choice;
    }
    files->reading = true;
    files->skipped = 0;
    files->guessed_encoding = table->guessed_encoding;
    return VICINO_OK;
}

static void end_input(file_source *files) {
    input *file = &files->inputs[files->current++];
    if (files->skipped) {
        vc_notice(files->base.ctx, VICINO_WARNING, "skipped %" PRIu64 " invalid point%s; %s%s",
                  files->skipped, files->skipped == 1 ? "" : "s",
                  files->skipped == 1 ? "" : "the first: ", files->first_skip.text);
    }
    if (files->guessed_encoding) {
        vc_notice(files->base.ctx, VICINO_WARNING,
                  "%s is not UTF-8: its text was taken as Windows-1252; --encoding names another",
                  file->name);
    }
    close_input(file);
    files->reading = false;
}

static vicino_status deal_with_invalid(file_source *files, const vc_table *table,
                                       const vc_batch *batch) {
    vc_phrase *first = &files->first_skip;
    if (files->skipped == 0) {
        const bool lines = table->reader->counts_lines;
        first->length = 0;
        vc_phrase_add(first, "%.300s, %s %" PRIu64 "%s%s", table->name, lines ? "line" : "row",
                      batch->fault_place, lines ? "" : " (from 0)", batch->fault.text);
    }
    files->skipped += batch->rows - batch->count;
    if (!vc_skips_invalid(table)) {
        return vc_fail(table->ctx, VICINO_ERROR_INPUT,
                       "%s; --skip-invalid leaves such points out%s", first->text,
                       table->all_numbers ? ", and --columns chooses other columns" : "");
    }
    return VICINO_OK;
}

/* Gives an empty block for a batch with no valid point, and at the end of a file. */
static vicino_status read_batch(file_source *files, vc_point_block *block) {
    vc_table *table = files->inputs[files->current].table;
    vc_batch *batch = NULL;
    if (table->column_count) {
        VC_TRY(table->reader->read(table, &batch));
    }
    if (!batch) {
        end_input(files);
        return VICINO_OK;
    }
    files->guessed_encoding |= batch->guessed_encoding;
    *block = (vc_point_block){.count = batch->count,
                              .coordinates = batch->coordinates,
                              .first_id = files->base.rows_numbered,
                              .text = table->text_count ? batch->text : NULL,
                              .text_ends = batch->text_ends};
    files->base.rows_numbered += batch->rows;
    if (batch->count < batch->rows) {
        VC_TRY(deal_with_invalid(files, table, batch));
        for (size_t i = 0; i < batch->count; i++) {
            batch->ids[i] += block->first_id;
        }
        block->ids = batch->ids;
    }
    return VICINO_OK;
}

static vicino_status read_files(vicino_source *source, vc_point_block *block) {
    file_source *files = (file_source *)source;
    do {
        *block = (vc_point_block){.first_id = source->rows_numbered};
        if (files->current == files->input_count) {
            break;
        }
        VC_TRY(vc_check(source->ctx));
        if (!files->reading) {
            VC_TRY(begin_input(files));
        }
        VC_TRY(read_batch(files, block));
    } while (block->count == 0);
    const bool ended = block->count == 0;
    if (source->rows_exact && (ended ? source->rows_numbered != source->expected_rows
                                     : source->rows_numbered > source->expected_rows)) {
        return vc_fail(source->ctx, VICINO_ERROR_INPUT,
                       "%s changed while it was open: run again once it is complete", source->name);
    }
    return VICINO_OK;
}

/* ---- Opening and closing -------------------------------------------------------------------- */

static bool reads_file(const vicino_source *source, dev_t device, ino_t inode) {
    const file_source *files = (const file_source *)source;
    for (size_t i = 0; i < files->input_count; i++) {
        if (files->inputs[i].device == device && files->inputs[i].inode == inode) {
            return true;
        }
    }
    return false;
}

static void close_files(vicino_source *source) {
    file_source *files = (file_source *)source;
    for (size_t i = 0; i < files->input_count; i++) {
        close_input(&files->inputs[i]);
    }
    void *blocks[] = {files->target_text,  files->option_text,       files->paths,
                      files->inputs,       files->leader_positions,  files->partner_names,
                      files->column_names, files->text_column_names, files->variable_columns};
    for (size_t i = 0; i < VC_COUNT_OF(blocks); i++) {
        vc_free(source->ctx, blocks[i]);
    }
    vc_free(source->ctx, files);
}

static const vc_source_ops OPS = {
    .read = read_files, .close = close_files, .reads_file = reads_file};

static vicino_status keep_options(file_source *files, const vicino_input_options *given) {
    vicino_context *ctx = files->base.ctx;
    vicino_input_options *options = &files->options;
    VC_TRY(vc_read_options(ctx, given, options, sizeof *options));
    const uint64_t both = VICINO_HEADER | VICINO_NO_HEADER;
    if (options->flags & VICINO_SALVAGE) {
        return vc_fail(files->base.ctx, VICINO_ERROR_ARGUMENT,
                       "--salvage reads a damaged index; for a points file, use --skip-invalid");
    }
    if ((options->flags & both) == both) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT, "give --header or --no-header, not both");
    }
    if (options->dtype > VICINO_FLOAT64 ||
        options->coordinates > VICINO_COORDINATES_LISTED_BY_JOB ||
        options->flags & ~(both | VICINO_SKIP_INVALID)) {
        return vc_fail(
            ctx, VICINO_ERROR_ARGUMENT,
            "the dtype, coordinates or flags of the input options have an unknown value");
    }
    const char **members[] = {&options->columns,      &options->format,    &options->id_column,
                              &options->keep_columns, &options->delimiter, &options->decimal,
                              &options->encoding};
    const char *texts[VC_COUNT_OF(members)];
    for (size_t i = 0; i < VC_COUNT_OF(members); i++) {
        texts[i] = *members[i];
    }
    VC_TRY(copy_strings(ctx, texts, VC_COUNT_OF(texts), &files->option_text));
    for (size_t i = 0; i < VC_COUNT_OF(members); i++) {
        *members[i] = files->option_text[i];
    }
    return VICINO_OK;
}

static vicino_status add_input(file_source *files, const char *path) {
    vicino_context *ctx = files->base.ctx;
    if (!path) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT, "the path of a points file is NULL");
    }
    const bool standard = strcmp(path, "-") == 0;
    const char *name = standard ? "standard input" : path;
    struct stat about;
    if ((standard ? fstat(STDIN_FILENO, &about) : stat(path, &about)) != 0) {
        return vc_fail_errno(ctx, errno, "cannot open %s", name);
    }
    if (S_ISDIR(about.st_mode)) {
        return vc_fail(ctx, VICINO_ERROR_INPUT,
                       "%s is a directory: give points files, or one index on its own", name);
    }
    const bool reopens = !standard && S_ISREG(about.st_mode);
    if (!reopens && reads_file(&files->base, about.st_dev, about.st_ino)) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT, "%s can be read only once: give it once", name);
    }
    files->inputs[files->input_count++] = (input){.path = path,
                                                  .name = name,
                                                  .device = about.st_dev,
                                                  .inode = about.st_ino,
                                                  .reopens = reopens};
    return VICINO_OK;
}

static vicino_status open_files(file_source *files, const char *const *paths, size_t count,
                                const vicino_input_options *options) {
    vicino_context *ctx = files->base.ctx;
    VC_TRY(keep_options(files, options));
    VC_TRY(copy_strings(ctx, paths, count, &files->paths));
    VC_TRY(VC_NEW(ctx, files->inputs, count, PURPOSE));
    for (size_t i = 0; i < count; i++) {
        VC_TRY(add_input(files, files->paths[i]));
    }
    files->base.name = files->inputs[0].name;
    if (count > 1) {
        vc_phrase_add(&files->name, "%.500s (with %zu more)", files->base.name, count - 1);
        files->base.name = files->name.text;
    }
    return survey(files);
}

vicino_status vc_source_open_files(vicino_context *ctx, const char *const *paths, size_t path_count,
                                   const vicino_input_options *options, vicino_source **source) {
    *source = NULL;
    if (!paths || path_count == 0) {
        return vc_fail(ctx, VICINO_ERROR_ARGUMENT, "no points file was given");
    }
    file_source *files = NULL;
    VC_TRY(VC_NEW(ctx, files, 1, PURPOSE));
    files->base = (vicino_source){.ops = &OPS, .ctx = ctx};
    const vicino_status status = open_files(files, paths, path_count, options);
    if (status != VICINO_OK) {
        close_files(&files->base);
        return status;
    }
    *source = &files->base;
    return VICINO_OK;
}

static vicino_status open_table(file_source *files, vc_table *table,
                                const vicino_input_options *options) {
    files->inputs[files->input_count++] = (input){.name = files->name.text, .table = table};
    vc_phrase_add(&files->name, "%s", table->name);
    table->name = files->base.name = files->name.text;
    table->options = &files->options;
    VC_TRY(keep_options(files, options));
    return survey(files);
}

vicino_status vc_source_adopt_table(vc_table *table, const vicino_input_options *options,
                                    vicino_source **source) {
    vicino_context *ctx = table->ctx;
    file_source *files = NULL;
    vicino_status status = VC_NEW(ctx, files, 1, PURPOSE);
    status = status == VICINO_OK ? VC_NEW(ctx, files->inputs, 1, PURPOSE) : status;
    if (status != VICINO_OK) {
        vc_free(ctx, files);
        vc_table_close(table);
        return status;
    }
    files->base = (vicino_source){.ops = &OPS, .ctx = ctx};
    status = open_table(files, table, options);
    if (status != VICINO_OK) {
        close_files(&files->base);
        return status;
    }
    *source = &files->base;
    return VICINO_OK;
}

vicino_status vc_source_keep_target(vicino_source *source, const vc_target_request *request,
                                    bool *is_files) {
    *is_files = source->ops == &OPS;
    if (!*is_files || source->consumed) {
        return *is_files ? vc_source_claim(source) : VICINO_OK;
    }
    file_source *files = (file_source *)source;
    files->target.column = NULL;
    vc_memory_overdraw(source->ctx);
    VC_TRY(copy_strings(source->ctx, (const char *[]){request->column, request->namesake}, 2,
                        &files->target_text));
    files->target = *request;
    files->target.column = files->target_text[0];
    files->target.namesake = files->target_text[1];
    return survey(files);
}

/* ---- Matching queries to data --------------------------------------------------------------- */

static vicino_status match_files(file_source *files, const vicino_source *data) {
    files->partner_name.length = 0;
    vc_phrase_add(&files->partner_name, "%s", data->name);
    files->partner = (vicino_source){.name = files->partner_name.text,
                                     .dimensions = data->dimensions,
                                     .geographic = data->geographic};
    if (data->column_names) {
        VC_TRY(copy_strings(files->base.ctx, data->column_names, data->dimensions,
                            &files->partner_names));
        files->partner.column_names = files->partner_names;
    }
    return survey(files);
}

/* Whether a name that both have stands for different coordinates. */
static bool names_conflict(const vicino_source *a, const vicino_source *b) {
    for (uint32_t i = 0; a->column_names && b->column_names && i < a->dimensions; i++) {
        const bool agree = vc_same_coordinate(a->column_names[i], b->column_names[i]);
        for (uint32_t j = 0; !agree && j < b->dimensions; j++) {
            if (vc_same_coordinate(a->column_names[i], b->column_names[j])) {
                return true;
            }
        }
    }
    return false;
}

vicino_status vc_source_match(const vicino_source *data, vicino_source *queries) {
    if (data == queries || data->dimensions == 0 || queries->dimensions == 0) {
        return VICINO_OK;
    }
    if (queries->ops == &OPS && queries->rows_numbered == 0) {
        return match_files((file_source *)queries, data);
    }
    if (data->dimensions == queries->dimensions && !names_conflict(data, queries)) {
        return VICINO_OK;
    }
    vc_phrase both = {0};
    vc_describe_coordinates(&both, queries);
    vc_phrase_add(&both, ", but ");
    vc_describe_coordinates(&both, data);
    return vc_fail(queries->ctx, VICINO_ERROR_INPUT,
                   "%s: both need the same coordinates, in the same order", both.text);
}

/* ---- Columns that a job lists --------------------------------------------------------------- */

/* Later files may have the columns in other places, so each looks the lists up for itself. */
static vicino_status join_lists(file_source *files, const vc_variables *variables) {
    size_t size = 0;
    for (size_t i = 0; i < VC_MAX_VARIABLES && variables->lists[i]; i++) {
        const size_t length = strlen(variables->lists[i]);
        VC_TRY(VC_GROW(files->base.ctx, files->variable_columns, size + length + 1, PURPOSE));
        memcpy(files->variable_columns + size, variables->lists[i], length);
        size += length;
        files->variable_columns[size++] = ',';
    }
    files->variable_columns[size - 1] = '\0';
    files->options.columns = files->variable_columns;
    return VICINO_OK;
}

vicino_status vc_source_take_variables(vicino_source *source, vc_variables *variables,
                                       bool *is_files) {
    *is_files = source->ops == &OPS;
    if (!*is_files) {
        return VICINO_OK;
    }
    file_source *files = (file_source *)source;
    if (files->leader == SIZE_MAX) {
        return vc_fail(source->ctx, VICINO_ERROR_INPUT, "%s is empty", source->name);
    }
    input *leader = &files->inputs[files->leader];
    VC_TRY(prepare(files, files->leader));
    VC_TRY(vc_variables_parse(leader->table, variables));
    if (leader->reopens) {
        close_input(leader);
    }
    VC_TRY(join_lists(files, variables));
    files->options.coordinates = VICINO_COORDINATES_PLAIN;
    files->partner.dimensions = 0;
    VC_TRY(survey(files));
    return source->dimensions == variables->count
               ? VICINO_OK
               : vc_fail(source->ctx, VICINO_ERROR_INPUT,
                         "%s has a column whose name spans two lists: give the columns by number",
                         source->name);
}
