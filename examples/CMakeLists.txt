# A project of its own, which builds the examples against an installed vicino:
#     cmake -S examples -B build/examples && cmake --build build/examples
cmake_minimum_required(VERSION 3.20)
project(vicino_examples C)

find_package(vicino 0.1 REQUIRED)

foreach(name join_files arrays updates single_queries cancel own_metric)
  add_executable(${name} ${name}.c)
  target_link_libraries(${name} PRIVATE vicino::vicino)
endforeach()
