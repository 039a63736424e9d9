/* Flipped bits, which checksums and the guard must catch, and wrong pages with right checksums,
 * which verification must. VICINO_TEST_ROUNDS flips more. */
#include <math.h>
#include <stdlib.h>

#include "index/index.h"
#include "storage/lmdb_guard.h"
#include "support/forgery.h"
#include "support/history.h"

static const char PATH[] = "a.vic";
static const char TREE[] = "a.vic/000001.mdb";
static const char TOMBSTONES[] = "a.vic/000002.mdb";
static const char CATALOG[] = "a.vic/catalog.mdb";

static vicino_context *context;

static void build(size_t count, uint64_t leaf_size) {
    const vicino_index_options options = {VICINO_SIZED(vicino_index_options),
                                          .leaf_size = leaf_size, .arity = 4};
    history model = start_history(make_points(UNIFORM, count, 2, VICINO_FLOAT32, 1));
    context = new_context(0, 1, NULL);
    build_next(context, PATH, &model, count, &options);
    delete_every(context, PATH, &model, 0, 9);
    free_history(&model);
}

static int end(void **state) {
    vicino_context_destroy(context);
    return leave_scratch_directory(state);
}

/* ---- Flipped bits ---- */

static void check_flip(const forgery *file, const char *path, size_t bit, uint64_t right) {
    ((unsigned char *)file->bytes)[bit / 8] ^= 1U << bit % 8;
    uint64_t hash = 0;
    const vicino_status status = hash_index(context, PATH, &hash);
    if (status == VICINO_OK) {
        assert_int_equal(hash, right);
    } else {
        assert_fails(context, status, VICINO_ERROR_CORRUPT, path);
    }
    assert_fails(context, vicino_verify(context, PATH), VICINO_ERROR_CORRUPT, path);
    ((unsigned char *)file->bytes)[bit / 8] ^= 1U << bit % 8;
}

/* A bit that LMDB may follow, if the disk page is one of its own: in the meta data, the header,
 * the offsets or the entries. */
static size_t telling_bit(const vc_lmdb_page_header *page, uint64_t *random) {
    const size_t meta_size = 152;
    if (page->flags == VC_LMDB_META) {
        return random_below(random, 8 * meta_size);
    }
    if (page->flags != VC_LMDB_BRANCH && page->flags != VC_LMDB_LEAF) {
        return random_below(random, 8 * (random_below(random, 2) ? 32 : VC_DISK_PAGE));
    }
    const size_t choice = random_below(random, 3);
    const size_t first = choice == 2 ? page->upper : 0;
    const size_t ends[] = {sizeof *page, page->lower, VC_DISK_PAGE};
    return 8 * first + random_below(random, 8 * (ends[choice] - first));
}

static void flip_bits_of(const char *path, size_t flips_per_page) {
    const char *factor = getenv("VICINO_TEST_ROUNDS");
    uint64_t random = 1;
    uint64_t right = 0;
    assert_ok(context, hash_index(context, PATH, &right));
    forgery file = begin_forgery(context, path);
    for (size_t start = 0; start + VC_DISK_PAGE < file.size; start += VC_DISK_PAGE) {
        const vc_lmdb_page_header *page = (const void *)(file.bytes + start);
        size_t flips = flips_per_page * (factor ? strtoul(factor, NULL, 10) : 1);
        if (page->flags == VC_LMDB_OVERFLOW) {
            flips = start % (8 * VC_DISK_PAGE) ? 0 : flips / 10;
        }
        for (size_t i = 0; i < flips; i++) {
            check_flip(&file, path, 8 * start + telling_bit(page, &random), right);
        }
    }
    for (size_t byte = file.size - sizeof(vc_trailer); byte < file.size; byte += 3) {
        check_flip(&file, path, 8 * byte + byte % 8, right);
    }
    end_forgery(&file);
    assert_ok(context, vicino_verify(context, PATH));
}

/* So many pages that LMDB's own tree has a branch. */
static void no_flipped_bit_goes_unnoticed(void **state) {
    (void)state;
    build(170, 1);
    flip_bits_of(TREE, 30);
    flip_bits_of(TOMBSTONES, 10);
    flip_bits_of(CATALOG, 10);
}

static void a_newer_format_is_refused_by_name(void **state) {
    (void)state;
    build(10, 0);
    forgery file = begin_forgery(context, CATALOG);
    trailer_of(&file)->version = 7;
    mend_checksums(&file);
    end_forgery(&file);
    vicino_index *index = NULL;
    assert_fails(context, vicino_index_open(context, PATH, &index), VICINO_ERROR_VERSION,
                 "format version 7");
    assert_fails(context, vicino_compact(context, PATH, 0, NULL), VICINO_ERROR_VERSION, "newer");
}

/* ---- Wrong pages ---- */

static vicino_status verify(void) {
    return vicino_verify(context, PATH);
}

static vicino_status compact(void) {
    return vicino_compact(context, PATH, 0, NULL);
}

static vicino_status delete_all(void) {
    return vicino_delete_box(context, PATH, &(vicino_bounds){(const double[]){0, 0}, NULL, 2}, 0,
                             NULL);
}

