#include "query/search/radius_search.h"

enum { GROUPS_AT_ONCE = VC_MOST_LISTED / VC_GROUP };
/* The most neighbourhoods, and about the most coordinates of them, that are buffered. */
enum { MOST_QUERIES = 1024, MOST_COORDINATES = 1 << 15 };

/* Brute force filters about this many points in the time that a tree takes to reach one. */
enum { BRUTE_ADVANTAGE = 12 };
/* A summed neighbourhood of more points is worth a look for twins of its query. */
enum { LARGE_NEIGHBORHOOD = 128 };
enum { BLOCKS_PER_TRIAL = 4, RESPITE_GROUPS = 256 };

static size_t within_coordinates(vc_search_rules rules, size_t least, size_t most) {
    return vc_clamp(MOST_COORDINATES / vc_max(rules.dimensions, 1), least, most);
}

static size_t match_capacity(vc_search_rules rules) {
    return rules.counts ? 0 : within_coordinates(rules, VC_MOST_LISTED, VC_MATCH_CAPACITY);
}

size_t vc_radius_search_memory(const vc_space *space, vc_search_rules rules) {
    const size_t matches = match_capacity(rules);
    return vc_dfs_memory(space) + vc_matches_memory(matches, rules.dimensions) +
           vc_neighborhoods_memory(rules, within_coordinates(rules, 1, MOST_QUERIES), matches) +
           vc_near_memory(space) + (rules.has_blocks ? vc_radius_block_memory(space, rules) : 0);
}

/* ---- From one query's matches to its neighbourhood ---- */

static vicino_status hand_over(vc_radius_search *search) {
    VC_TRY(search->receiver.take(search->receiver.user, &search->found));
    search->found.count = search->entries = 0;
    return VICINO_OK;
}

/* Ranking is cheapest now, while the matches are in the nearest cache. */
static vicino_status append_neighborhood(vc_radius_search *search, vc_part part) {
    vc_neighborhoods *found = &search->found;
    const size_t dimensions = found->dimensions;
    const size_t entries = search->rules.counts ? 0 : search->matches.count;
    if (found->count == found->capacity || search->entries + entries > search->matches.capacity ||
        (found->count > 0 && part != VC_WHOLE)) {
        VC_TRY(hand_over(search));
    }
    if (search->rules.is_summed) {
        memcpy(found->coordinates + search->entries * dimensions, search->matches.coordinates,
               entries * dimensions * sizeof(double));
    } else if (entries > 1 && part == VC_WHOLE) {
        vc_matches_rank(&search->matches, search->dfs.limit.distance, found, search->entries);
    } else if (entries > 0) {
        vc_matches_copy(&search->matches, found, search->entries);
    }
    if (dimensions) {
        memcpy(found->query_coordinates + found->count * dimensions, search->dfs.coordinates,
               dimensions * sizeof(double));
    }
    found->queries[found->count] = (int64_t)search->query;
    found->sizes[found->count++] = (int64_t)search->matches.count;
    search->entries += entries;
    found->part = part;
    VC_TRY(part == VC_WHOLE ? VICINO_OK : hand_over(search));
    found->part = part == VC_PART ? VC_PART : VC_WHOLE;
    return VICINO_OK;
}

/* ---- Collecting one query's matches ---- */

static vicino_status end_part(vc_radius_search *search, uint64_t copies) {
    vc_neighborhoods *found = &search->found;
    search->lacks_reach = search->rules.is_summed && !search->has_reach;
    for (size_t i = 0; search->lacks_reach && i < search->matches.count; i++) {
        const double *point = search->matches.coordinates + i * found->dimensions;
        for (size_t axis = 0; axis < found->dimensions; axis++) {
            found->reach =
                vc_greater(found->reach, fabs(point[axis] - search->dfs.coordinates[axis]));
        }
    }
    found->copies = copies;
    VC_TRY(search->lacks_reach ? VICINO_OK : append_neighborhood(search, VC_PART));
    found->copies = 1;
    search->matches.count = 0;
    return VICINO_OK;
}

