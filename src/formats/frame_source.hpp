#pragma once

#include <memory>
#include <vector>

#include "formats/video_file.hpp"

namespace wayfix {

struct FrameEntry {
  std::int64_t timestamp_ns = 0;
  /// A file in the source's folder, or empty and the number of a frame of its video.
  std::string name;
  std::int64_t number = 0;
};

/// One camera's frames. Only their list is held; each is decoded when it is read.
struct FrameSource {
  std::vector<FrameEntry> frames;
  /// The folder of images, or the video.
  Path location;
  std::shared_ptr<VideoFile> video;

  /// Throws InputError.
  void read(std::size_t index, Image& image) const;
  /// The first frame that decodes, with its file. Throws InputError if the first few all fail.
  [[nodiscard]] std::pair<Image, Path> first_image() const;
  [[nodiscard]] Path file_of(std::size_t index) const {
    return video ? location : location / frames[index].name;
  }
};

/// A camera's folder with its data.csv.
FrameSource open_camera_folder(const Path& folder, Warnings& warnings);

}  // namespace wayfix
