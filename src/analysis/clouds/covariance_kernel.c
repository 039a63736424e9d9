#include "analysis/clouds/covariance.h"

#include <float.h>
#include <math.h>

#include "metric/simd.h"

enum { AXES = 3, VECTORS = VC_SHAPE_BATCH / VC_WIDE_LANES };

/* ---- Moments ---- */

/* Between 4 and 8 a double counts in units of 2^-50, so adding this to a term rounds it, and leaves
 * it in the low bits. Terms are added a few at a time, so their sum fits a word. */
static const double SHIFT = 6;
static const double UNIT = 0x1p-50;
enum { MOST_TERMS = 256 };

typedef unsigned long long vbits __attribute__((vector_size(sizeof(vlong))));

VC_INLINE vlong lanes_below(size_t count) {
    static const double NUMBERS[] = {0, 1, 2, 3, 4, 5, 6, 7};
    return (vlong)(vd_load(NUMBERS, VICINO_FLOAT64, 0) < (double)(int64_t)count);
}

typedef struct offsets {
    vdouble on[AXES];
} offsets;

/* Of a vector of neighbours from `first` on, with 0 for any past the last. */
VC_INLINE offsets offsets_of(const vc_neighborhood *of, size_t first) {
    const vlong used = lanes_below(of->size - first);
    offsets result;
#pragma GCC unroll 3
    for (size_t axis = 0; axis < AXES; axis++) {
        const vdouble values = vd_load_every_third(of->coordinates + first * AXES + axis);
        result.on[axis] = (vdouble)((vlong)(values - of->query_coordinates[axis]) & used);
    }
    return result;
}

VC_INLINE vdouble widened(vdouble reach, offsets by) {
    return vd_max(vd_max(reach, vd_abs(by.on[0])), vd_max(vd_abs(by.on[1]), vd_abs(by.on[2])));
}

/* The bits of the shifts wrap round, and are taken off at the end. */
VC_INLINE void sum_terms(const offsets *vectors, size_t count, double scale,
                         int64_t sums[VC_MOMENTS]) {
    vbits totals[VC_MOMENTS] = {{0}};
    for (const offsets *next = vectors; next < vectors + count; next++) {
        const vdouble x = next->on[0] * scale;
        const vdouble y = next->on[1] * scale;
        const vdouble z = next->on[2] * scale;
        const vdouble terms[VC_MOMENTS] = {x, y, z, x * x, y * y, z * z, x * y, x * z, y * z};
#pragma GCC unroll 9
        for (size_t term = 0; term < VC_MOMENTS; term++) {
            totals[term] += (vbits)(terms[term] + SHIFT);
        }
    }
    const uint64_t shifts = ((vbits)vd_all(SHIFT))[0] * count * VC_WIDE_LANES;
#pragma GCC unroll 9
    for (size_t term = 0; term < VC_MOMENTS; term++) {
        sums[term] = (int64_t)(vl_sum((vlong)totals[term]) - shifts);
    }
}

static void add_part(const vc_neighborhood *part, uint64_t copies, double reach,
                     vc_moments *moments) {
    for (size_t first = 0; first < part->size;) {
        offsets vectors[MOST_TERMS / VC_WIDE_LANES];
        size_t count = 0;
        for (; count < VC_COUNT_OF(vectors) && first < part->size; first += VC_WIDE_LANES) {
            vectors[count++] = offsets_of(part, first);
        }
        int64_t sums[VC_MOMENTS];
        sum_terms(vectors, count, vc_scale_for(reach), sums);
        for (size_t i = 0; i < VC_MOMENTS; i++) {
            moments->sums[i] += (__int128)sums[i] * copies;
        }
    }
    moments->points += part->size * copies;
}

VC_OWN_FRAME void sum_large(const vc_neighborhood *whole, vc_shapes *shapes, size_t at) {
    vdouble reaches = vd_all(0);
    for (size_t first = 0; first < whole->size; first += VC_WIDE_LANES) {
        reaches = widened(reaches, offsets_of(whole, first));
    }
    vc_moments moments = {0};
    add_part(whole, 1, vd_greatest(reaches), &moments);
    vc_shapes_set(shapes, at, &moments, vd_greatest(reaches));
}

static void sum_whole(const vc_neighborhood *whole, vc_shapes *shapes, size_t at) {
    if (whole->size > MOST_TERMS) {
        sum_large(whole, shapes, at);
        return;
    }
    offsets vectors[MOST_TERMS / VC_WIDE_LANES];
    const size_t count = vc_div_up(whole->size, VC_WIDE_LANES);
    vdouble reaches = vd_all(0);
    for (size_t i = 0; i < count; i++) {
        vectors[i] = offsets_of(whole, i * VC_WIDE_LANES);
        reaches = widened(reaches, vectors[i]);
    }
    int64_t sums[VC_MOMENTS];
    shapes->scales[at] = vc_scale_for(vd_greatest(reaches));
    sum_terms(vectors, count, shapes->scales[at], sums);
#pragma GCC unroll 9
    for (size_t i = 0; i < VC_MOMENTS; i++) {
        shapes->sums[i][at] = (double)sums[i];
    }
}

