/* The float32 walk of a packet. packet.h describes it, and packet.c bounds its errors. */
#include "query/packet_staging.h"
#include "query/sorted_keys.h"

enum {
    GROUP_VECTORS = VC_GROUP / VC_LANES,
    BOX_MASK = VC_MAX_LEAF_GROUPS - 1,
    CANDIDATE_MASK = VC_MAX_CANDIDATES - 1
};

/* What each copy of the walk is compiled for. `axes` need not be a constant. */
typedef struct variant {
    vc_norm norm;
    bool periodic;
    size_t axes;
} variant;

typedef struct lane_state {
    vfloat floor;
    vfloat reach; /* negative in unused lanes */
    vfloat widest_reach;
} lane_state;

/* ---- Norms ---- */

VC_INLINE vfloat accumulate(variant as, vfloat sum, vfloat gap) {
    return as.norm == VC_NORM_L2   ? vf_multiply_add(gap, gap, sum)
           : as.norm == VC_NORM_L1 ? sum + vf_abs(gap)
                                   : vf_max(sum, vf_abs(gap));
}

VC_INLINE vfloat point_gap(const vc_packet_search *search, variant as, size_t axis, vfloat a,
                           vfloat b) {
    const vfloat gap = a - b;
    return as.periodic ? vf_min(vf_abs(gap), search->periods[axis] - vf_abs(gap)) : gap;
}

/* `below` and `above` are how far the box's low end is above the other side, and the reverse. The
 * way round a periodic axis is the difference of large numbers, so its period is understated. */
VC_INLINE vfloat box_gap(const vc_packet_search *search, variant as, size_t axis, vfloat below,
                         vfloat above) {
    vfloat gap = vf_max(below, above);
    if (as.periodic) {
        gap = vf_min(gap, search->periods[axis] * (1 - 0x1p-20F) + vf_min(below, above));
    }
    return vf_max(gap, vf_all(0));
}

VC_INLINE vfloat with_number(vfloat norms, int32_t mask, vint number) {
    return (vfloat)(((vint)norms & ~mask) | number);
}

/* ---- The sorted keys ---- */

/* Keys at the floor may be of coincident points, so where those are excluded they prove nothing. */
static void insert_apart(vc_packet_search *search, vfloat floor, const float *keys, size_t count) {
    float apart[VC_GROUP * VC_LANES];
    for (size_t n = 0; n < count; n++) {
        const vfloat key = vf_load(keys + n * VC_LANES);
        vf_store(apart + n * VC_LANES, vf_select(key <= floor, vf_all(VC_KEY_EMPTY), key));
    }
    insert_keys(search->best, search->rules.k + 1, apart, count);
}

VC_INLINE void insert_candidates(vc_packet_search *search, const lane_state *lanes, size_t first,
                                 size_t count) {
    const float *keys = search->keys + first * VC_LANES;
    if (search->rules.excludes_coincident) {
        insert_apart(search, lanes->floor, keys, count);
    } else {
        insert_keys(search->best, search->rules.k + 1, keys, count);
    }
}

VC_INLINE void clear_best(vc_packet_search *search) {
    for (size_t i = 0; i <= search->rules.k; i++) {
        vf_store(search->best + i * VC_LANES, vf_all(VC_KEY_EMPTY));
    }
}

VC_INLINE void tighten(vc_packet_search *search, lane_state *lanes, vfloat kth_key) {
    lanes->reach =
        vf_min(lanes->reach, vf_multiply_add(kth_key, vf_all(search->growth), lanes->floor));
    lanes->widest_reach = vf_greatest(lanes->reach);
    vf_store(search->reach, lanes->reach);
}

/* Drops the candidates that no lane reaches any more. False if too few were. */
static bool make_room(vc_packet_search *search, const lane_state *lanes) {
    size_t kept = 0;
    for (size_t i = 0; i < search->candidate_count; i++) {
        const vfloat key = vf_load(search->keys + i * VC_LANES);
        vf_store(search->keys + kept * VC_LANES,
                 with_number(key, CANDIDATE_MASK, vi_all((int32_t)kept)));
        search->candidates[kept] = search->candidates[i];
        kept += vf_at_most(key, lanes->reach) != 0;
    }
    search->candidate_count = kept;
    if (kept > search->candidate_limit / 4 * 3) {
        return false;
    }
    clear_best(search);
    for (size_t first = 0; first < kept; first += VC_GROUP) {
        insert_candidates(search, lanes, first, vc_min(VC_GROUP, kept - first));
    }
    return true;
}

