/* Part of the packet filter's kernel: finds candidates in the patch, a flat copy of the groups
 * round a few hundred neighbouring queries.
 *
 * One walk gathers the patch, and each packet then narrows it down in three steps: to the groups
 * near the packet's box, to their points that are near that box, and to those within some lane's
 * target, which is its guess of the cutoff. No step has a branch that depends on a distance. Lanes
 * whose cutoff ends up within their target are proven. The others search again, alone and with
 * greater targets.
 */
#ifndef VC_QUERY_SEARCH_PACKET_PATCH_H
#define VC_QUERY_SEARCH_PACKET_PATCH_H

#include "query/search/packet/outside.h"

enum {
    MOST_PATCH_SPAN = 16,
    /* A packet that needs more groups or rounds than this is better served by the walk. */
    MOST_NEAR_GROUPS = 256,
    MOST_ROUNDS = 4,
    LONGEST_BACKOFF = 63
};

/* As factors on a norm: from the target to the patch's range, and to the next round's target. */
static const float PATCH_MARGIN = 1.35F;
static const float ROUND_GROWTH = 1.7F;
/* A patch also serves queries that are less far outside the data, down to this share. */
static const float BEYOND_SHARE = 0.9F;

VC_INLINE float as_key_factor(variant as, float factor) {
    return as.norm == VC_NORM_L2 ? factor * factor : factor;
}

/* ---- Gathering ---- */

/* Leaves are split by halves, so the half that holds a group is the most compact set round it. */
VC_INLINE void bound_queries(vc_packet_search *search, variant as, const vc_packet *packet) {
    vc_patch *patch = &search->patch;
    const size_t own = (size_t)(packet->group - packet->leaf->groups) / packet->layout->group_size;
    size_t first = 0;
    size_t count = packet->leaf->boxes.count;
    while (count > patch->span) {
        const size_t left = vc_div_up(count, 2);
        const bool is_right = own >= first + left;
        first += is_right ? left : 0;
        count = is_right ? count - left : left;
    }
    memcpy(patch->extent, search->extent, 2 * as.axes * sizeof(float));
    for (size_t group = own; group < first + count; group++) {
        const float *points =
            points_of(search, packet->layout, vc_leaf_group(packet->layout, packet->leaf, group));
        for (size_t axis = 0; axis < as.axes; axis++) {
            vfloat low = vf_all(patch->extent[axis]);
            vfloat high = vf_all(patch->extent[as.axes + axis]);
            for (size_t slot = 0; slot < VC_GROUP; slot += VC_LANES) {
                low = vf_min(low, vf_load(points + axis * VC_GROUP + slot));
                high = vf_max(high, vf_load(points + axis * VC_GROUP + slot));
            }
            patch->extent[axis] = vf_least(low)[0];
            patch->extent[as.axes + axis] = vf_greatest(high)[0];
        }
    }
    for (size_t axis = 0; as.is_outside && axis < as.axes; axis++) {
        project_staged(search, axis, &patch->extent[axis]);
        project_staged(search, axis, &patch->extent[as.axes + axis]);
    }
}

VC_INLINE void copy_group(vc_packet_search *search, variant as, const vc_layout *layout,
                          const vc_packet_frame *frame, size_t box) {
    vc_patch *patch = &search->patch;
    const size_t number = patch->count++;
    const char *group = vc_leaf_group(layout, &frame->leaf, box);
    float *points = patch->points + number * VC_GROUP_STRIDE;
    __builtin_prefetch(group + vc_group_ids_offset(layout));
    search->groups[number] = (vc_candidate_group){group, layout};
    patch->untaken[number] = (uint16_t)vc_leaf_live(&frame->leaf, box);
    for (size_t corner = 0; corner < 2 * as.axes; corner++) {
        patch->boxes[corner * VC_PATCH_STRIDE + number] =
            frame->boxes[corner * frame->stride + box];
    }
    if (search->in_place) {
        for (size_t i = 0; i < as.axes * VC_GROUP; i += VC_LANES) {
            vf_store(points + i, vf_load(group + i * sizeof(float)));
        }
    } else {
        stage_points(search, layout->space->axis_type, group, points);
    }
}

/* Adds the groups within the patch's range of its extent. Takes the range away if they overflow. */
VC_INLINE vicino_status gather_from(vc_packet_search *search, variant as,
                                    const vc_segment *segment) {
    vc_patch *patch = &search->patch;
    vc_ref ref = vc_segment_root(segment);
    for (size_t open = 0;;) {
        VC_TRY(open_frame(search, segment, ref, open));
        vc_packet_frame *frame = &search->frames[open++];
        key_boxes(search, as, patch->extent, vf_all(patch->range), frame);
        if (!frame->children) {
            if (patch->count + frame->key_count > VC_PATCH_GROUPS) {
                patch->range = -1;
                return VICINO_OK;
            }
            for (; frame->key_count > 0; frame->key_count--) {
                copy_group(search, as, &segment->layout, frame,
                           vc_key_number(frame->keys[frame->key_count - 1], BOX_MASK));
            }
        }
        for (; frame->key_count == 0; frame--) {
            if (--open == 0) {
                return VICINO_OK;
            }
        }
        /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): a leaf has no keys left */
        ref = frame->children->refs[vc_key_number(frame->keys[--frame->key_count], BOX_MASK)];
    }
}

