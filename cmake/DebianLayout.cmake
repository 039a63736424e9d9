# Run by CPack on the files that it has staged, to put them as Debian expects.
if(NOT CPACK_GENERATOR STREQUAL "DEB")
  return()
endif()

set(share ${CPACK_TEMPORARY_DIRECTORY}/command/usr/share)
if(EXISTS ${share}/man)
  execute_process(COMMAND gzip -9 --no-name ${share}/man/man1/vicino.1 COMMAND_ERROR_IS_FATAL ANY)
  # Debian's zsh reads site-functions only under /usr/local.
  file(RENAME ${share}/zsh/site-functions ${share}/zsh/vendor-completions)
endif()

unset(ENV{DESTDIR}) # which CPack left at the last component
file(REMOVE ${share}/doc/vicino/LICENSE)
foreach(component IN LISTS CPACK_COMPONENTS_ALL)
  string(TOUPPER ${component} key)
  set(doc usr/share/doc/${CPACK_DEBIAN_${key}_PACKAGE_NAME})
  file(INSTALL ${CPACK_RESOURCE_FILE_LICENSE} RENAME copyright
       DESTINATION ${CPACK_TEMPORARY_DIRECTORY}/${component}/${doc})
endforeach()
