# A user's project, in C alone. It fetches vicino from REPOSITORY, or else finds it installed.
cmake_minimum_required(VERSION 3.20)
project(consumer C)

if(REPOSITORY)
  include(FetchContent)
  FetchContent_Declare(vicino GIT_REPOSITORY ${REPOSITORY} GIT_TAG ${COMMIT})
  FetchContent_MakeAvailable(vicino)
else()
  find_package(vicino 0.1 REQUIRED COMPONENTS static)
endif()

add_executable(with_shared join_files.c)
target_link_libraries(with_shared PRIVATE vicino::vicino)
add_executable(with_static join_files.c)
target_link_libraries(with_static PRIVATE vicino::static)
