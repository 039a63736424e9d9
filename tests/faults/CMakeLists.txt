add_executable(test_disk_space test_disk_space.c)
target_link_libraries(test_disk_space PRIVATE test_support)
target_link_options(test_disk_space PRIVATE
                    LINKER:--wrap=close,--wrap=fstat,--wrap=fstatfs,--wrap=fsync,--wrap=linkat,--wrap=syncfs)
add_test(NAME test_disk_space COMMAND test_disk_space)
set_tests_properties(test_disk_space PROPERTIES TIMEOUT ${patience})

# tests/cli preloads the imitations of other file systems and machines. The programs here link the
# first in.
foreach(name imitation machine_imitation)
  add_library(${name} MODULE ${name}.c)
  target_include_directories(${name} PRIVATE
                             $<TARGET_PROPERTY:test_support,INCLUDE_DIRECTORIES>)
  target_compile_options(${name} PRIVATE -Wall -Wextra)
  target_link_libraries(${name} PRIVATE ${CMAKE_DL_LIBS})
endforeach()
foreach(name test_file_systems test_two_writers)
  add_executable(${name} ${name}.c imitation.c)
  target_link_libraries(${name} PRIVATE test_support ${CMAKE_DL_LIBS})
  add_test(NAME ${name} COMMAND ${name})
  set_tests_properties(${name} PROPERTIES TIMEOUT ${patience})
endforeach()

# The linker redirects calls only within the program, so the libraries that write files or allocate
# for vicino are linked into it.
set(archives "")
foreach(name lmdb xxhash zstd)
  find_library(${name}_archive lib${name}.a)
  if(NOT ${name}_archive)
    message(WARNING "The fault sweep is left out, since it needs lib${name}.a")
    return()
  endif()
  list(APPEND archives ${${name}_archive})
endforeach()

file(STRINGS interposer.c wrappers REGEX "__wrap_[a-z_0-9]+\\(")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS interposer.c)
foreach(name test_faults test_row_faults)
  add_executable(${name} ${name}.c interposer.c imitation.c)
  target_link_libraries(${name} PRIVATE -Wl,--whole-archive ${archives} -Wl,--no-whole-archive
                                        test_support ${CMAKE_DL_LIBS})
  foreach(wrapper ${wrappers})
    if(wrapper MATCHES "__wrap_([a-z_0-9]+)\\(")
      target_link_options(${name} PRIVATE LINKER:--wrap=${CMAKE_MATCH_1})
    endif()
  endforeach()
  add_test(NAME ${name} COMMAND ${name})
  set_tests_properties(${name} PROPERTIES TIMEOUT ${patience})
endforeach()
