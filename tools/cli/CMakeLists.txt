# All but main(), since the generators read the same tables of commands and options.
file(GLOB cli_sources CONFIGURE_DEPENDS *.c commands/*.c)
list(FILTER cli_sources EXCLUDE REGEX "/main\\.c$")
add_library(vicino_commands OBJECT ${cli_sources})
target_include_directories(vicino_commands PUBLIC .)
target_compile_options(vicino_commands PUBLIC ${VICINO_WARNINGS})
target_link_libraries(vicino_commands PUBLIC vicino_static m)

add_executable(vicino_cli main.c)
set_target_properties(vicino_cli PROPERTIES OUTPUT_NAME vicino
                                            RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_link_libraries(vicino_cli PRIVATE vicino_commands)

# The library needs only number conversion from libstdc++. Loading all of it would double the
# start-up time and take memory out of every budget.
if(NOT VICINO_SANITIZE)
  target_link_options(vicino_cli PRIVATE -static-libstdc++ -static-libgcc LINKER:--gc-sections)
endif()

# The sanitizers may crash a program under wide address randomisation, and so the build with it.
if(NOT VICINO_SANITIZE)
  add_subdirectory(generators)
endif()
