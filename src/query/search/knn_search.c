#include "query/search/knn_search.h"

#include "base/memory.h"
#include "query/search/twins.h"

/* The neighbourhoods hold about this many neighbours, which stay in the nearest caches. */
enum { BUFFERED_NEIGHBORS = 4096 };
/* Beyond this many dimensions, wanted coordinates make that number smaller. */
enum { FEW_DIMENSIONS = 4 };
/* A depth-first search costs about as much as this many queries do in packets. */
enum { SEARCH_IN_LANES = 8 };

/* The most queries that the receiver gets at once. */
static size_t capacity_for(const vc_space *space, vc_search_rules rules) {
    const size_t each = rules.k * vc_max(1, rules.dimensions / FEW_DIMENSIONS);
    const size_t queries = BUFFERED_NEIGHBORS / each;
    return rules.is_brute        ? vc_brute_capacity(space, rules)
           : queries >= VC_GROUP ? queries / VC_GROUP * VC_GROUP
                                 : vc_clamp(4 * BUFFERED_NEIGHBORS / each, 1, VC_GROUP);
}

size_t vc_knn_search_memory(const vicino_index *data, vc_search_rules rules) {
    const size_t capacity = capacity_for(&data->space, rules);
    const size_t by_tree =
        (vc_knn_pool_suits(rules) ? vc_knn_pool_memory(rules) : vc_knn_heap_size(rules)) +
        VC_DISK_PAGE +
        (vc_packets_suit(data, rules.k) ? vc_packet_search_memory(data, rules.k) : 0);
    return vc_dfs_memory(&data->space) +
           vc_neighborhoods_memory(rules, capacity, capacity * rules.k) +
           (rules.is_brute ? vc_brute_memory(&data->space, rules) : by_tree);
}

vicino_status vc_knn_search_init(vc_knn_search *search, const vc_join *join, size_t worker,
                                 vc_search_rules rules, vc_receiver receiver) {
    vc_cursor *cursor = &join->cursors[worker];
    const size_t capacity = capacity_for(&join->data->space, rules);
    *search = (vc_knn_search){.rules = rules, .receiver = receiver, .sweeper.strips = join->strips};
    VC_TRY(
        vc_neighborhoods_allocate(join->ctx, &search->found, rules, capacity, capacity * rules.k));
    VC_TRY(vc_dfs_init(&search->dfs, cursor, join->data, vc_join_slack(join)));
    search->dfs.receive = vc_knn_heap_receive;
    search->dfs.receiver = &search->nearest;
    search->dfs.excludes_coincident = rules.excludes_coincident;
    search->dfs.gives_coordinates = rules.dimensions > 0;
    if (rules.is_brute) {
        return vc_brute_init(&search->brute, &search->dfs, rules);
    }
    if (!join->strips && vc_knn_pool_suits(rules)) {
        return vc_knn_pool_init(&search->pool, &search->dfs, rules);
    }
    char *heap = NULL;
    VC_TRY(VC_NEW(join->ctx, heap, vc_knn_heap_size(rules), "searching"));
    search->nearest = vc_knn_heap_in(heap, rules);
    return !join->strips && vc_packets_suit(join->data, rules.k)
               ? vc_packet_search_init(&search->packets, join, cursor, rules)
               : VICINO_OK;
}

void vc_knn_search_free(vicino_context *ctx, vc_knn_search *search) {
    vc_packet_search_free(&search->packets);
    vc_knn_pool_free(ctx, &search->pool);
    vc_brute_free(&search->brute);
    vc_dfs_free(&search->dfs);
    vc_free(ctx, search->nearest.heap);
    vc_neighborhoods_free(ctx, &search->found);
}

/* Deleted queries ride along in their lanes, which is cheaper than cutting the packet at each.
 * Their rows are dropped afterwards. */
static vicino_status search_by_packet(vc_knn_search *search, const vc_packet *packet, uint32_t live,
                                      bool *overflowed) {
    vc_packet_search *packets = &search->packets;
    vc_neighborhoods *found = &search->found;
    const size_t k = found->k;
    const size_t first_row = found->count;
    VC_TRY(packets->filter->run(packets, packet, overflowed));
    if (*overflowed) {
        return VICINO_OK;
    }
    const uint32_t unranked = vc_packet_summed_lanes(packets, packet);
    packets->ranker->run(packets, packet, unranked, found->neighbors + first_row * k,
                         found->distances + first_row * k);
    for (; live; live &= live - 1) {
        const size_t lane = (size_t)__builtin_ctz(live);
        const size_t from = first_row + lane;
        const size_t to = found->count++;
        found->queries[to] =
            (int64_t)vc_group_id(packet->layout, packet->group, packet->first_slot + lane);
        if (to != from) {
            memcpy(found->neighbors + to * k, found->neighbors + from * k, k * sizeof(int64_t));
            memcpy(found->distances + to * k, found->distances + from * k, k * sizeof(double));
        }
        if (found->dimensions) {
            vc_packet_copy_coordinates(packets, lane, !(unranked >> lane & 1), found, to);
        }
    }
    return VICINO_OK;
}