/* ---- Groups ---- */

/* With the points in the lanes, so that only the queries near the group's box are paid for. */
VC_INLINE uint32_t points_in_reach(const vc_packet_search *search, variant as, const float *points,
                                   uint32_t near) {
    uint32_t wanted = 0;
    for (; near; near &= near - 1) {
        const size_t lane = (size_t)__builtin_ctz(near);
        vfloat sums[GROUP_VECTORS];
        for (size_t v = 0; v < GROUP_VECTORS; v++) {
            sums[v] = vf_all(VC_KEY_BIAS);
        }
        for (size_t axis = 0; axis < as.axes; axis++) {
            const vfloat query = vf_all(search->queries[axis * VC_LANES + lane]);
            for (size_t v = 0; v < GROUP_VECTORS; v++) {
                const vfloat values = vf_load(points + axis * VC_GROUP + v * VC_LANES);
                sums[v] = accumulate(as, sums[v], point_gap(search, as, axis, values, query));
            }
        }
        for (size_t v = 0; v < GROUP_VECTORS; v++) {
            wanted |= vf_at_most(sums[v], vf_all(search->reach[lane])) << v * VC_LANES;
        }
    }
    return wanted;
}

/* Takes each query of the packet out of its own lane. */
static void hide_selves(vc_packet_search *search, const vc_packet *packet, size_t first) {
    for (size_t i = first; i < search->candidate_count; i++) {
        const int32_t lane = (int32_t)search->candidates[i].slot - (int32_t)packet->first_slot;
        float *key = search->keys + i * VC_LANES;
        vf_store(key, vf_select(vi_lane_numbers() == lane, vf_all(VC_KEY_EMPTY), vf_load(key)));
    }
}

VC_INLINE void scan_group(vc_packet_search *search, variant as, const vc_packet *packet,
                          lane_state *lanes, vc_candidate from, uint32_t live, uint32_t near) {
    const float *points = points_of(search, from.layout, from.group);
    uint32_t wanted = live & points_in_reach(search, as, points, near);
    search->distances += VC_GROUP * vc_lane_count(near);
    if (!wanted) {
        return;
    }
    const float *queries = search->queries;
    float *keys = search->keys;
    vc_candidate *candidates = search->candidates;
    const size_t first = search->candidate_count;
    size_t count = first;
    for (vint number = vi_all((int32_t)first); wanted; wanted &= wanted - 1, number += 1) {
        from.slot = (size_t)__builtin_ctz(wanted);
        vfloat sum = vf_all(VC_KEY_BIAS);
        for (size_t axis = 0; axis < as.axes; axis++) {
            sum =
                accumulate(as, sum,
                           point_gap(search, as, axis, vf_all(points[axis * VC_GROUP + from.slot]),
                                     vf_load(queries + axis * VC_LANES)));
        }
        vf_store(keys + count * VC_LANES, with_number(sum, CANDIDATE_MASK, number));
        candidates[count++] = from;
    }
    search->candidate_count = count;
    if (from.group == packet->group && search->rules.excludes_self) {
        hide_selves(search, packet, first);
    }
    insert_candidates(search, lanes, first, count - first);
    tighten(search, lanes, vf_load(search->best + (search->rules.k - 1) * VC_LANES));
}

/* ---- Boxes ---- */

/* Keys the boxes by their norm from the box round the packet, which no lane's is below. */
VC_INLINE void open_boxes(vc_packet_search *search, variant as, const lane_state *lanes,
                          vc_boxes boxes, vc_packet_frame *frame) {
    frame->boxes = (const float *)(const void *)boxes.values;
    frame->stride = boxes.stride;
    if (!search->in_place) {
        stage_boxes(search, boxes, frame);
    }
    const float *lows = frame->boxes;
    const size_t stride = frame->stride;
    const float *highs = lows + as.axes * stride;
    const float *extent = search->extent;
    float *keys = frame->keys;
    size_t count = 0;
    for (size_t first = 0; first < boxes.count; first += VC_LANES) {
        vfloat sum = vf_all(VC_KEY_BIAS);
        for (size_t axis = 0; axis < as.axes; axis++) {
            const vfloat below = vf_load(lows + axis * stride + first) - extent[as.axes + axis];
            const vfloat above = extent[axis] - vf_load(highs + axis * stride + first);
            sum = accumulate(as, sum, box_gap(search, as, axis, below, above));
        }
        const uint32_t near =
            vf_at_most(sum, lanes->widest_reach) & vc_first_lanes(boxes.count - first);
        vf_store(keys + count,
                 vf_compress(with_number(sum, BOX_MASK, vi_lane_numbers() + (int32_t)first), near));
        count += vc_lane_count(near);
    }
    frame->key_count = count;
    frame->last_key = 0;
}

