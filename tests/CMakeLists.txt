if(CMAKE_CROSSCOMPILING)
  include(CrossTests.cmake)
  return()
endif()

find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
pkg_check_modules(references REQUIRED IMPORTED_TARGET geographiclib)
pkg_check_modules(httplib REQUIRED IMPORTED_TARGET cpp-httplib)
include(GoogleTest)

add_library(test_support STATIC)
wayfix_defaults(test_support)
wayfix_folders(test_support tests/support)
target_include_directories(test_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_definitions(test_support PRIVATE WAYFIX_DEFAULT_DATA="${PROJECT_SOURCE_DIR}/../shared/data")
target_link_libraries(test_support PUBLIC wayfix_tools GTest::gmock rapidcheck PRIVATE PkgConfig::codecs PkgConfig::ffmpeg PkgConfig::parsers ZLIB::ZLIB)

if(WAYFIX_FUZZ)
  add_executable(fuzz fuzz/fuzz.cpp)
  wayfix_defaults(fuzz)
  target_link_libraries(fuzz PRIVATE test_support -fsanitize=fuzzer)
  target_compile_options(wayfix_tools PRIVATE -fsanitize=fuzzer-no-link)
  return()
endif()

# Each layer by itself. These also run under the sanitizers.
add_executable(unit_tests)
wayfix_defaults(unit_tests)
wayfix_folders(unit_tests tests/core/geometry tests/core/tracking tests/core/road_view tests/core/odometry tests/core/fusion tests/core/localizer
  tests/io tests/pipeline)
target_include_directories(unit_tests SYSTEM PRIVATE ${OPENCV_INCLUDE_DIR})
target_link_libraries(unit_tests PRIVATE test_support GTest::gtest_main hwy::hwy Ceres::ceres PkgConfig::references PkgConfig::httplib
                      opencv_core opencv_calib3d opencv_video)
gtest_discover_tests(unit_tests DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60)

# Whole drives, through the API and the command line.
if(NOT WAYFIX_SANITIZE)
  add_executable(system_tests)
  wayfix_defaults(system_tests)
  wayfix_folders(system_tests tests/system)
  target_link_libraries(system_tests PRIVATE test_support GTest::gtest_main nlohmann_json::nlohmann_json)
  target_compile_definitions(system_tests PRIVATE WAYFIX_PROGRAM="$<TARGET_FILE:wayfix>")
  gtest_discover_tests(system_tests DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60)

  foreach(page report units app)
    add_test(NAME Browser.${page} COMMAND node web/tests/${page}.test.js WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
    set_tests_properties(Browser.${page} PROPERTIES ENVIRONMENT WAYFIX_PROGRAM=$<TARGET_FILE:wayfix>)
  endforeach()
  add_test(NAME Docs.commands COMMAND /usr/bin/python3 -B ${CMAKE_CURRENT_SOURCE_DIR}/docs/test_commands.py)
  set_tests_properties(Docs.commands PROPERTIES ENVIRONMENT WAYFIX_PROGRAM=$<TARGET_FILE:wayfix>)
  # Its sensors are played in real time.
  set_tests_properties(Browser.app PROPERTIES RUN_SERIAL ON)
endif()