static inline vicino_status make_room(vc_radius_search *search, size_t count) {
    return search->matches.count + count > search->matches.capacity ? end_part(search, 1)
                                                                    : VICINO_OK;
}

/* A count includes the query itself until its end. */
static bool has_enough(const vc_radius_search *search) {
    return search->rules.enough && search->matches.count > search->rules.enough;
}

static vicino_status receive(vc_dfs *dfs, vc_neighbor found) {
    vc_radius_search *search = dfs->receiver;
    vc_matches *matches = &search->matches;
    if (!search->rules.counts) {
        VC_TRY(make_room(search, 1));
        matches->distances[matches->count] = found.distance;
        matches->ids[matches->count] = (int64_t)found.id;
        memcpy(matches->coordinates + matches->count * matches->dimensions, dfs->candidate,
               matches->dimensions * sizeof(double));
    }
    matches->count++;
    if (has_enough(search)) {
        vc_dfs_set_limit(dfs, (vc_neighbor){0, 0});
    }
    return VICINO_OK;
}

static vicino_status receive_copies(vc_dfs *dfs, vc_neighbor found, uint64_t copies) {
    VC_TRY(end_part(dfs->receiver, 1));
    VC_TRY(receive(dfs, found));
    return end_part(dfs->receiver, copies);
}

static double distance_to(const vc_dfs *dfs, const vc_layout *layout, const char *group,
                          size_t slot) {
    vc_group_coordinates(layout, group, slot, dfs->candidate);
    return vc_distance(layout->space, dfs->coordinates, dfs->candidate);
}

/* Of the candidate at `index` in their norms. */
VC_INLINE double distance_of(const vc_dfs *dfs, const vc_candidates *found, size_t index) {
    const vc_space *space = &dfs->data->space;
    const size_t number = found->numbers[index / VC_GROUP];
    return vc_norm_tells_distance(space, found->norms[index])
               ? vc_norm_length(space, found->norms[index])
               : distance_to(dfs, found->layouts[number], found->groups[number].group,
                             index % VC_GROUP);
}

static inline bool is_wanted(const vc_dfs *dfs, double distance) {
    return (distance <= dfs->limit.distance) & (distance > 0 || !dfs->excludes_coincident);
}

/* Listing the candidates of several groups first leaves one loop whose end is hard to predict, in
 * place of one for each group. */
VC_INLINE void filter(vc_radius_search *search, vc_candidates *found, size_t groups) {
    vc_dfs *dfs = &search->dfs;
    found->count =
        dfs->bounds->list_points(&dfs->data->space, dfs->position, found->groups, found->numbers,
                                 groups, search->shell.outer, found->norms, found->list);
    dfs->distances += groups * VC_GROUP;
}

static uint64_t count_candidates(const vc_radius_search *search, const vc_candidates *found) {
    const vc_dfs *dfs = &search->dfs;
    const vc_shell_norms shell = search->shell;
    uint64_t count = 0;
    for (const uint8_t *index = found->list; index < found->list + found->count; index++) {
        const double norm = found->norms[*index];
        count += (norm <= shell.inner && norm > shell.hollow) ||
                 is_wanted(dfs, distance_of(dfs, found, *index));
    }
    return count;
}

