#include "io/video/ffmpeg.hpp"
#include "io/support/platform.hpp"

#include <dlfcn.h>
#include <fmt/format.h>

#include <array>
#include <stdexcept>

namespace wayfix {

// The major versions are those of the headers, whose structures the callers read.
void load_ffmpeg_devices() {
  // It has had the major version of libavformat since FFmpeg 3.
  static void* const register_all =
      dlsym(load_library("avdevice", LIBAVFORMAT_VERSION_MAJOR, "video"), "avdevice_register_all");
  if (register_all != nullptr) reinterpret_cast<void (*)()>(register_all)();
}

void* ffmpeg_symbol(const char* name) {
  // These two bring libavcodec and libavutil, which a search in them covers.
  static const std::array libraries{load_library("avformat", LIBAVFORMAT_VERSION_MAJOR, "video"),
                                    load_library("swscale", LIBSWSCALE_VERSION_MAJOR, "video")};
  for (void* library : libraries) {
    if (void* symbol = dlsym(library, name)) return symbol;
  }
  throw std::runtime_error(fmt::format("the installed FFmpeg lacks {}. Build wayfix again", name));
}

}  // namespace wayfix
