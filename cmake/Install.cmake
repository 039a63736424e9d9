# `cmake --install`: the header, both libraries, the command, and a pkg-config file.
include(GNUInstallDirs)

# Hidden visibility is not enough: the C++ standard library marks its templates as visible.
set(export_map ${CMAKE_CURRENT_LIST_DIR}/exports.map)
target_link_options(vicino_shared PRIVATE LINKER:--version-script=${export_map})
set_property(TARGET vicino_shared APPEND PROPERTY LINK_DEPENDS ${export_map})

install(TARGETS vicino_cli vicino_shared vicino_static)
install(FILES ${PROJECT_SOURCE_DIR}/include/vicino.h TYPE INCLUDE)
install(FILES ${PROJECT_SOURCE_DIR}/LICENSE TYPE DOC)

# Paths are relative to the file, so that they hold for any prefix given at installation.
file(RELATIVE_PATH include_from_lib ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(${CMAKE_CURRENT_LIST_DIR}/vicino.pc.in vicino.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/vicino.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

# A sanitized library would need its users to be sanitized too.
if(VICINO_BUILD_TESTS AND NOT VICINO_SANITIZE)
  add_test(NAME install
           COMMAND ${PROJECT_SOURCE_DIR}/tests/install/run ${PROJECT_BINARY_DIR} ${CMAKE_C_COMPILER})
endif()
