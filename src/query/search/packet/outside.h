/* Part of the packet filter's kernel: queries outside the data's box, under the Euclidean metric.
 *
 * From far away all points are at nearly the same distance, and float32 keys would tie. So a query
 * is projected onto the box. If on each axis it is v beyond its projection, and a point is g from
 * that, its squared distance is the sum of (v + g)^2. The key leaves out what all points share:
 *
 *     key = sum of g (g + 2v).
 *
 * No term is negative and each grows with g, so roundings stay relative to the key, and a box's key
 * is still that of its nearest point. The bound of packet.c holds for the sum of g^2, and the floor
 * gains two terms:
 *
 * - Staging moves g by at most a = 16u |projection| + VC_KEY_BIAS beside its relative error, and so
 *   a key by the sum of 2v a. That counts for the k-th key and for the one compared with it.
 * - Ranks follow float64 distances, whose squares are off by up to (d + 4) 2^-52 of their whole.
 *   For two points that is under (d + 32) 2^-50 times the sum of v^2, beside a part of the key.
 */
#ifndef VC_QUERY_SEARCH_PACKET_OUTSIDE_H
#define VC_QUERY_SEARCH_PACKET_OUTSIDE_H

#include "query/search/packet/lanes.h"

/* Unused lanes repeat the first. */
static double query_on(const vc_packet *packet, size_t axis, size_t lane) {
    return vc_value_at(packet->group, packet->layout->space->axis_type,
                       axis * VC_GROUP + packet->first_slot + (lane < packet->count ? lane : 0));
}

static double projection_of(const vc_packet_search *search, size_t axis, double value) {
    return vc_lesser(vc_greater(value, search->box[axis]),
                     search->box[search->data->space.axes + axis]);
}

static float staged_on(const vc_packet_search *search, size_t axis, double value) {
    return (float)((value - (search->in_place ? 0 : search->origin[axis])) * search->scale);
}

/* Leaves a staged projection where it is, since rounding is monotonic. */
static void project_staged(const vc_packet_search *search, size_t axis, float *value) {
    const float low = staged_on(search, axis, search->box[axis]);
    const float high = staged_on(search, axis, search->box[search->data->space.axes + axis]);
    *value = (float)vc_lesser(vc_greater(*value, low), high);
}

static bool reaches_outside(const vc_packet_search *search, const vc_packet *packet) {
    for (size_t axis = 0; axis < search->data->space.axes; axis++) {
        for (size_t lane = 0; lane < packet->count; lane++) {
            const double query = query_on(packet, axis, lane);
            if (fabs(query - projection_of(search, axis, query)) > search->outside_gap) {
                return true;
            }
        }
    }
    return false;
}

/* Stages the queries' projections, and returns what they add to each lane's floor. The corners of
 * a box of float32 points are float32, so projections that are used in place are exact. */
static vfloat stage_projections(vc_packet_search *search, const vc_packet *packet) {
    const size_t axes = search->data->space.axes;
    vfloat floor = vf_all(0);
    for (size_t axis = 0; axis < axes; axis++) {
        float *queries = search->queries + axis * VC_LANES;
        float *beyond = search->beyond + axis * VC_LANES;
        for (size_t lane = 0; lane < VC_LANES; lane++) {
            const double query = query_on(packet, axis, lane);
            const double projection = projection_of(search, axis, query);
            queries[lane] = staged_on(search, axis, projection);
            beyond[lane] = (float)(2 * fabs(query - projection) * search->scale);
        }
        const vfloat twice = vf_load(beyond);
        const vfloat moved = search->in_place ? vf_all(0) : vf_abs(vf_load(queries)) * 0x1p-20F;
        floor += twice * (2.5F * (moved + VC_KEY_BIAS) + twice * ((float)(axes + 32) * 0x1p-52F));
        search->least_beyond[axis] = vf_least(twice)[0];
    }
    return floor;
}

#endif
