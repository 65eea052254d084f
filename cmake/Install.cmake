# What is installed, and the Debian package of it.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/wayfix)
install(TARGETS wayfix_core EXPORT wayfixTargets)
if(WAYFIX_PROGRAM)
  install(TARGETS wayfix_io EXPORT wayfixTargets)
endif()
install(DIRECTORY include/wayfix TYPE INCLUDE)
install(EXPORT wayfixTargets NAMESPACE wayfix:: DESTINATION ${package_folder})
configure_file(cmake/wayfixConfig.cmake.in wayfixConfig.cmake @ONLY)
write_basic_package_version_file(wayfixConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/wayfixConfig.cmake ${PROJECT_BINARY_DIR}/wayfixConfigVersion.cmake DESTINATION ${package_folder})

if(NOT WAYFIX_PROGRAM OR WAYFIX_SANITIZE)
  return()
endif()

add_custom_command(OUTPUT wayfix.1.gz completions/wayfix DEPENDS wayfix
  COMMAND wayfix manual man > wayfix.1
  COMMAND gzip -9nf wayfix.1
  COMMAND ${CMAKE_COMMAND} -E make_directory completions
  COMMAND wayfix manual bash > completions/wayfix)
add_custom_target(manual ALL DEPENDS wayfix.1.gz completions/wayfix)

install(TARGETS wayfix)
install(FILES ${PROJECT_BINARY_DIR}/wayfix.1.gz DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${PROJECT_BINARY_DIR}/completions/wayfix DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(DIRECTORY ${PROJECT_BINARY_DIR}/web DESTINATION ${CMAKE_INSTALL_DATADIR}/wayfix OPTIONAL)
install(FILES packaging/wayfix-live.service DESTINATION lib/systemd/system)
install(DIRECTORY docs examples TYPE DOC)
install(FILES README.md CHANGELOG.md CONTRIBUTING.md TYPE DOC)
install(FILES LICENSE TYPE DOC RENAME copyright)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The wayfix project")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION "Tells where a road vehicle is from a camera, an IMU, GPS and OpenStreetMap.\nIt has the program, the phone app, and the library for C++ and C.")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "ca-certificates, proj-data, libeigen3-dev, libhwy-dev")
foreach(library libavformat libswscale)
  string(REGEX MATCH "^[0-9]+" major ${ffmpeg_${library}_VERSION})
  string(APPEND CPACK_DEBIAN_PACKAGE_DEPENDS ", ${library}${major}")
endforeach()
string(REGEX MATCH "^[0-9]+" format_major ${ffmpeg_libavformat_VERSION})
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "bash-completion, slurm-client, gpsd")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "libavdevice${format_major}, libheif1")
include(CPack)