static vicino_status search_alone(vc_knn_search *search, const vc_packet *packet, size_t slot) {
    vc_dfs *dfs = &search->dfs;
    if (search->rules.is_brute) {
        vc_brute_add(&search->brute, packet->layout, packet->group, slot);
        return VICINO_OK;
    }
    const uint64_t id = vc_group_id(packet->layout, packet->group, slot);
    dfs->excluded_id = search->rules.excludes_self ? id : VC_NO_ID;
    vc_dfs_set_query(dfs, packet->layout, packet->group, slot);
    if (search->pool.capacity) {
        return vc_knn_pool_search(&search->pool, dfs, id, &search->found);
    }
    vc_dfs_set_limit(dfs, (vc_neighbor){search->rules.max_distance, VC_NO_ID});
    VC_TRY(vc_sweep(&search->sweeper, dfs));
    vc_knn_heap_append(&search->nearest, id, dfs->coordinates, &search->found);
    return VICINO_OK;
}

/* Only the built-in metrics are sure to put twins at distance 0, and they all have a norm. */
static vicino_status search_singly(vc_knn_search *search, const vc_packet *packet, uint32_t live,
                                   vc_twins *twins) {
    const bool shares = !search->rules.is_brute && packet->layout->space->norm != VC_NO_NORM;
    for (; live; live &= live - 1) {
        const size_t slot = packet->first_slot + (size_t)__builtin_ctz(live);
        if (!shares || !vc_twins_answer(twins, &search->rules, packet->layout, packet->group, slot,
                                        &search->found)) {
            VC_TRY(search_alone(search, packet, slot));
        }
    }
    return VICINO_OK;
}

/* Twins are looked for only after a hint, so that other queries pay next to nothing. */
static bool is_mostly_twins(const vc_twins *twins, const vc_packet *packet, uint32_t live) {
    if (twins->count == 0 && (packet->count == 1 || !vc_may_have_twin(packet->layout, packet->group,
                                                                      packet->first_slot))) {
        return false;
    }
    const size_t searches =
        vc_twins_count_new(twins, packet->layout, packet->group, live << packet->first_slot);
    return searches < packet->count && searches <= vc_div_up(packet->count, SEARCH_IN_LANES);
}

static vicino_status search_lanes(vc_knn_search *search, const vc_packet *packet, uint32_t live,
                                  vc_twins *twins) {
    if (!search->packets.filter || is_mostly_twins(twins, packet, live)) {
        return search_singly(search, packet, live, twins);
    }
    bool overflowed = false;
    VC_TRY(search_by_packet(search, packet, live, &overflowed));
    VC_TRY(overflowed ? search_singly(search, packet, live, twins) : VICINO_OK);
    if (overflowed || vc_packet_was_crowded(&search->packets)) {
        const double last = search->found.distances[search->found.count * search->found.k - 1];
        VC_TRY(
            vc_packet_search_adapt(&search->packets, vc_lesser(last, search->rules.max_distance)));
    }
    return VICINO_OK;
}

static vicino_status search_slots(vc_knn_search *search, const vc_query_run *run, size_t first,
                                  size_t end) {
    const size_t lanes = search->packets.filter ? search->packets.lanes : VC_GROUP;
    vc_twins twins = {0};
    while (first < end) {
        const size_t group = first / VC_GROUP;
        const size_t slot = first % VC_GROUP;
        const vc_packet packet = {run->layout, &run->leaf,
                                  vc_leaf_group(run->layout, &run->leaf, group), slot,
                                  vc_min(lanes - (slot & (lanes - 1)), end - first)};
        const uint32_t live = vc_leaf_live(&run->leaf, group) >> slot & ((1U << packet.count) - 1);
        VC_TRY(live ? search_lanes(search, &packet, live, &twins) : VICINO_OK);
        first += packet.count;
    }
    return VICINO_OK;
}

static vicino_status flush(vc_knn_search *search) {
    VC_TRY(search->rules.is_brute ? vc_brute_run(&search->brute, &search->found) : VICINO_OK);
    VC_TRY(search->receiver.take(search->receiver.user, &search->found));
    search->found.count = search->slots = 0;
    return VICINO_OK;
}

vicino_status vc_knn_search_run(vc_knn_search *search, const vc_query_run *run) {
    for (size_t first = run->first; first < run->end;) {
        const size_t count = vc_min(search->found.capacity, run->end - first);
        if (search->slots + count > search->found.capacity) {
            VC_TRY(flush(search));
        }
        VC_TRY(search_slots(search, run, first, first + count));
        search->slots += count;
        first += count;
    }
    return run->is_last ? flush(search) : VICINO_OK;
}