/* Takes the least key above the last one, if that is within some lane's reach. */
VC_INLINE bool next_box(vc_packet_frame *frame, const lane_state *lanes, size_t *box) {
    vfloat least = vf_all(VC_KEY_EMPTY);
    for (size_t first = 0; first < frame->key_count; first += VC_LANES) {
        const vfloat keys = vf_load(frame->keys + first);
        const vint waiting =
            (keys > frame->last_key) & (vi_lane_numbers() < (int32_t)(frame->key_count - first));
        least = vf_min(least, vf_select(waiting, keys, vf_all(VC_KEY_EMPTY)));
    }
    least = vf_least(least);
    frame->last_key = least[0];
    *box = (size_t)(((vint)least)[0] & BOX_MASK);
    return least[0] <= lanes->widest_reach[0];
}

VC_INLINE uint32_t lanes_near_box(const vc_packet_search *search, variant as,
                                  const lane_state *lanes, const vc_packet_frame *frame,
                                  size_t box) {
    vfloat sum = vf_all(VC_KEY_BIAS);
    for (size_t axis = 0; axis < as.axes; axis++) {
        const vfloat queries = vf_load(search->queries + axis * VC_LANES);
        const vfloat below = frame->boxes[axis * frame->stride + box] - queries;
        const vfloat above = queries - frame->boxes[(as.axes + axis) * frame->stride + box];
        sum = accumulate(as, sum, box_gap(search, as, axis, below, above));
    }
    return vf_at_most(sum, lanes->reach);
}

/* ---- The walk ---- */

VC_INLINE vicino_status enter(vc_packet_search *search, variant as, const lane_state *lanes,
                              const vc_segment *segment, vc_ref ref, size_t depth) {
    vc_packet_frame *frame = &search->frames[depth];
    vc_node node = {0};
    if (ref & VC_REF_LEAF) {
        VC_TRY(vc_cursor_leaf(search->cursor, segment, vc_ref_number(ref), &frame->leaf));
        node.boxes = frame->leaf.boxes;
    } else {
        VC_TRY(vc_cursor_node(search->cursor, segment, ref, depth, &node));
    }
    frame->children = node.children;
    open_boxes(search, as, lanes, node.boxes, frame);
    return VICINO_OK;
}

VC_INLINE vicino_status walk(vc_packet_search *search, variant as, const vc_packet *packet,
                             lane_state *lanes, const vc_segment *segment, bool *overflowed) {
    vc_ref ref = vc_segment_root(segment);
    for (size_t open = 0;;) {
        VC_TRY(enter(search, as, lanes, segment, ref, open++));
        for (;;) {
            vc_packet_frame *frame = &search->frames[open - 1];
            size_t box = 0;
            if (!next_box(frame, lanes, &box)) {
                if (--open == 0) {
                    return VICINO_OK;
                }
                continue;
            }
            const uint32_t near = lanes_near_box(search, as, lanes, frame, box);
            if (!near) {
                continue;
            }
            if (frame->children) {
                ref = frame->children->refs[box];
                break;
            }
            if (search->candidate_count + VC_GROUP > search->candidate_limit &&
                !make_room(search, lanes)) {
                *overflowed = true;
                return VICINO_OK;
            }
            const vc_candidate from = {vc_leaf_group(&segment->layout, &frame->leaf, box),
                                       &segment->layout, 0};
            scan_group(search, as, packet, lanes, from, vc_leaf_live(&frame->leaf, box), near);
        }
    }
}

/* Stages the queries, of which the first also fills the unused lanes, and returns their floors. */
VC_INLINE vfloat stage_queries(vc_packet_search *search, variant as, const vc_packet *packet,
                               vint used) {
    const float *points = points_of(search, packet->layout, packet->group) + packet->first_slot;
    vfloat offset = vf_all(0);
    for (size_t axis = 0; axis < as.axes; axis++) {
        const float *values = points + axis * VC_GROUP;
        const vfloat queries = vf_select(used, vf_load(values), vf_all(values[0]));
        vf_store(search->queries + axis * VC_LANES, queries);
        search->extent[axis] = vf_least(queries)[0];
        search->extent[as.axes + axis] = vf_greatest(queries)[0];
        offset += vf_abs(queries);
    }
    const vfloat error = 2.5F * (offset * (search->in_place ? 0 : 0x1p-20F) + search->slack);
    return (as.norm == VC_NORM_L2 ? 4097 * error * error : error) * search->distortion +
           2 * VC_KEY_BIAS;
}

