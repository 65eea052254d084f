#pragma once

extern "C" {
#include <libavcodec/avcodec.h>
#include <libavformat/avformat.h>
#include <libavutil/pixdesc.h>
#include <libavutil/spherical.h>
#include <libswscale/swscale.h>
}

namespace wayfix {

/// FFmpeg brings over a hundred libraries with it, which would double every command's start-up, so it is
/// loaded by the first call of this. Throws std::runtime_error if it is not installed.
void* ffmpeg_symbol(const char* name);

/// Makes cameras known to FFmpeg, which takes one more library. It throws in the same way.
void load_ffmpeg_devices();

}  // namespace wayfix

/// One of FFmpeg's functions, with its own type.
#define WAYFIX_FFMPEG(name) reinterpret_cast<decltype(&(name))>(::wayfix::ffmpeg_symbol(#name))
