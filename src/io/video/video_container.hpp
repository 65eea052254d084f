#pragma once

#include "io/video/ffmpeg.hpp"
#include "io/video/video_file.hpp"

namespace wayfix {

/// An open video file and its main stream. Throws InputError.
class VideoContainer {
 public:
  explicit VideoContainer(Path file);

  /// Without the frames and the data tracks.
  [[nodiscard]] VideoIndex read_header() const;
  /// Reads through all packets. `stamps` gets each frame's time in the stream's unit, if it has them.
  VideoIndex read_index(std::vector<std::int64_t>& stamps);

  /// The next packet of any stream, valid until the next call; null at the end.
  const AVPacket* next_packet();
  /// To the last keyframe that is not after `stamp`.
  bool seek(std::int64_t stamp);
  [[nodiscard]] const AVStream& video() const { return *format_->streams[stream_]; }

  /// Passes on FFmpeg's status unless it is an error.
  int check(int status) const;

 private:
  Path file_;
  std::shared_ptr<AVFormatContext> format_;
  std::shared_ptr<AVPacket> packet_;
  int stream_ = 0;
};

}  // namespace wayfix