/* Keeps those of the measured candidates that are matches, with any coordinates. */
static void settle_candidates(vc_radius_search *search, const vc_candidates *found) {
    const vc_dfs *dfs = &search->dfs;
    vc_matches *matches = &search->matches;
    size_t count = matches->count;
    for (size_t i = 0, at = count; i < found->count; i++, at++) {
        const size_t index = found->list[i];
        const size_t number = found->numbers[index / VC_GROUP];
        const double distance = vc_norm_tells_distance(&dfs->data->space, found->norms[index])
                                    ? matches->distances[at]
                                    : distance_of(dfs, found, index);
        const int64_t id = matches->ids[at];
        matches->distances[count] = distance;
        matches->ids[count] = id;
        if (matches->dimensions) {
            vc_group_coordinates(found->layouts[number], found->groups[number].group,
                                 index % VC_GROUP,
                                 matches->coordinates + count * matches->dimensions);
        }
        count += is_wanted(dfs, distance) & ((uint64_t)id != dfs->excluded_id);
    }
    matches->count = count;
}

VC_INLINE bool gather_as(const vc_radius_search *search, const vc_candidates *found,
                         vicino_dtype type, size_t dimensions) {
    double *restrict to = search->matches.coordinates + search->matches.count * dimensions;
    double greatest = 0;
    for (size_t i = 0; i < found->count; i++) {
        const size_t index = found->list[i];
        const char *group = found->groups[found->numbers[index / VC_GROUP]].group;
        greatest = vc_greater(greatest, found->norms[index]);
        for (size_t axis = 0; axis < dimensions; axis++) {
            *to++ = vc_value_at(group, type, axis * VC_GROUP + index % VC_GROUP);
        }
    }
    return greatest <= search->shell.inner;
}

/* Writes just the candidates' coordinates after the matches. Returns whether all are matches. */
static bool gather_if_sure(const vc_radius_search *search, const vc_candidates *found) {
    const vc_space *space = &search->dfs.data->space;
    return space->dimensions != 3 ? gather_as(search, found, space->dtype, space->dimensions)
           : space->dtype == VICINO_FLOAT32 ? gather_as(search, found, VICINO_FLOAT32, 3)
                                            : gather_as(search, found, VICINO_FLOAT64, 3);
}

static vicino_status list_candidates(vc_radius_search *search, const vc_candidates *found) {
    vc_matches *matches = &search->matches;
    VC_TRY(make_room(search, found->count));
    if ((search->rules.is_summed && gather_if_sure(search, found)) ||
        (matches->kernel->measure(matches, found, &search->sure) && !matches->dimensions)) {
        matches->count += found->count;
    } else {
        settle_candidates(search, found);
    }
    return VICINO_OK;
}

/* ---- A query by itself ---- */

static void count_touched(vc_ball *ball, const vc_layout *layout, vc_chosen_points points) {
    const uint8_t first = 0;
    vc_candidates found;
    found.groups = &points;
    found.layouts = &layout;
    found.numbers = &first;
    filter(ball->user, &found, 1);
    ball->whole += count_candidates(ball->user, &found);
}

static bool wants_first(vc_ball *ball, const vc_layout *layout, const char *group) {
    vc_dfs *dfs = &((vc_radius_search *)ball->user)->dfs;
    dfs->distances++;
    return is_wanted(dfs, distance_to(dfs, layout, group, 0));
}

static vicino_status search_alone(vc_radius_search *search) {
    if (search->sweeper.strips) {
        return vc_sweep(&search->sweeper, &search->dfs);
    }
    if (search->rules.is_brute) {
        return vc_dfs_test_all(&search->dfs);
    }
    if (!search->rules.counts || !vc_index_has_boxes(search->dfs.data)) {
        return vc_dfs_run(&search->dfs);
    }
    const vc_dfs *dfs = &search->dfs;
    vc_ball ball = {dfs->cursor,   dfs->data,     dfs->bounds,
                    dfs->position, search->shell, count_touched,
                    wants_first,   search,        .enough = search->rules.enough};
    VC_TRY(vc_ball_walk(&ball));
    search->matches.count += ball.whole;
    return vc_check(ball.cursor->ctx);
}

/* ---- Queries that share a search ---- */

