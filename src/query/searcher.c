#include "query/searcher.h"

#include "base/memory.h"

/* A searcher's rows hold about this many neighbours, which stay in its nearest caches. */
enum { ROW_BUFFER_VALUES = 4096 };

size_t vc_searcher_memory(const vicino_index *data, size_t k, bool scans) {
    const size_t by_tree = k * sizeof(vc_neighbor) + VC_DISK_PAGE +
                           (vc_packets_suit(data, k) ? vc_packet_search_memory(data, k) : 0);
    return vc_walker_memory(&data->space) + (scans ? vc_scanner_memory(&data->space, k) : by_tree);
}

size_t vc_searcher_rows(const vc_space *space, size_t k, bool scans) {
    const size_t rows = ROW_BUFFER_VALUES / k;
    return scans              ? vc_scanner_capacity(space, k)
           : rows >= VC_GROUP ? rows / VC_GROUP * VC_GROUP
                              : vc_clamp(4 * ROW_BUFFER_VALUES / k, 1, VC_GROUP);
}

vicino_status vc_searcher_init(vc_searcher *searcher, const vc_join *join, size_t worker,
                               vc_knn_rules rules, bool scans) {
    vc_cursor *cursor = &join->cursors[worker];
    *searcher = (vc_searcher){.rules = rules, .nearest.k = rules.k};

    VC_TRY(vc_walker_init(&searcher->walker, cursor, join->data, vc_join_slack(join)));
    searcher->walker.receive = vc_nearest_receive;
    searcher->walker.receiver = &searcher->nearest;
    searcher->walker.excludes_coincident = rules.excludes_coincident;
    if (scans) {
        return vc_scanner_init(&searcher->scanner, &searcher->walker, rules);
    }
    VC_TRY(VC_NEW(join->ctx, searcher->nearest.heap, rules.k, "searching"));
    return vc_packets_suit(join->data, rules.k)
               ? vc_packet_search_init(&searcher->packets, join, cursor, rules)
               : VICINO_OK;
}

void vc_searcher_free(vicino_context *ctx, vc_searcher *searcher) {
    vc_packet_search_free(&searcher->packets);
    vc_scanner_free(&searcher->scanner);
    vc_walker_free(&searcher->walker);
    vc_free(ctx, searcher->nearest.heap);
    searcher->nearest.heap = NULL;
}

static vicino_status search_packet(vc_searcher *searcher, const vc_packet *packet, vc_rows *rows) {
    const size_t k = rows->k;
    int64_t *ids = rows->ids + rows->count;
    int64_t *neighbors = rows->neighbors + rows->count * k;
    double *distances = rows->distances + rows->count * k;
    rows->count += packet->count;
    for (size_t i = 0; i < packet->count; i++) {
        ids[i] = (int64_t)vc_group_id(packet->layout, packet->group, packet->first_slot + i);
    }
    vc_packet_search *packets = &searcher->packets;
    if (packets->filter) {
        bool overflowed = false;
        VC_TRY(packets->filter->run(packets, packet, &overflowed));
        if (!overflowed) {
            packets->ranker->run(packets, packet, neighbors, distances);
            return VICINO_OK;
        }
    }
    vc_walker *walker = &searcher->walker;
    for (size_t i = 0; i < packet->count; i++) {
        walker->excluded_id = searcher->rules.excludes_self ? (uint64_t)ids[i] : VC_NO_ID;
        vc_walker_aim(walker, packet->layout, packet->group, packet->first_slot + i);
        vc_walker_limit(walker, (vc_neighbor){searcher->rules.max_distance, VC_NO_ID});
        VC_TRY(vc_walk(walker));
        vc_nearest_drain(&searcher->nearest, neighbors + i * k, distances + i * k);
    }
    return VICINO_OK;
}

vicino_status vc_searcher_run(vc_searcher *searcher, const vc_query_run *run, size_t first,
                              size_t end, vc_rows *rows) {
    const size_t lanes = searcher->packets.filter ? searcher->packets.lanes : VC_GROUP;
    while (first < end) {
        const size_t slot = first % VC_GROUP;
        /* A packet is a stretch of live slots that stays within one aligned set of lanes. */
        const uint32_t live = vc_leaf_live(&run->leaf, first / VC_GROUP) >> slot;
        const size_t room = vc_min(lanes - (slot & (lanes - 1)), end - first);
        const vc_packet packet = {run->layout,
                                  vc_leaf_group(run->layout, &run->leaf, first / VC_GROUP), slot,
                                  vc_min(room, (size_t)__builtin_ctz(~live))};
        for (size_t i = 0; searcher->scanner.walker && i < packet.count; i++) {
            vc_scanner_add(&searcher->scanner, packet.layout, packet.group, slot + i);
        }
        if (!searcher->scanner.walker && packet.count > 0) {
            VC_TRY(search_packet(searcher, &packet, rows));
        }
        first += vc_max(packet.count, 1);
    }
    return VICINO_OK;
}

vicino_status vc_searcher_flush(vc_searcher *searcher, vc_rows *rows) {
    return searcher->scanner.walker ? vc_scanner_run(&searcher->scanner, rows) : VICINO_OK;
}