/* Where queries are sparse, fewer of them share a patch. */
VC_INLINE vicino_status gather(vc_packet_search *search, variant as, const vc_packet *packet,
                               float target) {
    vc_patch *patch = &search->patch;
    patch->generation = search->staged.generation;
    patch->epoch = search->cursor->residency->epoch;
    patch->is_outside = as.is_outside;
    for (size_t axis = 0; as.is_outside && axis < as.axes; axis++) {
        patch->least_beyond[axis] = search->least_beyond[axis] *= BEYOND_SHARE;
    }
    patch->span = vc_clamp(patch->span << (patch->count < VC_PATCH_GROUPS / 3), 1, MOST_PATCH_SPAN);
    for (;; patch->span /= 2) {
        bound_queries(search, as, packet);
        patch->range = target * as_key_factor(as, PATCH_MARGIN);
        patch->count = 0;
        for (size_t i = 0; i < search->data->segment_count && patch->range > 0; i++) {
            VC_TRY(gather_from(search, as, &search->data->segments[i]));
        }
        if (patch->range > 0 || patch->span == 1) {
            return VICINO_OK;
        }
    }
}

/* No box is nearer to the packet's than to one round it, or to one that is less far outside, in
 * float32 too, since rounding is monotonic. So the patch then has every group that a walk would
 * find within `target`. */
VC_INLINE bool patch_covers(const vc_packet_search *search, variant as, float target) {
    const vc_patch *patch = &search->patch;
    bool covers = (target <= patch->range) & (patch->generation == search->staged.generation) &
                  (patch->epoch == search->cursor->residency->epoch) &
                  (patch->is_outside == as.is_outside);
    for (size_t axis = 0; axis < as.axes; axis++) {
        covers &= (patch->extent[axis] <= search->extent[axis]) &
                  (patch->extent[as.axes + axis] >= search->extent[as.axes + axis]) &
                  (!as.is_outside || patch->least_beyond[axis] <= search->least_beyond[axis]);
    }
    return covers;
}

/* ---- Searching ---- */

/* As norms_from() for a vector of a group's points, in fewer steps. */
VC_INLINE vfloat point_norms_from(const vc_packet_search *search, variant as, const float *extent,
                                  const float *points) {
    if (as.periodic) {
        return norms_from(search, as, extent, points, points, VC_GROUP);
    }
    vfloat sum = vf_all(VC_KEY_BIAS);
    for (size_t axis = 0; axis < as.axes; axis++) {
        const vfloat values = vf_load(points + axis * VC_GROUP);
        const vfloat nearest =
            vf_min(vf_max(values, vf_all(extent[axis])), vf_all(extent[as.axes + axis]));
        sum = accumulate_beyond(as, sum, values - nearest, vf_all(search->least_beyond[axis]));
    }
    return sum;
}

/* One packet's progress through the patch. */
typedef struct patch_state {
    const vc_packet *packet;
    vfloat targets; /* negative in the lanes that are unused or proven */
    vint selves;    /* the offset of each lane's query, if that is to be left out */
    size_t listed;  /* of the candidates; only some of them have keys */
} patch_state;

/* Lists the untaken points within the greatest target of the box round the lanes that have one.
 * False if there are too many. */
VC_INLINE bool list_points(vc_packet_search *search, variant as, patch_state *state) {
    const vc_patch patch = search->patch;
    const vfloat target = vf_greatest(state->targets);
    float extent[2 * VC_PATCH_AXES];
    bound_lanes(search, as, state->targets > 0, extent);
    uint32_t near[VC_PATCH_STRIDE];
    size_t near_count = 0;
    for (size_t first = 0; first < patch.count; first += VC_LANES) {
        const float *lows = patch.boxes + first;
        const vfloat norms =
            norms_from(search, as, extent, lows, lows + as.axes * VC_PATCH_STRIDE, VC_PATCH_STRIDE);
        near_count =
            list_lanes(near, near_count,
                       vf_at_most(norms, target) & vc_first_lanes(patch.count - first), first);
    }
    if (near_count > MOST_NEAR_GROUPS) {
        return false;
    }
    uint32_t *candidates = search->candidates;
    const vc_candidate_group *groups = search->groups;
    const char *own = search->rules.excludes_self ? state->packet->group : NULL;
    size_t own_offset = VC_PATCH_GROUPS * VC_GROUP_STRIDE;
    size_t listed = state->listed;
    for (size_t i = 0; i < near_count && listed + VC_GROUP <= VC_MAX_CANDIDATES; i++) {
        const size_t offset = (size_t)near[i] * VC_GROUP_STRIDE;
        const uint32_t untaken = patch.untaken[near[i]];
        own_offset = groups[near[i]].group == own ? offset : own_offset;
        for (size_t slot = 0; slot < VC_GROUP; slot += VC_LANES) {
            const float *points = patch.points + offset + slot;
            const vfloat norms = point_norms_from(search, as, extent, points);
            listed = list_lanes(candidates, listed, vf_at_most(norms, target) & untaken >> slot,
                                offset + slot);
        }
    }
    state->selves = vi_lane_numbers() + (int32_t)(own_offset + state->packet->first_slot);
    state->listed = listed;
    return listed + VC_GROUP <= VC_MAX_CANDIDATES;
}

