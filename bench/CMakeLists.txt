find_package(benchmark REQUIRED)

# One program and one translation unit, since each would cost the build as much again.
add_executable(measure)
wayfix_defaults(measure)
wayfix_folders(measure bench/measure)
target_link_libraries(measure PRIVATE wayfix_tools benchmark::benchmark hwy::hwy
                      opencv_imgproc opencv_calib3d opencv_video)
