#include "index/cursor.h"

static uint64_t page_key_of(const vc_segment *segment, vc_ref ref) {
    return ref & VC_REF_LEAF
               ? vc_page_key(VC_PAGE_LEAF, vc_ref_number(ref))
               : vc_page_key(VC_PAGE_NODES, vc_ref_number(ref) / segment->layout.nodes_per_page);
}

static const char *leaf_in(const vc_layout *layout, vc_page page) {
    const size_t points = ((const vc_leaf_header *)(const void *)page.body)->points;
    const bool sound =
        points >= 1 && points <= layout->leaf_size && vc_leaf_bytes(layout, points) <= page.size;
    return sound ? page.body : NULL;
}

/* Children are written before their parents, so no walk can loop. */
static const char *node_in(const vc_segment *segment, vc_page page, uint64_t number) {
    const vc_layout *layout = &segment->layout;
    const size_t offset = number % layout->nodes_per_page * layout->node_size;
    if (offset + layout->node_size > page.size) {
        return NULL;
    }
    const vc_node_children *children = vc_node_at(layout, page.body + offset).children;
    bool sound = children->count >= 1 && children->count <= layout->arity;
    for (size_t i = 0; sound && i < children->count; i++) {
        const vc_ref child = children->refs[i];
        sound = vc_ref_number(child) < (child & VC_REF_LEAF ? segment->record.leaves : number);
    }
    return sound ? page.body + offset : NULL;
}

const char *vc_cursor_fetch(vc_cursor *cursor, const vc_segment *segment, vc_ref ref,
                            vc_cursor_slot *slot) {
    vicino_context *ctx = cursor->ctx;
    vc_residency_before_fetch(cursor->residency);
    const unsigned epoch = cursor->residency->epoch;
    const uint64_t key = page_key_of(segment, ref);
    vc_page page;
    if (vc_check(ctx) != VICINO_OK ||
        vc_page_file_get(ctx, segment->file, key, cursor->read_around, &page) != VICINO_OK) {
        return NULL;
    }
    const bool is_leaf = ref & VC_REF_LEAF;
    const char *bytes = is_leaf ? leaf_in(&segment->layout, page) : node_in(segment, page, ref);
    if (!bytes) {
        vc_page_file_damaged(ctx, segment->file, key, "holds a count or link that is not valid");
        return NULL;
    }
    ctx->counters.pages_read++;
    ctx->counters.bytes_read += is_leaf ? page.size + VC_PAGE_OVERHEAD : segment->layout.node_size;
    *slot = (vc_cursor_slot){segment, ref, bytes, epoch};
    return bytes;
}

vicino_status vc_cursor_too_deep(const vc_cursor *cursor, const vc_segment *segment, vc_ref ref) {
    return vc_page_file_damaged(cursor->ctx, segment->file, page_key_of(segment, ref),
                                "lies deeper than the catalog says");
}

void vc_watch_index(vc_residency *residency, const vicino_index *index) {
    for (size_t i = 0; i < index->segment_count; i++) {
        vc_residency_add(residency, index->segments[i].file);
    }
}
