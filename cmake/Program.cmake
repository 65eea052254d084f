# All that touches files: the formats, the simulator, the report and the command line.
find_package(PkgConfig REQUIRED)
pkg_check_modules(codecs REQUIRED IMPORTED_TARGET libturbojpeg spng)
# The program needs only its headers: src/io/video/ffmpeg.cpp loads it.
pkg_check_modules(ffmpeg REQUIRED IMPORTED_TARGET libavformat libavcodec libavutil libswscale)
pkg_check_modules(parsers REQUIRED IMPORTED_TARGET exiv2 libzip pugixml geographiclib libtiff-4 liblz4 libzstd)
pkg_check_modules(server REQUIRED IMPORTED_TARGET libmicrohttpd>=0.9.74 openssl libgps)
find_path(GEOTIFF_INCLUDE_DIR geotiffio.h PATH_SUFFIXES geotiff REQUIRED)
foreach(package BZip2 CLI11 CURL Ceres EXPAT SQLite3 ZLIB fmt nlohmann_json yaml-cpp)
  find_package(${package} REQUIRED)
endforeach()
find_path(OSMIUM_INCLUDE_DIR osmium/version.hpp REQUIRED)
# Debian's OpenCV has its CMake files in the package of all modules; four are needed.
find_path(OPENCV_INCLUDE_DIR opencv2/core.hpp PATH_SUFFIXES opencv4 REQUIRED)
find_path(LEAFLET_DIR leaflet.min.js PATHS /usr/share/javascript/leaflet REQUIRED)

# The functions of wayfix/io.hpp go into the program, the Python module and the shared library alike.
add_library(wayfix_io_api OBJECT src/pipeline/io.cpp)
wayfix_defaults(wayfix_io_api)
target_include_directories(wayfix_io_api SYSTEM PRIVATE ${OPENCV_INCLUDE_DIR})
target_link_libraries(wayfix_io_api PRIVATE wayfix::core fmt::fmt)

add_library(wayfix_tools STATIC)
wayfix_defaults(wayfix_tools)
wayfix_folders(wayfix_tools src/io/support src/io/telemetry src/io/video src/io/tracks src/io/bags src/io/maps src/io/calibration
  src/io/writers src/io/recordings src/io/streams src/pipeline/places src/pipeline/pavement src/pipeline/condition src/pipeline/simulation src/pipeline/report
  src/pipeline/run src/pipeline/fleet src/pipeline/live src/apps/slurm src/apps/serve src/apps/cli)
target_sources(wayfix_tools PRIVATE $<TARGET_OBJECTS:wayfix_io_api>)
target_include_directories(wayfix_tools SYSTEM PRIVATE ${OSMIUM_INCLUDE_DIR} ${GEOTIFF_INCLUDE_DIR} ${ffmpeg_INCLUDE_DIRS}
  PUBLIC ${OPENCV_INCLUDE_DIR})
target_compile_definitions(wayfix_tools PRIVATE WAYFIX_VERSION="${PROJECT_VERSION}")
target_link_libraries(wayfix_tools
  PUBLIC wayfix::core fmt::fmt opencv_core Threads::Threads
  PRIVATE PkgConfig::codecs PkgConfig::parsers PkgConfig::server BZip2::BZip2 CLI11::CLI11 CURL::libcurl EXPAT::EXPAT SQLite::SQLite3 ZLIB::ZLIB
          nlohmann_json::nlohmann_json yaml-cpp Ceres::ceres hwy::hwy geotiff opencv_imgproc opencv_features2d opencv_calib3d ${CMAKE_DL_LIBS})

include(cmake/Embed.cmake)
set(embedded leaflet.js ${LEAFLET_DIR}/leaflet.min.js leaflet.css ${LEAFLET_DIR}/leaflet.css)
foreach(name report/report.css report/layers.js report/plots.js report/map.js report/main.js report/fleet.js)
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
target_link_options(wayfix_io PRIVATE -Wl,--exclude-libs,ALL -Wl,--as-needed)
