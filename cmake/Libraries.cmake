# vicino::vicino, the shared library, and vicino::static. They have these names both in a parent
# project and after find_package().
add_library(vicino_static STATIC ${VICINO_OBJECTS})
add_library(vicino_shared SHARED ${VICINO_OBJECTS})
add_library(vicino::static ALIAS vicino_static)
add_library(vicino::vicino ALIAS vicino_shared)
foreach(library vicino_static vicino_shared)
  set_target_properties(${library} PROPERTIES OUTPUT_NAME vicino)
  target_include_directories(${library} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                               $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  target_link_libraries(${library} PRIVATE ${VICINO_LINK})
endforeach()

set_target_properties(vicino_static PROPERTIES EXPORT_NAME static)
# A project without C++ links with the C compiler, which does not add this by itself.
target_link_libraries(vicino_static INTERFACE $<$<LINK_LANGUAGE:C>:stdc++>)

set(VICINO_SOVERSION 0)
set_target_properties(vicino_shared PROPERTIES EXPORT_NAME vicino VERSION ${PROJECT_VERSION}
                                               SOVERSION ${VICINO_SOVERSION})
# Hidden visibility is not enough: the C++ standard library marks its templates as visible.
set(export_map ${CMAKE_CURRENT_LIST_DIR}/exports.map)
target_link_options(vicino_shared PRIVATE LINKER:--version-script=${export_map})
set_property(TARGET vicino_shared APPEND PROPERTY LINK_DEPENDS ${export_map})
