#pragma once

#include "io/recordings/recording.hpp"

namespace wayfix {

/// One kind of recording. A new one is a file with these two functions, and a row in formats.cpp.
struct RecordingFormat {
  const char* name;
  /// How it is recognised, in words for the user.
  const char* sign;
  /// Whether a file or folder is one. It looks at names and first bytes only.
  bool (*matches)(const Path&);
  /// `request.path` is one that matches.
  Recording (*read)(const RecordingRequest&);
};

/// The first that matches; null for none.
const RecordingFormat* format_of(const Path& path);

struct FormatName {
  const char* name;
  const char* sign;
};

/// Of all recordings and all tracks.
std::vector<FormatName> format_names();

}  // namespace wayfix
