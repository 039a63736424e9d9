/* The float32 filter of a packet. packet.h describes it, and packet.c bounds its errors. */
#include "query/search/packet/patch.h"
#include "query/search/packet/walk.h"

/* Stages the queries, and fills the unused lanes with the first. Returns each lane's floor: the
 * part of its cutoff that covers absolute error (see packet.c). */
VC_INLINE vfloat stage_queries(vc_packet_search *search, variant as, const vc_packet *packet,
                               vint used) {
    const vfloat outside = as.is_outside ? stage_projections(search, packet) : vf_all(0);
    const float *points =
        as.is_outside ? search->queries
                      : points_of(search, packet->layout, packet->group) + packet->first_slot;
    vfloat offset = vf_all(0);
    for (size_t axis = 0; axis < as.axes; axis++) {
        const float *values = points + axis * (as.is_outside ? VC_LANES : VC_GROUP);
        const vfloat queries = vf_select(used, vf_load(values), vf_all(values[0]));
        vf_store(search->queries + axis * VC_LANES, queries);
        offset += vf_abs(queries);
    }
    bound_lanes(search, as, vi_all(-1), search->extent);
    const vfloat error =
        2.5F * ((search->in_place ? vf_all(0) : offset * 0x1p-20F) + search->slack);
    return (as.norm == VC_NORM_L2 ? 4097 * error * error : error) * search->distortion +
           (2 * VC_KEY_BIAS + outside);
}

/* Keeps the origin, and all that is staged, while the floors are negligible beside a key.
 */
VC_INLINE vfloat load_packet(vc_packet_search *search, variant as, const vc_packet *packet,
                             vint used) {
    vc_stage_cache *cache = &search->staged;
    if (search->in_place || cache->used < cache->capacity) {
        const vfloat floor = stage_queries(search, as, packet, used);
        if (search->in_place || !vi_lanes_set(floor > search->usual_cutoff * 0x1p-13F)) {
            return floor;
        }
    }
    cache->generation++;
    cache->used = 0;
    for (size_t axis = 0; axis < as.axes; axis++) {
        const double query = query_on(packet, axis, 0);
        search->origin[axis] = as.is_outside ? projection_of(search, axis, query) : query;
    }
    return stage_queries(search, as, packet, used);
}

/* A greater guess of the cutoff fails less often and prunes less. In the patch a failure costs a
 * short second round, so its guess is the mean of the latest packets' greatest cutoffs. The walk
 * must start again, so its guess is the maximum of those, and decays from there. */
static const float GUESS_MARGIN = 1.15F;
static const float GUESS_DECAY = 0.97F;
static const float LATEST_SHARE = 0.25F;

VC_INLINE void update_guesses(vc_packet_search *search, float greatest) {
    const float decayed = (float)vc_lesser(search->usual_cutoff * GUESS_DECAY, 4 * greatest);
    const float mean = (float)vc_lesser(search->mean_cutoff, 4 * greatest);
    search->usual_cutoff = (float)vc_greater(greatest, decayed);
    search->mean_cutoff =
        mean > 0 ? mean + LATEST_SHARE * ((float)vc_lesser(greatest, 4 * mean) - mean) : greatest;
}

static bool is_narrow(const vc_packet_search *search, variant as) {
    bool narrow = true;
    for (size_t axis = 0; axis < as.axes; axis++) {
        narrow &= search->extent[as.axes + axis] - search->extent[axis] <= VC_WIDEST_PACKET;
        narrow &= !as.is_outside ||
                  vf_greatest(vf_load(search->beyond + axis * VC_LANES))[0] <= VC_WIDEST_PACKET;
    }
    return narrow;
}

/* Builds that only check the code share one copy of it, since they all take minutes to compile
 * there. */
#if defined(VICINO_SANITIZED) || defined(VC_EMULATE_AVX512)
#define COPIED_FOR_EACH static __attribute__((noinline))
#else
#define COPIED_FOR_EACH VC_INLINE
#endif

COPIED_FOR_EACH vicino_status filter_as(vc_packet_search *search, variant as,
                                        const vc_packet *packet, bool *overflowed) {
    lane_state lanes = {.floor = load_packet(search, as, packet, lanes_of(packet))};
    const bool can_guess = search->usual_cutoff > 0;
    bool is_done = false;
    *overflowed = search->is_rescaled && !is_narrow(search, as);
    if (*overflowed) {
        return VICINO_OK;
    }
    if (can_guess && as.axes <= VC_PATCH_AXES) {
        VC_TRY(filter_by_patch(search, as, packet, &lanes, search->mean_cutoff * GUESS_MARGIN,
                               &is_done));
    }
    if (!is_done) {
        const float guess = can_guess ? search->usual_cutoff * GUESS_MARGIN : VC_KEY_LIMIT;
        VC_TRY(filter_by_walk(search, as, packet, &lanes, guess, overflowed));
    }
    const float greatest = lanes.max_cutoff[0];
    const bool is_unbounded = greatest > VC_KEY_LIMIT / 4;
    *overflowed |= is_unbounded && search->is_rescaled;
    update_guesses(search, *overflowed || is_unbounded ? 0 : greatest);
    return VICINO_OK;
}

#define DEFINE_FILTER(name, norm, periodic, axes)                                                  \
    static __attribute__((noinline)) vicino_status name(                                           \
        vc_packet_search *search, const vc_packet *packet, bool *overflowed) {                     \
        return filter_as(search, (variant){norm, periodic, axes, false}, packet, overflowed);      \
    }

DEFINE_FILTER(filter_2d, VC_NORM_L2, false, 2)
DEFINE_FILTER(filter_3d, VC_NORM_L2, false, 3)
DEFINE_FILTER(filter_l2, VC_NORM_L2, false, search->data->space.axes)
DEFINE_FILTER(filter_periodic_l2, VC_NORM_L2, true, search->data->space.axes)
DEFINE_FILTER(filter_l1, VC_NORM_L1, search->data->space.periods, search->data->space.axes)
DEFINE_FILTER(filter_max, VC_NORM_MAX, search->data->space.periods, search->data->space.axes)

static __attribute__((noinline)) vicino_status
filter_outside(vc_packet_search *search, const vc_packet *packet, bool *overflowed) {
    return filter_as(search, (variant){VC_NORM_L2, false, search->data->space.axes, true}, packet,
                     overflowed);
}

static vicino_status filter(vc_packet_search *search, const vc_packet *packet, bool *overflowed) {
    const vc_space *space = &search->data->space;
    if (search->outside_gap > 0) {
        if (reaches_outside(search, packet)) {
            return filter_outside(search, packet, overflowed);
        }
        search->outside_gap = 0;
    }
    return (space->norm == VC_NORM_L1    ? filter_l1
            : space->norm == VC_NORM_MAX ? filter_max
            : space->periods             ? filter_periodic_l2
            : space->axes == 3           ? filter_3d
            : space->axes == 2           ? filter_2d
                                         : filter_l2)(search, packet, overflowed);
}

const vc_packet_filter VC_KERNEL(vc_packet_filter) = {VC_LANES, filter};