/* The job must refuse the index, and leave it as it was. */
static void check_forgery(vicino_status (*job)(void), const forgery *file, void *target,
                          const void *value, size_t size, const char *words) {
    char original[VC_METRIC_NAME_SIZE];
    memcpy(original, target, size);
    memcpy(target, value, size);
    mend_checksums(file);
    assert_fails(context, job(), VICINO_ERROR_CORRUPT, words);
    memcpy(target, original, size);
    mend_checksums(file);
    assert_ok(context, verify());
}

#define FORGE_FOR(job, file, target, type, value, words)                                           \
    check_forgery(job, file, (void *)(target), &(type){value}, sizeof(type), words)
#define FORGE(...) FORGE_FOR(verify, __VA_ARGS__)

static void forge_leaf(const forgery *tree, const vc_layout *layout) {
    char *body = page_body(tree, vc_page_key(VC_PAGE_LEAF, 1));
    const vc_leaf leaf = vc_leaf_at(layout, body);
    const uint32_t *ids = (const void *)(leaf.groups + vc_group_ids_offset(layout));
    FORGE(tree, body, uint64_t, 0, "page 2:1 holds a count");
    FORGE(tree, body, uint64_t, 1000, "page 2:1 holds a count");
    FORGE(tree, leaf.groups, float, 0, "outside its box");
    FORGE(tree, leaf.groups, float, NAN, "invalid point");
    FORGE(tree, leaf.groups, float, 9, "larger than the catalog says");
    FORGE(tree, leaf.boxes.values, float, -1, "outside its parent's");
    FORGE(tree, ids, uint32_t, 500, "outside the segment's range");
    FORGE_FOR(compact, tree, &ids[ids[0] % 9 == 0], uint32_t, 500, "outside the segment's range");
    FORGE_FOR(compact, tree, body, uint64_t, leaf.points - 8, "another tree");

    size_t slots[2] = {0, 0}; /* two live points, neither with the leaf's least id */
    for (size_t slot = 0, found = 0; found < 2; slot++) {
        slots[found] = slot;
        found += ids[slot] % 9 != 0 && ids[slot] > 100;
    }
    FORGE(tree, &ids[slots[0]], uint32_t, ids[slots[1]], "holds twice");
}

static void forge_root(const forgery *tree, const vc_segment *segment) {
    const vc_layout *layout = &segment->layout;
    const char *nodes = page_body(tree, vc_page_key(VC_PAGE_NODES, 0));
    const vc_ref root = vc_segment_root(segment);
    const vc_node_children *below = vc_node_at(layout, nodes + root * layout->node_size).children;
    FORGE(tree, &below->count, uint64_t, 17, "count or link");
    FORGE(tree, &below->count, uint64_t, below->count - 1, "another tree");
    FORGE(tree, below->refs, vc_ref, root, "count or link");
    FORGE(tree, below->refs, vc_ref, below->refs[0] | VC_REF_UNIFORM, "distinct points");
    FORGE_FOR(delete_all, tree, &below->refs[1], vc_ref, below->refs[0], "out of its place");
    FORGE(tree, below->points, uint64_t, 1, "wrong about a child");
    FORGE(tree, below->least_ids, uint64_t, below->least_ids[0] + 1, "wrong about a child");
}

static void verification_finds_broken_invariants(void **state) {
    (void)state;
    build(500, 32);
    vicino_index *index = open_index(context, PATH);
    forgery tree = begin_forgery(context, TREE);
    forge_leaf(&tree, &index->segments->layout);
    forge_root(&tree, index->segments);
    end_forgery(&tree);
    vicino_index_close(index);

    forgery masks = begin_forgery(context, TOMBSTONES);
    FORGE(&masks, page_body(&masks, vc_page_key(VC_PAGE_LEAF, 0)), uint16_t, UINT16_MAX,
          TOMBSTONES);
    end_forgery(&masks);
}

static void a_catalog_that_no_writer_makes_is_refused(void **state) {
    (void)state;
    static const char METRIC[] = "custom:taxicab";
    build(100, 0);
    forgery file = begin_forgery(context, CATALOG);
    vc_schema_record *schema = page_body(&file, vc_page_key(VC_PAGE_NODES, 0));
    vc_catalog_state *counters = (void *)(schema + 1);
    FORGE_FOR(compact, &file, &counters->last_file_number, uint64_t, 0, "never numbered");
    check_forgery(verify, &file, schema->metric, METRIC, sizeof METRIC, "schema is not valid");
    schema->tree = VC_TREE_QUAD;
    FORGE(&file, &schema->arity, uint64_t, 3, "schema is not valid");
    end_forgery(&file);
}

#define damage_test(name) cmocka_unit_test_setup_teardown(name, enter_scratch_directory, end)

int main(void) {
    const struct CMUnitTest tests[] = {
        damage_test(no_flipped_bit_goes_unnoticed),
        damage_test(a_newer_format_is_refused_by_name),
        damage_test(verification_finds_broken_invariants),
        damage_test(a_catalog_that_no_writer_makes_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