static vicino_status search_near(vc_radius_search *search) {
    const vc_dfs *dfs = &search->dfs;
    uint8_t numbers[VC_LIST_ROOM];
    const size_t count = dfs->bounds->list_boxes(&dfs->data->space, dfs->position, dfs->position,
                                                 &search->near.boxes, search->shell.outer, numbers);
    vc_candidates found;
    found.groups = search->near.groups;
    found.layouts = search->near.layouts;
    for (size_t first = 0; first < count && !has_enough(search); first += GROUPS_AT_ONCE) {
        found.numbers = numbers + first;
        filter(search, &found, vc_min(count - first, GROUPS_AT_ONCE));
        if (search->rules.counts) {
            search->matches.count += count_candidates(search, &found);
        } else {
            VC_TRY(list_candidates(search, &found));
        }
    }
    return VICINO_OK;
}

/* The queries' own group among those near them, if a list is to leave each query out. */
static vc_chosen_points *own_group(const vc_radius_search *search, const char *group) {
    const vc_near *near = &search->near;
    vc_chosen_points *own = NULL;
    for (size_t i = 0; i < near->boxes.count; i++) {
        own = near->groups[i].group == group ? &near->groups[i] : own;
    }
    return search->rules.excludes_self && !search->rules.counts ? own : NULL;
}

/* ---- A group of queries ---- */

static void set_radius(vc_radius_search *search, double radius) {
    vc_dfs *dfs = &search->dfs;
    const vc_space *space = &dfs->data->space;
    if (radius < 0 || (radius == dfs->limit.distance && dfs->limit.id == VC_NO_ID)) {
        return;
    }
    vc_dfs_set_limit(dfs, (vc_neighbor){radius, VC_NO_ID});
    search->shell =
        vc_shell_as_norms(space, vc_shell_of(space, radius, dfs->slack, dfs->excludes_coincident));
    /* Neither the query itself nor a coincident point has a sure norm. */
    search->sure = (vc_sure_norms){VC_TINY_SUM,
                                   space->norm_is_distance ? vc_greater(search->shell.inner, 0) : 0,
                                   space->norm == VC_NORM_L2};
}

static void begin_query(vc_radius_search *search, uint64_t id) {
    search->query = id;
    search->matches.count = 0;
    search->has_reach = false;
    search->found.reach = 0;
    if (search->rules.excludes_self && !search->rules.counts) {
        search->dfs.excluded_id = id;
    }
}

/* A count includes the query itself, which may lie in a subtree that is taken whole. */
static vicino_status search_query(vc_radius_search *search, bool shares) {
    const vc_search_rules *rules = &search->rules;
    VC_TRY(shares ? search_near(search) : search_alone(search));
    if (search->lacks_reach) {
        VC_TRY(end_part(search, 1));
        search->has_reach = true;
        search->lacks_reach = false;
        VC_TRY(search_alone(search));
    }
    search->matches.count -= rules->counts && rules->excludes_self && !rules->excludes_coincident;
    return VICINO_OK;
}

static vicino_status end_query(vc_radius_search *search) {
    const vc_search_rules *rules = &search->rules;
    size_t *count = &search->matches.count;
    search->was_large = rules->is_summed && (*count > LARGE_NEIGHBORHOOD || search->has_reach);
    *count = rules->enough ? vc_min(*count, rules->enough) : *count;
    return append_neighborhood(search, search->found.part == VC_PART ? VC_LAST_PART : VC_WHOLE);
}

/* A shared search tests every match, where a ball takes whole boxes and tests only its surface.
 * That wins once the ball is a few groups across, which the previous query's count foretells. */
static bool has_large_counts(const vc_radius_search *search) {
    const size_t axes = search->dfs.data->space.axes;
    return search->rules.counts && axes <= 3 && search->matches.count > VC_GROUP << 2 * axes;
}

