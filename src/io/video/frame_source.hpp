#pragma once

#include <functional>
#include <memory>
#include <vector>
#include "io/video/video_file.hpp"

namespace wayfix {

struct FrameEntry {
  std::int64_t timestamp_ns = 0;
  /// A file in the source's folder, or empty and the number of a frame in one of its videos.
  std::string name;
  std::int64_t number = 0;
  std::size_t chapter = 0;
};

class FrameTap {
 public:
  virtual ~FrameTap() = default;
  [[nodiscard]] virtual bool wants(std::size_t index) const = 0;
  virtual void take(std::size_t index, Image& image) = 0;
};

/// One camera's frames. Only their list is held; each is decoded when it is read.
struct FrameSource {
  std::vector<FrameEntry> frames;
  /// The folder of images, or the first video.
  Path location;
  std::vector<std::shared_ptr<VideoFile>> videos;
  /// Applied to each frame: first the mirror, and then the clockwise turn.
  bool is_mirrored = false;
  int quarter_turns = 0;
  /// Where set, it gives the frames by their numbers, in place of files and videos. It throws InputError.
  std::function<void(std::int64_t, Image&)> store = nullptr;
  /// Where set, it undoes a stretch of each frame, before the turn.
  std::function<void(Image&)> unstretch = nullptr;
  /// Where set, `skim` also hands over in colour the frames that it asks for, which saves decoding them
  /// again.
  std::shared_ptr<FrameTap> tap = nullptr;
  /// Of the camera; empty where it is not known.
  std::string make = {};
  std::string model = {};

  /// Throws InputError.
  void read(std::size_t index, Image& image) const;
  /// For tracking alone; see VideoFile::skim. `is_wanted` is by index, or empty if all frames will be read.
  void skim(std::size_t index, const std::vector<bool>& is_wanted, bool uses_threads, Picture& picture) const;
  /// The first frame that decodes, with its file. Throws InputError if the first few all fail.
  [[nodiscard]] std::pair<Image, Path> first_image() const;
  [[nodiscard]] Path file_of(std::size_t index) const {
    if (store) return location;
    return videos.empty() ? location / frames[index].name : videos[frames[index].chapter]->file();
  }
  [[nodiscard]] bool has_image_files() const { return videos.empty() && !store; }
  /// A pixel's width over its height, as `read` gives it.
  [[nodiscard]] double pixel_aspect() const;
  /// The frame of the same exposure as another camera's at this time.
  [[nodiscard]] std::optional<std::size_t> frame_at(std::int64_t time_ns) const;

  /// Takes its place, its turn and its camera's name from its first video.
  void describe_by(const VideoFile& video);
  /// Appends a video whose own clock reads zero at `start_ns`.
  void add_video(std::shared_ptr<VideoFile> video, std::int64_t start_ns, Warnings& warnings);
  /// Forgets the last frames of the list if their pictures were never written.
  void drop_missing_end(Warnings& warnings);
  void shift(std::int64_t by_ns);
};

/// A camera's folder with its data.csv.
FrameSource open_camera_folder(const Path& folder, Warnings& warnings);

}  // namespace wayfix
