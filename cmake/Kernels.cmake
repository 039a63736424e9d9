# Each *_kernel.c is compiled once per instruction set; src/base/isa.c chooses at run time.
option(VICINO_EMULATE_AVX512 "Run the AVX-512 kernels through SIMDe, to test them anywhere" OFF)

file(GLOB_RECURSE kernel_sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/src/*_kernel.c)
vicino_add_objects(vicino_portable ${kernel_sources})

if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set(avx2_flags -mavx2 -mfma -mbmi -mbmi2 -mpopcnt)
  vicino_add_objects(vicino_avx2 ${kernel_sources})
  target_compile_options(vicino_avx2 PRIVATE ${avx2_flags})
  target_compile_definitions(vicino_avx2 PRIVATE VC_TARGET_AVX2)

  vicino_add_objects(vicino_avx512 ${kernel_sources})
  target_compile_options(vicino_avx512 PRIVATE ${avx2_flags})
  target_compile_definitions(vicino_avx512 PRIVATE VC_TARGET_AVX512)
  if(VICINO_EMULATE_AVX512)
    target_compile_options(vicino_avx512 PRIVATE -Wno-psabi)
    target_compile_definitions(vicino_avx512 PRIVATE VC_EMULATE_AVX512)
    target_compile_definitions(vicino_objects PRIVATE VC_EMULATE_AVX512)
  else()
    target_compile_options(vicino_avx512 PRIVATE -mavx512f -mavx512dq -mavx512vl -mavx512bw)
  endif()
endif()
