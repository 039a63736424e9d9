/* The vector types and the few operations that differ between instruction sets. Only *_kernel.c
 * files include this. Arithmetic uses the compiler's vector extensions, so each kernel has one
 * body.
 */
#ifndef VC_METRIC_SIMD_H
#define VC_METRIC_SIMD_H

#include "base/isa.h"
#include "base/util.h"
#include "metric/bit_positions.h"

#if defined(VC_TARGET_AVX512)
#define VC_LANES 16
#define VC_KERNEL(name) name##_avx512
#define VC_X86(operation) _mm512_##operation
#elif defined(VC_TARGET_AVX2)
#define VC_LANES 8
#define VC_KERNEL(name) name##_avx2
#define VC_X86(operation) _mm256_##operation
#else
#define VC_LANES 4
#define VC_KERNEL(name) name##_portable
#ifdef __SSE2__
#define VC_X86(operation) _mm_##operation
#endif
#endif

#if defined(VC_EMULATE_AVX512)
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>
#undef _mm512_madd_epi16 /* whose alias takes the wrong arguments in SIMDe 0.7 */
#define _mm512_madd_epi16 simde_mm512_madd_epi16 /* NOLINT(bugprone-reserved-identifier) */
#elif defined(VC_X86)
#include <immintrin.h>
#endif

#define VC_WIDE_LANES (VC_LANES / 2)

typedef float vfloat __attribute__((vector_size(VC_LANES * 4)));
typedef int32_t vint __attribute__((vector_size(VC_LANES * 4)));
typedef double vdouble __attribute__((vector_size(VC_LANES * 4)));
typedef long long vlong __attribute__((vector_size(VC_LANES * 4)));
/* The float32 counterpart of a vdouble. */
typedef float vhalf __attribute__((vector_size(VC_LANES * 2)));

/* Subtracting zero broadcasts, and unlike adding it changes no value, so it compiles to nothing. */
VC_INLINE vfloat vf_all(float value) {
    return value - (vfloat){0};
}

VC_INLINE vdouble vd_all(double value) {
    return value - (vdouble){0};
}

VC_INLINE vint vi_all(int32_t value) {
    return value - (vint){0};
}

