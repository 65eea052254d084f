cmake_minimum_required(VERSION 3.21)
project(example LANGUAGES CXX)

# Configure with -DWAYFIX_URL=<the repository>, and for use with -DCMAKE_BUILD_TYPE=Release.
include(FetchContent)
FetchContent_Declare(wayfix GIT_REPOSITORY ${WAYFIX_URL} GIT_TAG main)
FetchContent_MakeAvailable(wayfix)

add_executable(example ../cpp/main.cpp)
target_link_libraries(example PRIVATE wayfix::core)
