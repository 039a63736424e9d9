#include "base/isa.h"

#include <string.h>

static const char *const names[VC_ISA_COUNT] = {"portable", "avx2", "avx512"};

/* The features tested here are those that cmake/Kernels.cmake compiles each variant with. */
static vc_isa best_supported(void) {
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
        __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2") &&
        __builtin_cpu_supports("popcnt")) {
#ifdef VC_EMULATE_AVX512
        return VC_ISA_AVX512;
#endif
        const bool wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                          __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
        return wide ? VC_ISA_AVX512 : VC_ISA_AVX2;
    }
#endif
    return VC_ISA_PORTABLE;
}

bool vc_isa_choose(const char *cap, vc_isa *isa) {
    *isa = best_supported();
    if (!cap || !*cap) {
        return true;
    }
    for (vc_isa named = 0; named < VC_ISA_COUNT; named++) {
        if (strcmp(cap, names[named]) == 0) {
            *isa = named < *isa ? named : *isa;
            return true;
        }
    }
    return false;
}

const char *vc_isa_name(vc_isa isa) {
    return names[isa];
}
