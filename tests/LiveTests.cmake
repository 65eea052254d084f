# The tests of the public API with the core alone, for the `threads` preset.
find_package(GTest REQUIRED)
add_executable(live_tests cross/properties.cpp support/values.cpp)
wayfix_defaults(live_tests)
wayfix_folders(live_tests tests/core/localizer)
target_include_directories(live_tests PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(live_tests PRIVATE wayfix::core GTest::gtest_main)
