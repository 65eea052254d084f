#pragma once

#include <span>

#include "io/video/video_file.hpp"

namespace wayfix {

/// One way in which cameras keep their sensors in a video. A new one is a parser in io/telemetry, and a row
/// in video_telemetry.cpp.
struct TelemetryFormat {
  const char* name;
  /// How it is recognised, in words for the user.
  const char* sign;
  /// The kind of data track that it reads; empty for none.
  const char* track;
  /// Empty unless the video is of this format. It may have no fix.
  std::optional<Telemetry> (*read)(const VideoFile&);
};

std::span<const TelemetryFormat> telemetry_formats();

struct VideoTelemetry : Telemetry {
  /// Null for a plain video.
  const TelemetryFormat* format = nullptr;
  /// The kinds of its data tracks that were not read.
  std::vector<std::string> unread_tracks = {};
};

VideoTelemetry telemetry_of(const VideoFile& video);

}  // namespace wayfix