/* ---- Eigenvalues, by Jacobi's rotations ---- */

/* In the scaled units, where the covariances' own errors are up to about UNIT. */
static const double NEGLIGIBLE = 0x1p-55;
static const double NOISE = 0x1p-49;
/* Convergence is quadratic, and takes about four. */
enum { MOST_SWEEPS = 16 };

typedef struct matrix {
    vdouble diagonal[AXES];
    vdouble across[AXES];        /* entry i is between the two axes other than i */
    vdouble vectors[AXES][AXES]; /* the eigenvector of each entry of the diagonal */
} matrix;

VC_INLINE vdouble vector_of(const double *values, size_t vector) {
    return vd_load(values, VICINO_FLOAT64, vector * VC_WIDE_LANES);
}

VC_INLINE matrix covariance_of(const vc_shapes *shapes, size_t vector) {
    const vdouble points = vd_max(vector_of(shapes->points, vector), vd_all(2));
    const vdouble share = UNIT / points;
    const vdouble weight = UNIT / (points - 1);
    vdouble sums[VC_MOMENTS];
    for (size_t i = 0; i < VC_MOMENTS; i++) {
        sums[i] = vector_of(shapes->sums[i], vector);
    }
    matrix result = {0};
    for (size_t i = 0; i < AXES; i++) {
        const vdouble others = sums[(i + 1) % AXES] * sums[(i + 2) % AXES];
        result.diagonal[i] = (sums[AXES + i] - sums[i] * sums[i] * share) * weight;
        result.across[i] = (sums[VC_MOMENTS - 1 - i] - others * share) * weight;
        result.vectors[i][i] = vd_all(1);
    }
    return result;
}

VC_INLINE void turn(vdouble *first, vdouble *second, vdouble cosine, vdouble sine) {
    const vdouble turned = cosine * *first - sine * *second;
    *second = sine * *first + cosine * *second;
    *first = turned;
}

/* Clears the entry across from `axis`. A lane where that is negligible changes no value, so it does
 * not matter how long the other lanes take. Returns whether any lane turned. */
VC_INLINE bool rotate(matrix *of, size_t axis) {
    const size_t p = (axis + 1) % AXES;
    const size_t q = (axis + 2) % AXES;
    const vlong turns = (vlong)(vd_abs(of->across[axis]) > NEGLIGIBLE);
    const vdouble entry = (vdouble)((vlong)of->across[axis] & turns);
    of->across[axis] = vd_all(0);
    if (!vi_lanes_set((vint)turns)) {
        return false;
    }
    const vdouble half = vd_select(turns, (of->diagonal[q] - of->diagonal[p]) * 0.5, vd_all(1));
    const vdouble root = vd_sqrt(half * half + entry * entry);
    const vdouble adjacent = vd_abs(half) + root;
    const vdouble opposite = vd_select((vlong)(half < 0), -entry, entry);
    const vdouble inverse = 1 / vd_sqrt(adjacent * adjacent + entry * entry);
    const vdouble cosine = adjacent * inverse;
    const vdouble sine = opposite * inverse;
    /* This is the tangent times the entry, since the hypotenuse squared is 2 root adjacent. */
    const vdouble change = (sine * inverse) * (entry * (root + root));
    of->diagonal[p] -= change;
    of->diagonal[q] += change;
    turn(&of->across[q], &of->across[p], cosine, sine);
#pragma GCC unroll 3
    for (size_t i = 0; i < AXES; i++) {
        turn(&of->vectors[p][i], &of->vectors[q][i], cosine, sine);
    }
    return true;
}

/* Each rotation waits for the one before, so the matrices take them in turn. */
VC_INLINE void diagonalize(matrix *matrices, size_t count) {
    bool has_turned = true;
    for (size_t sweep = 0; sweep < MOST_SWEEPS && has_turned; sweep++) {
        has_turned = false;
#pragma GCC unroll 3
        for (size_t axis = 0; axis < AXES; axis++) {
            for (size_t i = 0; i < count; i++) {
                has_turned |= rotate(&matrices[i], axis);
            }
        }
    }
}

/* ---- Features ---- */

/* The C library's log() and cbrt() round differently from one processor to another. */

/* Of a positive normal number: twice the area hyperbolic tangent of (m - 1) / (m + 1), for a
 * significand m within a factor of sqrt(2) from 1. */
VC_INLINE vdouble logarithm(vdouble value) {
    const vbits one = (vbits)vd_all(1);
    const vbits biased = ((vbits)value + (one - (vbits)vd_all(M_SQRT1_2))) >> 52;
    const vdouble exponent = (vdouble)(biased | (vbits)vd_all(0x1p52)) - (0x1p52 + 1023);
    const vdouble significand = (vdouble)((vbits)value - (biased << 52) + one);
    const vdouble ratio = (significand - 1) / (significand + 1);
    vdouble series = vd_all(0);
#pragma GCC unroll 11
    for (int power = 21; power > 0; power -= 2) {
        series = series * (ratio * ratio) + 2.0 / power;
    }
    return exponent * M_LN2 + ratio * series;
}

