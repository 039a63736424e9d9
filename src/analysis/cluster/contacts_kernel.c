#include "analysis/cluster/contacts.h"
#include "metric/simd.h"

enum { VECTORS = VC_GROUP / VC_WIDE_LANES };

/* With `v` as the number of each of a group's vectors. */
#define EACH_VECTOR _Pragma("GCC unroll 8") for (size_t v = 0; v < VECTORS; v++)

/* The constants of each copy of a function. */
typedef struct form {
    vc_norm norm;
    size_t axes;
    const double *periods;
    vicino_dtype type;
} form;

VC_INLINE vdouble load(form as, const char *group, size_t axis, size_t vector) {
    return vd_load(group, as.type, axis * VC_GROUP + vector * VC_WIDE_LANES);
}

VC_INLINE double period_of(form as, size_t axis) {
    return as.periods ? as.periods[axis] : 0;
}

VC_INLINE vdouble nearest_image(vdouble gap, double period) {
    return period > 0 ? gap - period * vd_round(gap * (1 / period)) : gap;
}

/* Sums begin at -0, to which the first term needs no adding. */
VC_INLINE vdouble add_gap(form as, vdouble sum, vdouble gap) {
    return as.norm == VC_NORM_L2    ? sum + gap * gap
           : as.norm == VC_NORM_L1  ? sum + vd_abs(gap)
           : as.norm == VC_NORM_MAX ? vd_max(sum, vd_abs(gap))
                                    : sum + vd_select((vlong)(gap != 0), vd_all(1), vd_all(0));
}

VC_INLINE uint32_t at_most(const vdouble *sums, double limit) {
    uint32_t lanes = 0;
    EACH_VECTOR {
        lanes |= vd_at_most(sums[v], vd_all(limit)) << (v * VC_WIDE_LANES);
    }
    return lanes;
}

VC_INLINE uint32_t near_box(form as, const char *group, const double *box, double limit) {
    vdouble sums[VECTORS];
    EACH_VECTOR {
        sums[v] = vd_all(-0.0);
    }
    for (size_t axis = 0; axis < as.axes; axis++) {
        const double low = box[axis];
        const double high = box[as.axes + axis];
        const double period = period_of(as, axis);
        EACH_VECTOR {
            const vdouble values = load(as, group, axis, v);
            const vdouble outside =
                period > 0
                    ? vd_abs(nearest_image(values - (low + high) / 2, period)) - (high - low) / 2
                    : vd_max(low - values, values - high);
            sums[v] = add_gap(as, sums[v], vd_max(outside, vd_all(0)));
        }
    }
    return at_most(sums, limit);
}

VC_INLINE double least_lane(vdouble values) {
#if VC_WIDE_LANES == 8
    values = vd_min(values, __builtin_shufflevector(values, values, 4, 5, 6, 7, 0, 1, 2, 3));
    values = vd_min(values, __builtin_shufflevector(values, values, 2, 3, 0, 1, 6, 7, 4, 5));
#elif VC_WIDE_LANES == 4
    values = vd_min(values, __builtin_shufflevector(values, values, 2, 3, 0, 1));
#endif
    return vc_lesser(values[0], values[1]);
}

VC_INLINE void narrow_in(form as, vc_lanes *lanes, const double *box, double limit) {
    static const long long BITS[] = {1, 2, 4, 8, 16, 32, 64, 128};
    const char *group = lanes->group;
    const uint32_t chosen = lanes->chosen & (box ? near_box(as, group, box, limit) : UINT32_MAX);
    lanes->chosen = chosen;
    vlong bits;
    memcpy(&bits, BITS, sizeof bits);
    for (size_t axis = 0; chosen && axis < as.axes; axis++) {
        const double period = period_of(as, axis);
        vdouble lows = vd_all(INFINITY);
        vdouble highs = vd_all(-INFINITY);
        EACH_VECTOR {
            const vlong counts = (bits & (chosen >> (v * VC_WIDE_LANES))) != 0;
            vdouble values = load(as, group, axis, v);
            values = period > 0 ? nearest_image(values - period / 2, period) + period / 2 : values;
            lows = vd_select(counts, vd_min(lows, values), lows);
            highs = vd_select(counts, vd_max(highs, values), highs);
        }
        lanes->box[axis] = least_lane(lows);
        lanes->box[as.axes + axis] = -least_lane(-highs);
    }
}

