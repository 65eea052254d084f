cmake_minimum_required(VERSION 3.21)
# The library is C++, so the C++ compiler does the linking.
project(example LANGUAGES C CXX)

find_package(wayfix REQUIRED)
add_executable(example main.c)
target_link_libraries(example PRIVATE wayfix::core)