/* Of a positive normal number. A third of its bits is within 6%, and Halley's method does the rest.
 */
VC_INLINE vdouble cube_root(vdouble value) {
    vbits third = (vbits)value >> 2;
    for (unsigned shift = 2; shift <= 16; shift *= 2) {
        third += third >> shift;
    }
    vdouble root = (vdouble)(third + (682ULL << 52));
    for (int step = 0; step < 3; step++) {
        const vdouble cube = root * root * root;
        root += root * ((value - cube) / (2 * cube + value));
    }
    return root;
}

/* Where the viewpoint does not tell, the normal points up; or failing that, along y, then x. Among
 * equal eigenvalues that of z comes first, so a level line has a vertical normal. */
VC_INLINE void find_normal(const matrix *of, const vc_shapes *shapes, size_t vector,
                           vdouble *normal) {
    const vdouble *values = of->diagonal;
    const vlong is_z = (vlong)(values[2] <= vd_min(values[0], values[1]));
    const vlong is_y = (vlong)(values[1] <= values[0]);
    vdouble facing = vd_all(0);
    vdouble side = vd_all(0);
    for (size_t i = 0; i < AXES; i++) {
        normal[i] = vd_select(is_z, of->vectors[2][i],
                              vd_select(is_y, of->vectors[1][i], of->vectors[0][i]));
        facing += normal[i] * vector_of(shapes->sights[i], vector);
        side = vd_select((vlong)(normal[i] != 0), normal[i], side);
    }
    side = vd_select((vlong)(facing != 0), facing, side);
    const vdouble length =
        vd_sqrt(normal[0] * normal[0] + normal[1] * normal[1] + normal[2] * normal[2]);
    for (size_t i = 0; i < AXES; i++) {
        normal[i] /= vd_select((vlong)(side < 0), -length, length);
    }
}

VC_INLINE void describe(matrix *of, vc_shapes *shapes, size_t vector, uint32_t wanted) {
    /* Rounding would leave a flat neighbourhood a thickness, which a cube root makes visible. */
    vdouble *values = of->diagonal;
    for (size_t i = 0; i < AXES; i++) {
        values[i] = vd_select((vlong)(values[i] > NOISE), values[i], vd_all(0));
    }
    const vdouble low = vd_min(values[0], values[1]);
    const vdouble high = vd_max(values[0], values[1]);
    const vdouble l1 = vd_max(high, values[2]);
    const vdouble l2 = vd_max(low, vd_min(high, values[2]));
    const vdouble l3 = vd_min(low, values[2]);
    const vdouble unit = 1 / vector_of(shapes->scales, vector);
    vdouble features[VC_NEIGHBORS] = {[VC_CURVATURE] = l3 / (l1 + l2 + l3),
                                      [VC_L1] = l1 * unit * unit,
                                      [VC_L2] = l2 * unit * unit,
                                      [VC_L3] = l3 * unit * unit};
    find_normal(of, shapes, vector, features + VC_NX);
    features[VC_VERTICALITY] = 1 - vd_abs(features[VC_NZ]);
    const vdouble numerators[] = {l1 - l2, l2 - l3, l3, l1 - l3};
    for (size_t i = VC_LINEARITY; i <= VC_ANISOTROPY; i++) {
        if (wanted >> i & 1) {
            features[i] = numerators[i - VC_LINEARITY] / l1;
        }
    }
    if (wanted >> VC_OMNIVARIANCE & 1) {
        const vlong is_solid = (vlong)(l3 > 0);
        const vdouble root = cube_root(vd_select(is_solid, l1 * l2 * l3, vd_all(1)));
        features[VC_OMNIVARIANCE] = vd_select(is_solid, root * unit * unit, vd_all(0));
    }
    for (size_t i = VC_L1; wanted >> VC_EIGENENTROPY & 1 && i <= VC_L3; i++) {
        features[VC_EIGENENTROPY] -= features[i] * logarithm(vd_max(features[i], vd_all(DBL_MIN)));
    }
    const vdouble points = vector_of(shapes->points, vector);
    const vlong is_defined = (vlong)(points >= 3) & (vlong)(l1 > 0);
    /* Adding 0 takes the sign from a zero, which the other lanes' rotations may have changed. */
    for (size_t i = 0; i < VC_NEIGHBORS; i++) {
        vd_store(shapes->features[i] + vector * VC_WIDE_LANES,
                 vd_select(is_defined, features[i] + 0.0, vd_all(NAN)));
    }
    vd_store(shapes->features[VC_NEIGHBORS] + vector * VC_WIDE_LANES, points);
}

static void solve(vc_shapes *shapes, uint32_t wanted) {
    matrix matrices[VECTORS];
    const size_t count = vc_div_up(shapes->count, VC_WIDE_LANES);
    for (size_t i = 0; i < count; i++) {
        matrices[i] = covariance_of(shapes, i);
    }
    diagonalize(matrices, count);
    for (size_t i = 0; i < count; i++) {
        describe(&matrices[i], shapes, i, wanted);
    }
}

const vc_covariance_kernel VC_KERNEL(vc_covariance_kernel) = {sum_whole, add_part, solve};
