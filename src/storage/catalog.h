/* The catalog: the small LMDB file that says what an index is and which files make it up. */
#ifndef VC_STORAGE_CATALOG_H
#define VC_STORAGE_CATALOG_H

#include "metric/space.h"
#include "storage/page_file.h"

#define VC_FORMAT_VERSION 1
#define VC_CATALOG_NAME "catalog.mdb"

enum { VC_MAX_SEGMENTS = 100 };

/* These structs are stored as they are. */

typedef struct vc_schema_record {
    uint64_t dimensions;
    uint64_t dtype;
    uint64_t tree;
    uint64_t page_size;
    uint64_t leaf_size;
    uint64_t arity;
    char metric[VC_METRIC_NAME_SIZE];
} vc_schema_record;

typedef struct vc_segment_record {
    uint64_t file_number;
    vc_page_file_identity file;
    uint64_t points;
    uint64_t first_id; /* the points' ids lie in [first_id, end_id) */
    uint64_t end_id;
    uint64_t leaves;
    uint64_t nodes;   /* the last is the root */
    uint64_t height;  /* most nodes on a path from the root */
    double magnitude; /* no coordinate is larger in size */
} vc_segment_record;

typedef struct vc_text_file_record {
    uint64_t file_number;
    vc_page_file_identity file;
} vc_text_file_record;

typedef struct vc_catalog_state {
    uint64_t next_id;
    uint64_t next_file_number;
} vc_catalog_state;

/* A value of any size, on the heap; NULL and 0 when absent. */
typedef struct vc_blob {
    void *bytes;
    size_t size;
} vc_blob;

typedef struct vc_catalog {
    vc_schema_record schema;
    vc_catalog_state state;
    vc_blob periods;      /* double [dimensions] */
    vc_blob column_names; /* each with its terminator */
    vc_blob segments;     /* vc_segment_record [], oldest first */
    vc_blob text_names; /* the id column's, or "", then the kept ones'; each with its terminator */
    vc_blob text_files; /* vc_text_file_record [], in the order of their ids */
    uint64_t bytes;     /* of the file, once read */
} vc_catalog;

/* Makes a synced catalog in `directory`, which has none. */
vicino_status vc_catalog_create(vicino_context *ctx, const char *directory,
                                const vc_catalog *catalog);

/* Free the catalog even after a failure. */
vicino_status vc_catalog_read(vicino_context *ctx, const char *directory, vc_catalog *catalog);
void vc_catalog_free(vc_catalog *catalog);

/* Whether `directory` holds a catalog file, sound or not. */
bool vc_catalog_exists(const char *directory);

vicino_status vc_catalog_damaged(vicino_context *ctx, const char *directory, const char *fault);

/* The name of a numbered file in an index directory. */
typedef struct vc_file_name {
    char text[40];
} vc_file_name;
vc_file_name vc_catalog_file_name(uint64_t file_number);

#endif
