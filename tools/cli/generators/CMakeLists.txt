# The manual page and the completions, which a program of the build writes.
if(CMAKE_CROSSCOMPILING AND NOT CMAKE_CROSSCOMPILING_EMULATOR)
  message(WARNING "The manual page and the completions are left out, since the program that writes "
                  "them cannot run here. To get them, set CMAKE_CROSSCOMPILING_EMULATOR.")
  return()
endif()

file(GLOB generator_sources CONFIGURE_DEPENDS *.c)
add_executable(vicino_generators ${generator_sources})
target_link_libraries(vicino_generators PRIVATE vicino_commands)

set(documents vicino.1 vicino.bash _vicino vicino.fish)
add_custom_command(OUTPUT ${documents} COMMAND vicino_generators DEPENDS vicino_generators
                   COMMENT "Writing the manual page and the completions" VERBATIM)
add_custom_target(vicino_documents ALL DEPENDS ${documents})

function(vicino_install_document name directory)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/${name} DESTINATION ${directory} COMPONENT command
          ${ARGN})
endfunction()
vicino_install_document(vicino.1 ${CMAKE_INSTALL_MANDIR}/man1)
vicino_install_document(vicino.bash ${CMAKE_INSTALL_DATADIR}/bash-completion/completions
                        RENAME vicino)
vicino_install_document(_vicino ${CMAKE_INSTALL_DATADIR}/zsh/site-functions)
vicino_install_document(vicino.fish ${CMAKE_INSTALL_DATADIR}/fish/vendor_completions.d)
