# `cmake --install`, in the components command, library and development. The manual page and the
# completions are installed where they are made, in tools/cli/generators.
include(CMakePackageConfigHelpers)

install(TARGETS vicino_cli COMPONENT command)
install(TARGETS vicino_shared EXPORT vicino-shared
        LIBRARY COMPONENT library NAMELINK_COMPONENT development)
install(TARGETS vicino_static EXPORT vicino-static COMPONENT development)
install(FILES ${PROJECT_SOURCE_DIR}/include/vicino.h TYPE INCLUDE COMPONENT development)
install(FILES ${PROJECT_SOURCE_DIR}/LICENSE TYPE DOC COMPONENT command)

# Paths are relative to the file, so that they hold for any prefix given at installation.
file(RELATIVE_PATH include_from_lib ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
list(JOIN VICINO_MODULES " " modules)
configure_file(${CMAKE_CURRENT_LIST_DIR}/vicino.pc.in vicino.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/vicino.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig
        COMPONENT development)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/vicino)
set(staged ${PROJECT_BINARY_DIR}/package)
configure_file(${CMAKE_CURRENT_LIST_DIR}/vicino-config.cmake.in ${staged}/vicino-config.cmake @ONLY)
write_basic_package_version_file(${staged}/vicino-config-version.cmake
                                 COMPATIBILITY SameMajorVersion)
install(DIRECTORY ${staged}/ DESTINATION ${package_dir} COMPONENT development)
foreach(targets vicino-shared vicino-static)
  install(EXPORT ${targets} NAMESPACE vicino:: DESTINATION ${package_dir} COMPONENT development)
endforeach()