/* Listing the points near the lanes' box first leaves one loop whose end is hard to predict. */
VC_INLINE void find_in(form as, const vc_lanes *lanes, const vc_offer *offer, vc_shell_norms shell,
                       vc_contacts *restrict found) {
    uint8_t near[VC_LIST_ROOM];
    size_t candidates = 0;
    for (size_t i = 0; i < offer->count; i++) {
        const char *group = offer->groups + offer->numbers[i] * offer->group_size;
        const uint32_t slots = offer->slots[i] & near_box(as, group, lanes->box, shell.outer);
#pragma GCC unroll 2
        for (size_t half = 0; half < VC_GROUP; half += 8) {
            const uint8_t bits = (uint8_t)(slots >> half);
            const uint64_t numbers =
                vc_set_bit_positions[bits] + (i * VC_GROUP + half) * (UINT64_MAX / UINT8_MAX);
            memcpy(near + candidates, &numbers, sizeof numbers);
            candidates += VC_LANES == 4 ? vc_bits_in(bits) : vc_lane_count(bits);
        }
    }
    const char *own = lanes->group;
    const uint32_t chosen = lanes->chosen;
    size_t count = 0;
    uint32_t any_unsure = 0;
    for (size_t i = 0; i < candidates; i++) {
        const size_t number = offer->numbers[near[i] / VC_GROUP];
        const size_t slot = near[i] % VC_GROUP;
        const char *group = offer->groups + number * offer->group_size;
        vdouble sums[VECTORS];
        EACH_VECTOR {
            sums[v] = vd_all(-0.0);
        }
        for (size_t axis = 0; axis < as.axes; axis++) {
            const double value = vc_value_at(group, as.type, axis * VC_GROUP + slot);
            EACH_VECTOR {
                const vdouble gap = load(as, own, axis, v) - value;
                sums[v] = add_gap(as, sums[v], nearest_image(gap, period_of(as, axis)));
            }
        }
        const uint32_t within = chosen & at_most(sums, shell.outer);
        const uint32_t unsure =
            shell.inner < shell.outer ? within & ~at_most(sums, shell.inner) : 0;
        found->list[count] =
            (vc_contact){(uint16_t)(number * VC_GROUP + slot), (uint16_t)within, (uint16_t)unsure};
        count += within != 0;
        any_unsure |= unsure;
    }
    found->count = count;
    found->has_unsure = any_unsure;
    found->norms += (offer->count + candidates) * VC_GROUP;
}

/* The Euclidean plane and space get copies of their own. */
#define TYPED(body, norm, axes, periods, ...)                                                      \
    (space->axis_type == VICINO_FLOAT32                                                            \
         ? body((form){norm, axes, periods, VICINO_FLOAT32}, __VA_ARGS__)                          \
         : body((form){norm, axes, periods, VICINO_FLOAT64}, __VA_ARGS__))
#define EUCLIDEAN(body, axes, ...)                                                                 \
    (space->periods ? TYPED(body, VC_NORM_L2, axes, space->periods, __VA_ARGS__)                   \
                    : TYPED(body, VC_NORM_L2, axes, NULL, __VA_ARGS__))
#define IN_NORM(body, norm, ...) TYPED(body, norm, space->axes, space->periods, __VA_ARGS__)
#define IN_SPACE(body, ...)                                                                        \
    (space->norm == VC_NORM_L0    ? IN_NORM(body, VC_NORM_L0, __VA_ARGS__)                         \
     : space->norm == VC_NORM_L1  ? IN_NORM(body, VC_NORM_L1, __VA_ARGS__)                         \
     : space->norm == VC_NORM_MAX ? IN_NORM(body, VC_NORM_MAX, __VA_ARGS__)                        \
     : space->axes == 2           ? EUCLIDEAN(body, 2, __VA_ARGS__)                                \
     : space->axes == 3           ? EUCLIDEAN(body, 3, __VA_ARGS__)                                \
                                  : EUCLIDEAN(body, space->axes, __VA_ARGS__))

static void narrow(const vc_space *space, vc_lanes *lanes, const double *box, double limit) {
    IN_SPACE(narrow_in, lanes, box, limit);
}

static void find(const vc_space *space, const vc_lanes *lanes, const vc_offer *offer,
                 const vc_shell_norms *shell, vc_contacts *found) {
    IN_SPACE(find_in, lanes, offer, *shell, found);
}

const vc_contact_kernel VC_KERNEL(vc_contact_kernel) = {narrow, find};
