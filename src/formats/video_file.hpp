#pragma once

#include <memory>
#include <optional>

#include "formats/image_file.hpp"

namespace wayfix {

/// Decodes a video's frames to grey, one at a time. Throws InputError.
class VideoFile {
 public:
  explicit VideoFile(const Path& file);
  ~VideoFile();
  VideoFile(const VideoFile&) = delete;
  VideoFile& operator=(const VideoFile&) = delete;

  /// Frames count from 0. Going forward is quick; going back decodes from the start again.
  void read(std::int64_t number, Image& image);

  /// Along the longer side, where the metadata states a focal length.
  [[nodiscard]] std::optional<double> field_of_view_deg() const;

 private:
  struct Decoder;
  Path file_;
  std::unique_ptr<Decoder> decoder_;
};

}  // namespace wayfix