/* Gives an empty neighbourhood to each twin of the latest query, and takes it out of `left`. */
static vicino_status repeat_for_twins(vc_radius_search *search, const vc_layout *layout,
                                      const char *group, uint32_t *left) {
    const vc_dfs *dfs = &search->dfs;
    for (uint32_t slots = *left; slots; slots &= slots - 1) {
        const size_t slot = (size_t)__builtin_ctz(slots);
        vc_group_coordinates(layout, group, slot, dfs->candidate);
        if (memcmp(dfs->candidate, dfs->coordinates, search->rules.dimensions * sizeof(double)) ==
            0) {
            *left &= ~(1U << slot);
            begin_query(search, vc_group_id(layout, group, slot));
            VC_TRY(append_neighborhood(search, VC_WHOLE));
        }
    }
    return VICINO_OK;
}

static vicino_status search_group(vc_radius_search *search, const vc_query_group *queries) {
    const vc_layout *layout = queries->run->layout;
    const char *group = vc_leaf_group(layout, &queries->run->leaf, queries->number);
    uint32_t left = queries->slots;
    VC_TRY(search->was_large ? repeat_for_twins(search, layout, group, &left) : VICINO_OK);
    bool shares = search->may_share && (left & (left - 1)) && !has_large_counts(search);
    if (shares) {
        double radius = 0;
        for (uint32_t slots = left; slots; slots &= slots - 1) {
            radius = vc_greater(radius, queries->radii[__builtin_ctz(slots)]);
        }
        set_radius(search, radius);
        VC_TRY(vc_near_collect(&search->near, layout->space, (vc_chosen_points){group, left},
                               search->shell.outer));
        shares = search->near.is_whole;
    }
    /* Hiding the query in its group spares it the scalar test of a norm that is not sure. */
    vc_chosen_points *own = shares ? own_group(search, group) : NULL;
    const uint32_t own_slots = own ? own->slots : 0;
    while (left) {
        const size_t slot = (size_t)__builtin_ctz(left);
        left &= left - 1;
        vc_dfs_set_query(&search->dfs, layout, group, slot);
        begin_query(search, vc_group_id(layout, group, slot));
        set_radius(search, queries->radii[slot]);
        if (own) {
            own->slots = own_slots & ~(1U << slot);
        }
        VC_TRY(queries->radii[slot] >= 0 ? search_query(search, shares) : VICINO_OK);
        VC_TRY(end_query(search));
        VC_TRY(search->was_large ? repeat_for_twins(search, layout, group, &left) : VICINO_OK);
    }
    return VICINO_OK;
}

/* ---- Blocks of queries ---- */

static void take_chain(vc_radius_search *search, vc_match_chain chain) {
    vc_matches *matches = &search->matches;
    matches->count = chain.count;
    for (size_t i = 0, at = chain.first; !search->rules.counts && i < chain.count; i++) {
        const vc_chained_match match = search->block.matches[at];
        matches->distances[i] = match.found.distance;
        matches->ids[i] = (int64_t)match.found.id;
        at = match.next;
    }
}

/* The order within parts must not depend on the blocks, so they are left to the trees too. */
static vicino_status search_block(vc_radius_search *search) {
    vc_radius_block *block = &search->block;
    const size_t count = block->brute.count;
    if (count == 0) {
        return VICINO_OK;
    }
    VC_TRY(vc_radius_block_run(block));
    const bool overflowed = block->brute.is_abandoned;
    search->blocks_left = overflowed ? 0 : search->blocks_left - 1;
    search->respite = overflowed ? RESPITE_GROUPS : 0;
    for (size_t i = 0; i < count; i++) {
        const vc_brute_query *query = &block->brute.queries[i];
        begin_query(search, query->id);
        set_radius(search, query->limit.distance);
        if (overflowed ||
            (!search->rules.counts && block->chains[i].count > search->matches.capacity)) {
            vc_brute_copy_query(&block->brute, i, &search->dfs);
            VC_TRY(search_query(search, false));
        } else {
            take_chain(search, block->chains[i]);
        }
        VC_TRY(end_query(search));
    }
    return VICINO_OK;
}

