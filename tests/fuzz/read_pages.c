#include "read_pages.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/file.h"
#include "io/source.h"
#include "require.h"
#include "storage/catalog.h"
#include "support/forgery.h"

enum { POINTS = 200, CHANGE_SIZE = 5, FILES = 4 };
static const char *const FILE_NAMES[FILES] = {"000001.mdb", "000002.mdb", "000003.mdb",
                                              "catalog.mdb"};
/* Output has a row for each id, so a forged count of them would only make a run long. */
static const uint64_t MOST_IDS = 20000;

static vicino_context *context;
static char folder[PATH_MAX];
static char table_path[PATH_MAX];
static char index_path[PATH_MAX];
static char paths[FILES][PATH_MAX];
static forgery files[FILES];
static char *originals[FILES];

static void remove_index(void) {
    for (size_t i = 0; i < FILES; i++) {
        end_forgery(&files[i]);
        free(originals[i]);
        unlink(paths[i]);
    }
    rmdir(index_path);
    unlink(table_path);
    rmdir(folder);
    vicino_context_destroy(context);
}

/* A third of the points are one, so that there is a subtree of duplicates. */
static void write_table(void) {
    FILE *table = fopen(table_path, "w");
    REQUIRE(table && fputs("name,x,y\n", table) >= 0);
    for (size_t row = 0; row < POINTS; row++) {
        const uint64_t place = row % 3 ? vc_scramble(row) : 0;
        REQUIRE(fprintf(table, "p%zu,%zu,%zu\n", row, place % 100, place / 100 % 100) > 0);
    }
    REQUIRE(fclose(table) == 0);
}

static void build_index(void) {
    const char *path = table_path;
    const vicino_input_options input = {VICINO_SIZED(vicino_input_options), .id_column = "name"};
    const vicino_index_options shape = {VICINO_SIZED(vicino_index_options), .leaf_size = 32,
                                        .arity = 3};
    vicino_source *source = NULL;
    REQUIRE(vicino_source_open(context, &path, 1, &input, &source) == VICINO_OK);
    REQUIRE(vicino_build(context, index_path, source, &shape, 0) == VICINO_OK);
    vicino_source_close(source);
    REQUIRE(vicino_delete(context, index_path, (const int64_t[]){0, 7}, 2, 0, NULL) == VICINO_OK);
}

static void set_up(void) {
    const vicino_context_options options = {VICINO_SIZED(vicino_context_options),
                                            .memory = 32 * VC_MIB, .threads = 1};
    REQUIRE(vicino_context_create(&options, &context) == VICINO_OK);
    vc_path_join(context, folder, vc_temp_directory(context, NULL), "vicino-fuzz-XXXXXX");
    REQUIRE(mkdtemp(folder));
    vc_path_join(context, table_path, folder, "points.csv");
    vc_path_join(context, index_path, folder, "a.vic");
    write_table();
    build_index();
    for (size_t i = 0; i < FILES; i++) {
        vc_path_join(context, paths[i], index_path, FILE_NAMES[i]);
        files[i] = begin_forgery(context, paths[i]);
        REQUIRE((originals[i] = malloc(files[i].size)));
        memcpy(originals[i], files[i].bytes, files[i].size);
    }
    REQUIRE(atexit(remove_index) == 0);
}

static void forge(const uint8_t *data, size_t size) {
    for (size_t i = 0; i < FILES; i++) {
        memcpy(files[i].bytes, originals[i], files[i].size);
    }
    for (; size >= CHANGE_SIZE; data += CHANGE_SIZE, size -= CHANGE_SIZE) {
        const forgery *file = &files[data[0] % FILES];
        const size_t page = data[1] % (file->size / VC_DISK_PAGE);
        const size_t offset = (data[2] | (size_t)data[3] << 8) % VC_DISK_PAGE;
        ((uint8_t *)file->bytes)[page * VC_DISK_PAGE + offset] ^= data[4];
    }
    for (size_t i = 0; i < FILES; i++) {
        mend_checksums(&files[i]);
    }
}

typedef enum job { EXPORT, SALVAGE, JOIN, BOX, JOBS } job;

static vicino_status start(job kind, vicino_source *source, vicino_sink *sink) {
    const vicino_knn_options knn = {VICINO_SIZED(vicino_knn_options), .k = 3};
    const vicino_box_options box = {VICINO_SIZED(vicino_box_options),
                                    .bounds = {NULL, (const double[]){60, 60}, 2}};
    if (kind == JOIN) {
        return vicino_knn(context, source, NULL, &knn, sink);
    }
    return kind == BOX ? vicino_box(context, source, &box, sink)
                       : vicino_write_points(context, source, sink);
}

/* As text, which looks up the name of each id. */
static vicino_status run(job kind) {
    const char *path = index_path;
    const vicino_input_options input = {VICINO_SIZED(vicino_input_options),
                                        .flags = kind == SALVAGE ? VICINO_SALVAGE : 0};
    const vicino_output_options output = {VICINO_SIZED(vicino_output_options), .path = "/dev/null",
                                          .format = "csv"};
    vicino_source *source = NULL;
    vicino_sink *sink = NULL;
    vicino_status status = vicino_source_open(context, &path, 1, &input, &source);
    status = status == VICINO_OK ? vicino_sink_open(context, &output, &sink) : status;
    status = status == VICINO_OK ? start(kind, source, sink) : status;
    vicino_sink_close(sink);
    vicino_source_close(source);
    return status;
}

uint64_t fuzz_read_pages(const uint8_t *data, size_t size) {
    if (!context) {
        set_up();
    }
    forge(data, size);
    const vc_schema_record *schema = page_body(&files[FILES - 1], vc_page_key(VC_PAGE_NODES, 0));
    const vc_catalog_state *state = (const void *)(schema + 1);
    if (state->next_id > MOST_IDS) {
        return 0;
    }
    const bool verifies = vicino_verify(context, index_path) == VICINO_OK;
    for (job kind = EXPORT; kind < JOBS; kind++) {
        const vicino_status status = run(kind);
        REQUIRE(status != VICINO_ERROR_CORRUPT || !verifies || kind == SALVAGE);
        REQUIRE(status == VICINO_OK || *vicino_context_message(context));
        REQUIRE(context->memory.charged == 0);
    }
    return verifies ? POINTS : 0;
}
