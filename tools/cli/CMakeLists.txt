file(GLOB_RECURSE cli_sources CONFIGURE_DEPENDS *.c)
add_executable(vicino_cli ${cli_sources})
set_target_properties(vicino_cli PROPERTIES OUTPUT_NAME vicino
                                            RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_include_directories(vicino_cli PRIVATE .)
target_compile_options(vicino_cli PRIVATE ${VICINO_WARNINGS})
target_link_libraries(vicino_cli PRIVATE vicino_static m)

# The library needs only number conversion from libstdc++. Loading all of it would double the
# start-up time and take memory out of every budget.
if(NOT VICINO_SANITIZE)
  target_link_options(vicino_cli PRIVATE -static-libstdc++ -static-libgcc LINKER:--gc-sections)
endif()
