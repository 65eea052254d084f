# The core's tests for another processor. Those that compare it with OpenCV, Ceres or GeographicLib are left
# out, since these libraries are not there.
set(INSTALL_GTEST OFF)
set(BUILD_GMOCK OFF)
set(gtest_disable_pthreads ${EMSCRIPTEN})
add_subdirectory(/usr/src/googletest googletest EXCLUDE_FROM_ALL)

add_executable(core_tests cross/properties.cpp support/values.cpp)
wayfix_defaults(core_tests)
wayfix_folders(core_tests tests/core/geometry tests/core/tracking tests/core/odometry tests/core/fusion)
if(EMSCRIPTEN)
  target_compile_options(core_tests PRIVATE -fexceptions)
  target_link_options(core_tests PRIVATE -fexceptions -msimd128 -sSINGLE_FILE -sALLOW_MEMORY_GROWTH -sEXIT_RUNTIME)
  set_target_properties(core_tests PROPERTIES POSITION_INDEPENDENT_CODE OFF SUFFIX .cjs)
else()  # These need threads.
  wayfix_folders(core_tests tests/core/localizer)
endif()
target_include_directories(core_tests PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_include_directories(core_tests SYSTEM PRIVATE ${WAYFIX_HWY_HEADERS})
target_compile_definitions(core_tests PRIVATE WAYFIX_CROSS_TESTS HWY_COMPILE_ONLY_STATIC)
target_compile_options(core_tests PRIVATE -O1)
target_link_libraries(core_tests PRIVATE wayfix::core gtest_main)
include(GoogleTest)
gtest_discover_tests(core_tests DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60)