static bool all_have_radii(const vc_query_group *queries) {
    bool all = true;
    for (uint32_t slots = queries->slots; slots; slots &= slots - 1) {
        all &= queries->radii[__builtin_ctz(slots)] >= 0;
    }
    return all;
}

/* A search of the trees is also the trial of whether they prune. */
vicino_status vc_radius_search_run(vc_radius_search *search, const vc_query_group *queries) {
    if (!search->rules.has_blocks) {
        return search_group(search, queries);
    }
    vc_brute *brute = &search->block.brute;
    const size_t count = (size_t)__builtin_popcount(queries->slots);
    const bool can_wait = count <= search->block.capacity && all_have_radii(queries);
    if (!can_wait || brute->count + count > search->block.capacity) {
        VC_TRY(search_block(search));
    }
    if (can_wait && search->blocks_left > 0) {
        const vc_layout *layout = queries->run->layout;
        const char *group = vc_leaf_group(layout, &queries->run->leaf, queries->number);
        for (uint32_t slots = queries->slots; slots; slots &= slots - 1) {
            const size_t slot = (size_t)__builtin_ctz(slots);
            vc_brute_add_within(brute, layout, group, slot,
                                (vc_neighbor){queries->radii[slot], VC_NO_ID});
        }
        return VICINO_OK;
    }
    const uint64_t before = search->dfs.distances;
    VC_TRY(search_group(search, queries));
    const uint64_t each = (search->dfs.distances - before) / vc_max(count, 1);
    if (search->respite > 0) {
        search->respite--;
    } else if (each * BRUTE_ADVANTAGE > vc_index_points(search->dfs.data)) {
        search->blocks_left = BLOCKS_PER_TRIAL;
    }
    return VICINO_OK;
}

vicino_status vc_radius_search_flush(vc_radius_search *search) {
    VC_TRY(search_block(search));
    return hand_over(search);
}

vicino_status vc_radius_search_init(vc_radius_search *search, const vc_join *join, size_t worker,
                                    vc_search_rules rules, vc_receiver receiver) {
    vicino_context *ctx = join->ctx;
    const size_t matches = match_capacity(rules);
    *search = (vc_radius_search){.rules = rules, .receiver = receiver};
    VC_TRY(vc_dfs_init(&search->dfs, &join->cursors[worker], join->data, vc_join_slack(join)));
    search->dfs.receive = receive;
    search->dfs.receive_copies = rules.is_summed ? receive_copies : NULL;
    search->dfs.receiver = search;
    search->dfs.excludes_coincident = search->rules.excludes_coincident;
    search->dfs.gives_coordinates = rules.dimensions > 0;
    search->dfs.limit.distance = -1;
    search->sweeper.strips = join->strips;
    /* A group of queries that are much sparser than the points spans too many of them. */
    search->may_share =
        !search->rules.is_brute && !join->strips && vc_index_has_boxes(join->data) &&
        vc_index_has_boxes(join->queries) &&
        vc_index_points(join->queries) >= vc_index_points(join->data) / VC_MOST_LISTED;
    VC_TRY(vc_neighborhoods_allocate(ctx, &search->found, rules,
                                     within_coordinates(rules, 1, MOST_QUERIES), matches));
    VC_TRY(vc_matches_init(ctx, &search->matches, matches, rules.dimensions));
    VC_TRY(rules.has_blocks ? vc_radius_block_init(&search->block, &search->dfs, rules)
                            : VICINO_OK);
    return vc_near_init(&search->near, &join->cursors[worker], join->data);
}

void vc_radius_search_free(vicino_context *ctx, vc_radius_search *search) {
    vc_dfs_free(&search->dfs);
    vc_neighborhoods_free(ctx, &search->found);
    vc_matches_free(ctx, &search->matches);
    vc_near_free(ctx, &search->near);
    vc_radius_block_free(ctx, &search->block);
}
