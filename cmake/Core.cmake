# The core depends on Eigen and Highway alone, so that it builds for a phone.
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(hwy REQUIRED)
find_package(Threads REQUIRED)

add_library(wayfix_core STATIC)
add_library(wayfix::core ALIAS wayfix_core)
wayfix_defaults(wayfix_core)
wayfix_folders(wayfix_core src/geometry src/tracking src/odometry src/roads src/fusion src/localizer)
target_include_directories(wayfix_core PUBLIC ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(wayfix_core PUBLIC Eigen3::Eigen PRIVATE hwy::hwy Threads::Threads)
