set(parsers text npy las ply pcd obj off extxyz foreign vecs bin compressed columns pages rows)

add_library(fuzz_input OBJECT read_input.c read_pages.c write_rows.c)
target_link_libraries(fuzz_input PUBLIC test_support)

add_executable(fuzz_replay replay.c)
target_link_libraries(fuzz_replay PRIVATE fuzz_input)

find_package(Python3 REQUIRED COMPONENTS Interpreter)
# By its path: CMake would run a target through the emulator of a cross build.
add_test(NAME fuzz_seeds COMMAND ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/seeds.py seeds)
set_tests_properties(fuzz_seeds PROPERTIES FIXTURES_SETUP seeds)

foreach(parser ${parsers})
  add_test(NAME fuzz_replay_${parser} COMMAND fuzz_replay ${parser} seeds/${parser})
  set_tests_properties(fuzz_replay_${parser} PROPERTIES FIXTURES_REQUIRED seeds TIMEOUT ${patience})

  # Only tests/fuzz/run builds these, with clang.
  add_executable(fuzz_${parser} EXCLUDE_FROM_ALL target.c)
  target_compile_definitions(fuzz_${parser} PRIVATE FUZZ_PARSER="${parser}")
  target_link_libraries(fuzz_${parser} PRIVATE fuzz_input)
  target_link_options(fuzz_${parser} PRIVATE -fsanitize=fuzzer)
endforeach()
