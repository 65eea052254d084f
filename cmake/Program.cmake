# All that touches files: the formats, the simulator, the report and the command line.
find_package(PkgConfig REQUIRED)
# Each minimum is that of Debian 12, the oldest system that the tests have run on.
pkg_check_modules(codecs REQUIRED IMPORTED_TARGET libturbojpeg>=2.1 spng>=0.7)
# The program needs only the headers of these two, and loads them when a video or a HEIC photo is met.
pkg_check_modules(ffmpeg REQUIRED IMPORTED_TARGET libavformat>=59.27 libavcodec>=59.37 libavutil>=57.28 libswscale>=6.7)
pkg_check_modules(heif REQUIRED libheif>=1.15)
pkg_check_modules(parsers REQUIRED IMPORTED_TARGET
  exiv2>=0.27 libzip>=1.7 pugixml>=1.13 geographiclib>=2.1 libtiff-4>=4.5 liblz4>=1.9 libzstd>=1.5)
pkg_check_modules(server REQUIRED IMPORTED_TARGET libmicrohttpd>=0.9.75 openssl>=3.0 libgps>=3.22)
# Some packages refuse a request for an older major version, so the versions are compared here.
foreach(package BZip2=1.0 CLI11=2.1 CURL=7.85 Ceres=2.1 EXPAT=2.5 SQLite3=3.40 ZLIB=1.2 fmt=9.1 nlohmann_json=3.11 yaml-cpp=0.7)
  string(REPLACE = ";" package ${package})
  list(POP_FRONT package name least)
  find_package(${name} REQUIRED)
  set(found ${${name}_VERSION} ${${name}_VERSION_STRING} ${least})
  list(GET found 0 found)
  if(found VERSION_LESS least)
    message(FATAL_ERROR "wayfix needs ${name} ${least} or later, and found ${found}")
  endif()
endforeach()
if(TARGET yaml-cpp::yaml-cpp)
  set(yaml yaml-cpp::yaml-cpp)
else()
  set(yaml yaml-cpp)
endif()
find_path(GEOTIFF_INCLUDE_DIR geotiffio.h PATH_SUFFIXES geotiff REQUIRED)
find_path(OSMIUM_INCLUDE_DIR osmium/version.hpp REQUIRED)
# Debian's OpenCV has its CMake files in the package of all modules; four are needed.
find_path(OPENCV_INCLUDE_DIR opencv2/core.hpp PATH_SUFFIXES opencv5 opencv4 REQUIRED)
foreach(name geotiff opencv_core opencv_imgproc)
  find_library(${name}_LIBRARY ${name} REQUIRED)
endforeach()
# OpenCV 5 has renamed these two.
find_library(opencv_features2d_LIBRARY NAMES opencv_features opencv_features2d REQUIRED)
find_library(opencv_calib3d_LIBRARY NAMES opencv_geometry opencv_calib3d REQUIRED)
# Debian's, or the one that `npm ci` installs.
find_file(LEAFLET_SCRIPT NAMES leaflet.min.js leaflet.js NO_DEFAULT_PATH REQUIRED
  PATHS /usr/share/javascript/leaflet ${PROJECT_SOURCE_DIR}/node_modules/leaflet/dist)
cmake_path(GET LEAFLET_SCRIPT PARENT_PATH LEAFLET_DIR)

# The functions of wayfix/io.hpp go into the program, the Python module and the shared library alike.
add_library(wayfix_io_api OBJECT src/pipeline/io.cpp)
wayfix_defaults(wayfix_io_api)
target_include_directories(wayfix_io_api SYSTEM PRIVATE ${OPENCV_INCLUDE_DIR})
target_link_libraries(wayfix_io_api PRIVATE wayfix::core fmt::fmt)

add_library(wayfix_tools STATIC)
wayfix_defaults(wayfix_tools)
wayfix_folders(wayfix_tools src/io/support src/io/telemetry src/io/video src/io/tracks src/io/bags)
wayfix_folders(wayfix_tools src/io/maps src/io/calibration src/io/writers src/io/recordings)
wayfix_folders(wayfix_tools src/pipeline/places)
wayfix_folders(wayfix_tools src/pipeline/pavement src/pipeline/condition src/pipeline/simulation)
wayfix_folders(wayfix_tools src/pipeline/report src/pipeline/run src/pipeline/fleet)
# Only the program links these, and the libraries that they need.
wayfix_folders(wayfix_tools src/apps/cli src/apps/slurm src/apps/serve src/pipeline/live src/io/streams)
target_sources(wayfix_tools PRIVATE $<TARGET_OBJECTS:wayfix_io_api>)
target_include_directories(wayfix_tools SYSTEM PRIVATE ${OSMIUM_INCLUDE_DIR} ${GEOTIFF_INCLUDE_DIR} ${ffmpeg_INCLUDE_DIRS} ${heif_INCLUDE_DIRS}
  PUBLIC ${OPENCV_INCLUDE_DIR})
target_compile_definitions(wayfix_tools PRIVATE WAYFIX_VERSION="${PROJECT_VERSION}")
target_link_libraries(wayfix_tools
  PUBLIC wayfix::core fmt::fmt ${opencv_core_LIBRARY} Threads::Threads
  PRIVATE PkgConfig::codecs PkgConfig::parsers PkgConfig::server BZip2::BZip2 CLI11::CLI11 CURL::libcurl EXPAT::EXPAT SQLite::SQLite3 ZLIB::ZLIB
          nlohmann_json::nlohmann_json ${yaml} Ceres::ceres hwy::hwy ${geotiff_LIBRARY} ${opencv_imgproc_LIBRARY}
          ${opencv_features2d_LIBRARY} ${opencv_calib3d_LIBRARY} ${CMAKE_DL_LIBS})

include(cmake/Embed.cmake)
set(embedded leaflet.js ${LEAFLET_SCRIPT} leaflet.css ${LEAFLET_DIR}/leaflet.css)
foreach(name report/report.css report/layers.js report/plots.js report/readout.js report/map.js report/main.js report/fleet.js)
  list(APPEND embedded ${name} ${PROJECT_SOURCE_DIR}/web/${name})
endforeach()
wayfix_embed(wayfix_tools ${embedded})

add_executable(wayfix src/apps/main.cpp)
wayfix_defaults(wayfix)
target_link_libraries(wayfix PRIVATE wayfix_tools)

# wayfix::io is a shared library of wayfix/io.hpp alone, so that its users need no headers of the libraries above.
add_library(wayfix_io SHARED $<TARGET_OBJECTS:wayfix_io_api>)
add_library(wayfix::io ALIAS wayfix_io)
wayfix_defaults(wayfix_io)
set_target_properties(wayfix_io PROPERTIES EXPORT_NAME io VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
target_link_libraries(wayfix_io PUBLIC wayfix::core PRIVATE wayfix_tools)
if(NOT APPLE)
  target_link_options(wayfix_io PRIVATE -Wl,--exclude-libs,ALL -Wl,--as-needed)
endif()
