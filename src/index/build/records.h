/* Points on their way into a tree. A record is the id, then the coordinates, then in an embedded
 * space the position, then for a VP tree the trail, all packed without alignment. */
#ifndef VC_INDEX_BUILD_RECORDS_H
#define VC_INDEX_BUILD_RECORDS_H

#include "index/layout.h"
#include "io/source.h"
#include "storage/spill.h"

#define VC_RECORD_COORDINATES sizeof(uint64_t)

typedef struct vc_record_format {
    const vc_space *space;
    const vc_space *box_space; /* of what boxes bound: positions, or in a VP tree trails */
    size_t position_offset;
    size_t boxed_offset; /* of those values */
    size_t size;
} vc_record_format;

vc_record_format vc_record_format_of(const vc_space *space, vc_tree tree);

static inline uint64_t vc_record_id(const char *record) {
    uint64_t id;
    memcpy(&id, record, sizeof id);
    return id;
}

/* Where the tree sees the point on one axis, wrapped if that is periodic. */
VC_INLINE double vc_record_position(const vc_record_format *format, const char *record,
                                    size_t axis) {
    const vc_space *space = format->box_space;
    return vc_wrap_on(space, axis,
                      vc_value_at(record + format->boxed_offset, space->axis_type, axis));
}

/* Records gathered on disk, in the one bucket of `spill`. */
typedef struct vc_spool {
    vicino_context *ctx;
    vc_spill *spill;
    size_t writer;
    uint64_t start; /* of a part, among the records of its writer */
    double *point;  /* for each writer, room for the coordinates and the position of one */
    vc_record_format format;
    const char *directory;
    uint64_t count;
    uint64_t first_id; /* the ids lie in [first_id, end_id) */
    uint64_t end_id;
    double magnitude;
} vc_spool;

size_t vc_spool_memory(const vicino_index *index);

/* For several threads, it takes vc_spool_memory() for each. They add to a part of their own, which
 * the spool then takes or drops. Its records are in the order of their writers. */
vicino_status vc_spool_begin_parts(vicino_context *ctx, vc_spool *spool, const vicino_index *index,
                                   const char *directory, uint64_t expected_count, size_t parts);
vc_spool vc_spool_part(const vc_spool *spool, size_t number);
void vc_spool_take_part(vc_spool *spool, const vc_spool *part);
void vc_spool_drop_part(const vc_spool *part);

static inline vicino_status vc_spool_begin(vicino_context *ctx, vc_spool *spool,
                                           const vicino_index *index, const char *directory,
                                           uint64_t expected_count) {
    return vc_spool_begin_parts(ctx, spool, index, directory, expected_count, 1);
}

/* Checks a block of the space's type, and adds it with `id_offset` added to its ids. They may come
 * in any order. `source_name` is for messages. */
vicino_status vc_spool_add(vc_spool *spool, const char *source_name, const vc_point_block *block,
                           uint64_t id_offset);

/* Ends the adding, and frees the memory that it took. */
vicino_status vc_spool_seal(vc_spool *spool);

void vc_spool_free(vc_spool *spool);

#endif
