# The core depends on Eigen and Highway alone, so that it builds for a phone. A cross build may take the
# headers of both from the machine that builds.
find_package(Eigen3 3.4 REQUIRED NO_MODULE HINTS /usr/share/eigen3/cmake CMAKE_FIND_ROOT_PATH_BOTH)

add_library(wayfix_core STATIC)
add_library(wayfix::core ALIAS wayfix_core)
set_target_properties(wayfix_core PROPERTIES EXPORT_NAME core)
wayfix_defaults(wayfix_core)
# The core's small fixed loops gain from unrolling, and it reads neither errno nor the floating-point flags.
if(NOT WAYFIX_SANITIZE AND NOT EMSCRIPTEN)
  target_compile_options(wayfix_core PRIVATE $<$<CONFIG:Release>:-O3 -fno-math-errno -fno-trapping-math>)
endif()
wayfix_folders(wayfix_core src/core/geometry src/core/tracking src/core/road_view)
wayfix_folders(wayfix_core src/core/odometry)
wayfix_folders(wayfix_core src/core/fusion)
wayfix_folders(wayfix_core src/core/roads src/core/integrity src/core/localizer)
target_include_directories(wayfix_core PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>)
target_link_libraries(wayfix_core PUBLIC Eigen3::Eigen)
target_compile_definitions(wayfix_core PRIVATE WAYFIX_VERSION="${PROJECT_VERSION}")

if(NOT EMSCRIPTEN)
  find_package(Threads REQUIRED)
  target_link_libraries(wayfix_core PRIVATE Threads::Threads)
endif()

if(CMAKE_CROSSCOMPILING)
  # With one instruction set, the compiler's, Highway needs no library. Its headers are linked into a folder
  # of their own, so that the others beside them stay out of sight.
  find_path(HWY_INCLUDE_DIR hwy/highway.h HINTS /usr/include REQUIRED CMAKE_FIND_ROOT_PATH_BOTH)
  set(WAYFIX_HWY_HEADERS ${PROJECT_BINARY_DIR}/highway)
  file(MAKE_DIRECTORY ${WAYFIX_HWY_HEADERS})
  file(CREATE_LINK ${HWY_INCLUDE_DIR}/hwy ${WAYFIX_HWY_HEADERS}/hwy SYMBOLIC)
  target_include_directories(wayfix_core SYSTEM PRIVATE ${WAYFIX_HWY_HEADERS})
  target_compile_definitions(wayfix_core PRIVATE HWY_COMPILE_ONLY_STATIC)
else()
  find_package(hwy REQUIRED)
  target_link_libraries(wayfix_core PRIVATE hwy::hwy)
endif()