VC_INLINE vint vi_lane_numbers(void) {
    static const int32_t numbers[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    vint lanes;
    memcpy(&lanes, numbers, sizeof lanes);
    return lanes;
}

VC_INLINE vfloat vf_load(const void *from) {
    vfloat values;
    memcpy(&values, from, sizeof values);
    return values;
}

VC_INLINE void vf_store(void *to, vfloat values) {
    memcpy(to, &values, sizeof values);
}

VC_INLINE void vd_store(void *to, vdouble values) {
    memcpy(to, &values, sizeof values);
}

/* Elements `first` onwards of an array of `dtype`, widened. */
VC_INLINE vdouble vd_load(const void *from, vicino_dtype dtype, size_t first) {
    if (dtype == VICINO_FLOAT32) {
        vhalf narrow;
        memcpy(&narrow, (const char *)from + first * sizeof(float), sizeof narrow);
#if defined(VC_TARGET_AVX2)
        return _mm256_cvtps_pd(narrow); /* gcc would convert each half and join them */
#else
        return __builtin_convertvector(narrow, vdouble);
#endif
    }
    vdouble wide;
    memcpy(&wide, (const char *)from + first * sizeof(double), sizeof wide);
    return wide;
}

/* Elements 0, 3, 6 and so on. It reads three vectors. */
VC_INLINE vdouble vd_load_every_third(const double *from) {
#if VC_LANES == 4
    return (vdouble){from[0], from[3]};
#else
    const vdouble first = vd_load(from, VICINO_FLOAT64, 0);
    const vdouble second = vd_load(from, VICINO_FLOAT64, VC_WIDE_LANES);
    const vdouble third = vd_load(from, VICINO_FLOAT64, 2 * VC_WIDE_LANES);
#if VC_LANES == 16
    const vdouble front = __builtin_shufflevector(first, second, 0, 3, 6, 9, 12, 15, 0, 0);
    return __builtin_shufflevector(front, third, 0, 1, 2, 3, 4, 5, 10, 13);
#else
    return __builtin_shufflevector(__builtin_shufflevector(first, third, 0, 5, 2, 3), second, 0, 3,
                                   6, 1);
#endif
#endif
}

VC_INLINE void vd_store_narrowed(float *to, vdouble values) {
    const vhalf narrow = __builtin_convertvector(values, vhalf);
    memcpy(to, &narrow, sizeof narrow);
}

VC_INLINE vfloat vf_narrowed(vdouble first, vdouble second) {
    const vhalf low = __builtin_convertvector(first, vhalf);
    const vhalf high = __builtin_convertvector(second, vhalf);
#if VC_LANES == 16
    return __builtin_shufflevector(low, high, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
#elif VC_LANES == 8
    return __builtin_shufflevector(low, high, 0, 1, 2, 3, 4, 5, 6, 7);
#else
    return __builtin_shufflevector(low, high, 0, 1, 2, 3);
#endif
}

/* `chosen` comes from a comparison. */
VC_INLINE vfloat vf_select(vint chosen, vfloat yes, vfloat no) {
    return (vfloat)((chosen & (vint)yes) | (~chosen & (vint)no));
}

VC_INLINE vdouble vd_select(vlong chosen, vdouble yes, vdouble no) {
    return (vdouble)((chosen & (vlong)yes) | (~chosen & (vlong)no));
}

VC_INLINE vfloat vf_abs(vfloat values) {
    return (vfloat)((vint)values & INT32_MAX);
}

VC_INLINE vdouble vd_abs(vdouble values) {
    return (vdouble)((vlong)values & INT64_MAX);
}

#ifdef VC_X86
#define vf_min(a, b) ((vfloat)VC_X86(min_ps)(a, b))
#define vf_max(a, b) ((vfloat)VC_X86(max_ps)(a, b))
#define vd_min(a, b) ((vdouble)VC_X86(min_pd)(a, b))
#define vd_max(a, b) ((vdouble)VC_X86(max_pd)(a, b))
#define vd_sqrt(a) ((vdouble)VC_X86(sqrt_pd)(a))
#else
VC_INLINE vfloat vf_min(vfloat a, vfloat b) {
    return vf_select(a < b, a, b);
}

VC_INLINE vfloat vf_max(vfloat a, vfloat b) {
    return vf_select(a > b, a, b);
}

VC_INLINE vdouble vd_min(vdouble a, vdouble b) {
    return vd_select(a < b, a, b);
}

VC_INLINE vdouble vd_max(vdouble a, vdouble b) {
    return vd_select(a > b, a, b);
}

VC_INLINE vdouble vd_sqrt(vdouble a) {
    return (vdouble){__builtin_sqrt(a[0]), __builtin_sqrt(a[1])};
}
#endif

#if VC_LANES > 4
/* Fused only where the processor has it, so for filters and never for a reported distance. */
#define vf_multiply_add(a, b, c) ((vfloat)VC_X86(fmadd_ps)(a, b, c))
/* For positive floats, which are ordered as their bits are. The integer forms have more ports. */
#define vf_min_positive(a, b) ((vfloat)VC_X86(min_epi32)((vlong)(a), (vlong)(b)))
#define vf_max_positive(a, b) ((vfloat)VC_X86(max_epi32)((vlong)(a), (vlong)(b)))
#else
#define vf_multiply_add(a, b, c) ((a) * (b) + (c))
#define vf_min_positive vf_min
#define vf_max_positive vf_max
#endif

/* Each lane is two int16; gives the sum of their two products. */
VC_INLINE vint vi_multiply_pairs(vint a, vint b) {
#ifdef VC_X86
    return (vint)VC_X86(madd_epi16)((vlong)a, (vlong)b);
#else
    typedef uint32_t vbits __attribute__((vector_size(VC_LANES * 4)));
    const vint low = ((vint)((vbits)a << 16) >> 16) * ((vint)((vbits)b << 16) >> 16);
    return (vint)((vbits)low + (vbits)((a >> 16) * (b >> 16)));
#endif
}

/* Stops the compiler from regrouping integer sums, which would take more registers than there are.
 */
#if defined(VC_X86) && !defined(VC_EMULATE_AVX512)
#define VC_KEEP_IN_REGISTER(vector) __asm__("" : "+v"(vector))
#else
#define VC_KEEP_IN_REGISTER(vector) (void)(vector)
#endif

/* The result of a comparison, as bits. */
VC_INLINE uint32_t vi_lanes_set(vint chosen) {
#if defined(VC_TARGET_AVX512)
    return _mm512_movepi32_mask((vlong)chosen);
#elif defined(VC_X86)
    return (uint32_t)VC_X86(movemask_ps)((vfloat)chosen);
#else
    const vint bits = chosen & (vint){1, 2, 4, 8};
    return (uint32_t)(bits[0] | bits[1] | bits[2] | bits[3]);
#endif
}

/* Bit i of the result says whether a[i] <= b[i]. */
VC_INLINE uint32_t vf_at_most(vfloat a, vfloat b) {
#if defined(VC_TARGET_AVX512)
    return _mm512_cmp_ps_mask(a, b, _CMP_LE_OQ);
#else
    return vi_lanes_set(a <= b);
#endif
}

VC_INLINE uint32_t vd_at_most(vdouble a, vdouble b) {
#if defined(VC_TARGET_AVX512)
    return _mm512_cmp_pd_mask(a, b, _CMP_LE_OQ);
#elif defined(VC_X86)
    return (uint32_t)VC_X86(movemask_pd)((vdouble)(a <= b));
#else
    return (uint32_t)(a[0] <= b[0]) | (uint32_t)(a[1] <= b[1]) << 1;
#endif
}

/* Lane i takes the value of lane i ^ distance. */
#define VC_SWAP4(base, distance)                                                                   \
    (base) ^ (distance), ((base) + 1) ^ (distance), ((base) + 2) ^ (distance),                     \
        ((base) + 3) ^ (distance)
#if VC_LANES == 16
#define vf_swap(v, d)                                                                              \
    __builtin_shufflevector(v, v, VC_SWAP4(0, d), VC_SWAP4(4, d), VC_SWAP4(8, d), VC_SWAP4(12, d))
#elif VC_LANES == 8
#define vf_swap(v, d) __builtin_shufflevector(v, v, VC_SWAP4(0, d), VC_SWAP4(4, d))
#else
#define vf_swap(v, d) __builtin_shufflevector(v, v, VC_SWAP4(0, d))
#endif

/* The least value, in every lane. */
VC_INLINE vfloat vf_least(vfloat v) {
#if VC_LANES == 16
    v = vf_min(v, vf_swap(v, 8));
#endif
#if VC_LANES >= 8
    v = vf_min(v, vf_swap(v, 4));
#endif
    v = vf_min(v, vf_swap(v, 2));
    return vf_min(v, vf_swap(v, 1));
}

VC_INLINE vfloat vf_greatest(vfloat v) {
    return -vf_least(-v);
}

VC_INLINE double vd_greatest(vdouble v) {
#if VC_LANES == 16
    v = vd_max(v, (vdouble)vf_swap((vfloat)v, 8));
#endif
#if VC_LANES >= 8
    v = vd_max(v, (vdouble)vf_swap((vfloat)v, 4));
#endif
    return vd_max(v, (vdouble)vf_swap((vfloat)v, 2))[0];
}

/* Of the lanes, wrapping round. */
VC_INLINE uint64_t vl_sum(vlong values) {
    typedef uint64_t vwords __attribute__((vector_size(VC_LANES * 4)));
    vwords sums = (vwords)values;
#if VC_LANES == 16
    sums += (vwords)vf_swap((vfloat)sums, 8);
#endif
#if VC_LANES >= 8
    sums += (vwords)vf_swap((vfloat)sums, 4);
#endif
    sums += (vwords)vf_swap((vfloat)sums, 2);
    return sums[0];
}

/* To the nearest integer; values of 2^51 and more may come out a little off. */
VC_INLINE vdouble vd_round(vdouble values) {
    const double shift = 0x1.8p52;
    return (values + shift) - shift;
}

/* The numbers of the lanes whose bit is set in `chosen`, in order, and then any lanes' numbers. */
VC_INLINE vint vi_set_lane_numbers(uint32_t chosen) {
#if defined(VC_TARGET_AVX512)
    return (vint)_mm512_maskz_compress_epi32((uint16_t)chosen, (vlong)vi_lane_numbers());
#elif defined(VC_TARGET_AVX2)
    return (vint)_mm256_cvtepu8_epi32(_mm_loadl_epi64((const void *)&vc_set_bit_positions[chosen]));
#else
    const uint32_t at = (uint32_t)vc_set_bit_positions[chosen];
    return (vint){(int32_t)(at & 3), (int32_t)(at >> 8 & 3), (int32_t)(at >> 16 & 3), 3};
#endif
}

/* The lanes whose bit is set in `chosen`, moved to the front in order. The rest is unspecified. */
VC_INLINE vfloat vf_compress(vfloat values, uint32_t chosen) {
#if defined(VC_TARGET_AVX512)
    return _mm512_maskz_compress_ps((uint16_t)chosen, values);
#elif defined(VC_TARGET_AVX2)
    return _mm256_permutevar8x32_ps(values, (vlong)vi_set_lane_numbers(chosen));
#else
    const vint at = vi_set_lane_numbers(chosen);
    return (vfloat){values[at[0]], values[at[1]], values[at[2]], values[3]};
#endif
}

/* The first `count` lanes, as bits. */
VC_INLINE uint32_t vc_first_lanes(size_t count) {
    return (1U << vc_min(count, VC_LANES)) - 1;
}

VC_INLINE size_t vc_lane_count(uint32_t lanes) {
#if VC_LANES == 4
    return 0x4332322132212110U >> (4 * lanes) & 7; /* the baseline has no instruction for it */
#else
    return (size_t)__builtin_popcount(lanes);
#endif
}

#endif
