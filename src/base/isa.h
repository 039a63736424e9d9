/* The instruction sets that kernels are compiled for, and the choice among them at run time. */
#ifndef VC_BASE_ISA_H
#define VC_BASE_ISA_H

#include <stdbool.h>

typedef enum vc_isa { VC_ISA_PORTABLE, VC_ISA_AVX2, VC_ISA_AVX512, VC_ISA_COUNT } vc_isa;

/* The best set that the processor has, up to the one named `cap` (NULL or "": no cap). False if
 * the name is unknown. */
bool vc_isa_choose(const char *cap, vc_isa *isa);

const char *vc_isa_name(vc_isa isa);

/* A *_kernel.c file defines VC_KERNEL(name) once per instruction set. This declares those
 * definitions, and VC_KERNEL_FOR() gives the address of the one for `isa`. */
#define VC_DECLARE_KERNEL(type, name) extern const type name##_portable, name##_avx2, name##_avx512
#ifdef __x86_64__
#define VC_KERNEL_FOR(name, isa)                                                                   \
    ((isa) == VC_ISA_AVX512 ? &name##_avx512                                                       \
     : (isa) == VC_ISA_AVX2 ? &name##_avx2                                                         \
                            : &name##_portable)
#else
#define VC_KERNEL_FOR(name, isa) ((void)(isa), &name##_portable)
#endif

#endif
