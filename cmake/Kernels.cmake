# Each *_kernel.c is compiled once per instruction set; src/base/isa.c chooses at run time.
file(GLOB_RECURSE kernel_sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/src/*_kernel.c)
