#include "io/video/ffmpeg.hpp"

#include <dlfcn.h>
#include <fmt/format.h>

#include <array>
#include <stdexcept>

namespace wayfix {
namespace {

// The major version is that of the headers, whose structures the caller reads.
void* load_ffmpeg_library(const char* name, int major_version) {
  const std::string file = fmt::format("lib{}.so.{}", name, major_version);
  if (void* library = dlopen(file.c_str(), RTLD_LAZY)) return library;
  throw std::runtime_error(
      fmt::format("video needs FFmpeg's {}, which cannot be loaded. Install the package lib{}{}", file, name,
                  major_version));
}

}  // namespace

void load_ffmpeg_devices() {
  // It has had the major version of libavformat since FFmpeg 3.
  static void* const register_all =
      dlsym(load_ffmpeg_library("avdevice", LIBAVFORMAT_VERSION_MAJOR), "avdevice_register_all");
  if (register_all != nullptr) reinterpret_cast<void (*)()>(register_all)();
}

void* ffmpeg_symbol(const char* name) {
  // These two bring libavcodec and libavutil, which a search in them covers.
  static const std::array libraries{load_ffmpeg_library("avformat", LIBAVFORMAT_VERSION_MAJOR),
                                    load_ffmpeg_library("swscale", LIBSWSCALE_VERSION_MAJOR)};
  for (void* library : libraries) {
    if (void* symbol = dlsym(library, name)) return symbol;
  }
  throw std::runtime_error(fmt::format("the installed FFmpeg lacks {}. Build wayfix again", name));
}

}  // namespace wayfix