/* Gives keys to the candidates from `first` on that are within some lane's target. */
VC_INLINE void key_points(vc_packet_search *search, variant as, const patch_state *state,
                          size_t first) {
    const patch_state now = *state;
    const uint32_t *candidates = search->candidates;
    const float *points = search->patch.points;
    vfloat queries[VC_PATCH_AXES];
    for (size_t axis = 0; axis < as.axes; axis++) {
        queries[axis] = vf_load(search->queries + axis * VC_LANES);
    }
    float *keys = search->keys;
    size_t count = search->candidate_count;
    vint number = vi_all((int32_t)first);
    for (size_t i = first; i < now.listed; i++, number += 1) {
        const float *point = points + candidates[i];
        vfloat sum = vf_all(VC_KEY_BIAS);
        for (size_t axis = 0; axis < as.axes; axis++) {
            sum = accumulate_beyond(
                as, sum, point_gap(search, as, axis, vf_all(point[axis * VC_GROUP]), queries[axis]),
                vf_load(search->beyond + axis * VC_LANES));
        }
        const vint is_self = now.selves == (int32_t)candidates[i];
        vf_store(keys + count * VC_LANES,
                 vf_max_positive(with_number(sum, CANDIDATE_MASK, number),
                                 (vfloat)(is_self & (vint)vf_all(VC_KEY_EMPTY))));
        count += vf_at_most(sum, now.targets) != 0;
    }
    search->candidate_count = count;
    search->distances += (now.listed - first) * now.packet->count;
}

/* Takes the candidates with keys [first, end) out of the patch, or puts them back. A key whose lane
 * was hidden has lost its number, but only one lane is. */
static void toggle_taken(vc_packet_search *search, size_t first, size_t end) {
    for (size_t i = first; i < end; i++) {
        const float *keys = search->keys + i * VC_LANES;
        const uint32_t offset = search->candidates[vc_key_number(keys[0], CANDIDATE_MASK) |
                                                   vc_key_number(keys[1], CANDIDATE_MASK)];
        search->patch.untaken[offset / VC_GROUP_STRIDE] ^= (uint16_t)(1U << offset % VC_GROUP);
    }
}

/* Returns 0 once every lane is proven, the target that the patch does not cover, or -1 if the
 * packet needs too many groups or rounds. */
VC_INLINE float search_patch(vc_packet_search *search, variant as, const vc_packet *packet,
                             lane_state *lanes, float guess) {
    patch_state state = {.packet = packet, .targets = vf_min(lanes->cutoff, vf_all(guess))};
    size_t taken = 0;
    float outcome = -1;
    for (size_t round = 0; round < MOST_ROUNDS; round++) {
        const size_t listed = state.listed;
        if (!list_points(search, as, &state)) {
            break;
        }
        key_points(search, as, &state, listed);
        take_candidates(search, lanes, taken);
        const vint open = (state.targets > 0) & (lanes->cutoff > state.targets);
        if (!vi_lanes_set(open)) {
            outcome = 0;
            break;
        }
        state.targets =
            vf_select(open, vf_min(lanes->cutoff, state.targets * as_key_factor(as, ROUND_GROWTH)),
                      vf_all(-1));
        const float target = vf_greatest(state.targets)[0];
        if (target > search->patch.range) {
            outcome = target;
            break;
        }
        toggle_taken(search, taken, search->candidate_count);
        taken = search->candidate_count;
    }
    toggle_taken(search, 0, taken);
    return outcome;
}

/* Exponential backoff: after each failure, twice as many packets skip the patch. */
VC_INLINE vicino_status filter_by_patch(vc_packet_search *search, variant as,
                                        const vc_packet *packet, lane_state *lanes, float guess,
                                        bool *is_done) {
    vc_patch *patch = &search->patch;
    *is_done = false;
    if (patch->backoff > 0) {
        patch->backoff--;
        return VICINO_OK;
    }
    for (size_t tries = 0; tries < MOST_ROUNDS && guess > 0; tries++) {
        begin_lanes(search, lanes, packet, VC_KEY_LIMIT);
        guess = (float)vc_lesser(guess, lanes->max_cutoff[0]);
        if (!patch_covers(search, as, guess)) {
            VC_TRY(gather(search, as, packet, guess));
        }
        guess = patch->range > 0 ? search_patch(search, as, packet, lanes, guess) : -1;
    }
    *is_done = guess == 0;
    patch->backoff = *is_done ? 0 : patch->next_backoff;
    patch->next_backoff =
        *is_done ? patch->next_backoff / 2 : vc_min(2 * patch->next_backoff + 1, LONGEST_BACKOFF);
    return VICINO_OK;
}

#endif
