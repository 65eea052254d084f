find_package(benchmark REQUIRED)

# One program and one translation unit, since each would cost the build as much again.
add_executable(measure)
wayfix_defaults(measure)
wayfix_folders(measure bench/measure)
target_link_libraries(measure PRIVATE wayfix_tools benchmark::benchmark hwy::hwy
                      opencv_imgproc opencv_calib3d opencv_video)

add_executable(trial)
wayfix_defaults(trial)
wayfix_folders(trial bench/trial)
find_package(nlohmann_json REQUIRED)
target_link_libraries(trial PRIVATE wayfix_tools nlohmann_json::nlohmann_json)
