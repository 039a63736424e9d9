# A sanitized library would need its users to be sanitized too.
if(VICINO_SANITIZE OR CMAKE_CROSSCOMPILING)
  return()
endif()

# For the project's warnings and clang-tidy. The test builds them again, as a user would.
file(GLOB example_sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/examples/*.c)
add_library(examples OBJECT ${example_sources})
target_compile_options(examples PRIVATE ${VICINO_WARNINGS} -Wpedantic)
target_link_libraries(examples PRIVATE vicino::vicino)

add_test(NAME install COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/run ${PROJECT_BINARY_DIR})
set_tests_properties(install PROPERTIES ENVIRONMENT CC=${CMAKE_C_COMPILER}
                     TIMEOUT ${patience})
