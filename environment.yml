# Builds wayfix with conda-forge's compiler and libraries. docs/building.md names the four that come from the system.
name: wayfix
channels:
  - conda-forge
dependencies:
  - cxx-compiler
  - c-compiler
  - cmake
  - ninja
  - pkg-config
  - nodejs
  - bzip2
  - ceres-solver
  - cli11
  - eigen
  - exiv2
  - expat
  - ffmpeg
  - fmt
  - geographiclib-cpp
  - geotiff
  - libcurl
  - libheif
  - libhwy
  - libjpeg-turbo
  - libmicrohttpd
  - libopencv
  - libzip
  - lz4-c
  - nlohmann_json
  - openssl
  - pugixml
  - sqlite
  - yaml-cpp
  - zlib
  - zstd
  # For the unit tests.
  - brotli
  - cpp-httplib
  - gmock
  - gtest
  - osmium-tool
  - rapidcheck