/* The origin, and all that is staged about it, stays while the floors are lost in a key's rounding.
 */
VC_INLINE vfloat load_packet(vc_packet_search *search, variant as, const vc_packet *packet,
                             vint used) {
    vc_stage_cache *cache = &search->staged;
    if (search->in_place || cache->used < cache->capacity) {
        const vfloat floor = stage_queries(search, as, packet, used);
        if (search->in_place || !vi_lanes_set(floor > search->usual_reach * 0x1p-13F)) {
            return floor;
        }
    }
    cache->generation++;
    cache->used = 0;
    for (size_t axis = 0; axis < as.axes; axis++) {
        search->origin[axis] = vc_value_at(packet->group, packet->layout->space->axis_type,
                                           axis * VC_GROUP + packet->first_slot);
    }
    return stage_queries(search, as, packet, used);
}

/* A greater guess fails more seldom and spares less. Reaches vary with k and the axes, so the guess
 * follows the widest of the latest ones, and decays from there. */
static const float GUESS_MARGIN = 1.15F;
static const float GUESS_DECAY = 0.97F;

VC_INLINE vicino_status filter_as(vc_packet_search *search, variant as, const vc_packet *packet,
                                  bool *overflowed) {
    const vint used = vi_lane_numbers() < (int32_t)packet->count;
    lane_state lanes = {.floor = load_packet(search, as, packet, used)};
    float guess = search->usual_reach > 0 ? search->usual_reach * GUESS_MARGIN : VC_KEY_LIMIT;
    *overflowed = false;
    for (;;) {
        lanes.reach = vf_select(used, vf_all(guess), vf_all(-1));
        tighten(search, &lanes, vf_all(search->initial_key));
        clear_best(search);
        search->candidate_count = 0;
        for (size_t i = 0; i < search->data->segment_count && !*overflowed; i++) {
            VC_TRY(walk(search, as, packet, &lanes, &search->data->segments[i], overflowed));
        }
        /* A reach below the guess was derived from a lane's own keys, and so is proven. */
        if (*overflowed || guess == VC_KEY_LIMIT || lanes.widest_reach[0] < guess) {
            break;
        }
        guess = VC_KEY_LIMIT;
    }
    const float widest = lanes.widest_reach[0];
    const float decayed = (float)vc_lesser(search->usual_reach * GUESS_DECAY, 4 * widest);
    search->usual_reach =
        *overflowed || widest > VC_KEY_LIMIT / 4 ? 0 : (float)vc_greater(widest, decayed);
    return VICINO_OK;
}

#define DEFINE_FILTER(name, norm, periodic, axes)                                                  \
    static __attribute__((noinline)) vicino_status name(                                           \
        vc_packet_search *search, const vc_packet *packet, bool *overflowed) {                     \
        return filter_as(search, (variant){norm, periodic, axes}, packet, overflowed);             \
    }

DEFINE_FILTER(filter_2d, VC_NORM_L2, false, 2)
DEFINE_FILTER(filter_3d, VC_NORM_L2, false, 3)
DEFINE_FILTER(filter_l2, VC_NORM_L2, false, search->data->space.axes)
DEFINE_FILTER(filter_periodic_l2, VC_NORM_L2, true, search->data->space.axes)
DEFINE_FILTER(filter_l1, VC_NORM_L1, search->data->space.periods, search->data->space.axes)
DEFINE_FILTER(filter_max, VC_NORM_MAX, search->data->space.periods, search->data->space.axes)

static vicino_status filter(vc_packet_search *search, const vc_packet *packet, bool *overflowed) {
    const vc_space *space = &search->data->space;
    return (space->norm == VC_NORM_L1    ? filter_l1
            : space->norm == VC_NORM_MAX ? filter_max
            : space->periods             ? filter_periodic_l2
            : space->axes == 3           ? filter_3d
            : space->axes == 2           ? filter_2d
                                         : filter_l2)(search, packet, overflowed);
}

const vc_packet_filter VC_KERNEL(vc_packet_filter) = {VC_LANES, filter};
