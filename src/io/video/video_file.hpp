#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include "io/telemetry/telemetry.hpp"
#include "io/video/image_file.hpp"

namespace wayfix {

/// The kind of a data track that its container does not name, as in a dashcam's transport stream.
inline constexpr const char* kUnannouncedTrack = "private";

/// What a video holds, apart from its pixels.
struct VideoIndex {
  /// When each frame is shown, on the video's own clock.
  std::vector<std::int64_t> times_ns;
  /// The samples of its data tracks, by their kind. Those of a kind that nothing here reads are not kept.
  std::map<std::string, std::vector<DataPacket>> data;
  /// Clockwise, to stand the stored pixels upright.
  int quarter_turns = 0;
  /// Left and right change places, before that turn.
  bool is_mirrored = false;
  /// A stored pixel's width over its height.
  double pixel_aspect = 1;
  /// It is an equirectangular view all round.
  bool is_panorama = false;
  /// Of the camera; empty where the file does not say.
  std::string make;
  std::string model;
  /// Cameras write the start or the end here, in UTC or in local time.
  std::optional<std::int64_t> created_ns;
  /// Along the longer side, where the metadata states a focal length.
  std::optional<double> field_of_view_deg;
  /// The file ends before its last frame.
  bool is_cut = false;
  std::int64_t stated_length_ns = 0;
  /// As stored: the width and the height.
  std::pair<int, int> size = {};
};

/// All but its frames and its data tracks, which is quick. Throws InputError.
VideoIndex read_video_header(const Path& file);

/// A grey picture that may still lie in a decoder's buffer.
struct Picture {
  Image own;
  /// Where set, it keeps the pixels of `lent` alive, and `own` is not used.
  std::shared_ptr<const void> loan = nullptr;
  ImageView lent = {};

  [[nodiscard]] ImageView view() const { return loan ? lent : own.view(); }
  void clear() {
    loan.reset();
    own.pixels.clear();
  }
};

/// How a video is decoded for tracking alone.
struct Haste {
  bool uses_threads = false;
  /// Whether a frame, by its number, will be asked for. Others are decoded only if a later one refers to
  /// them.
  std::function<bool(std::int64_t)> is_wanted = nullptr;
  /// Some frames will also be read in colour, so none may lose its loop filter.
  bool keeps_quality = false;
};

/// Decodes a video's frames, one at a time. Throws InputError.
class VideoFile {
 public:
  explicit VideoFile(const Path& file);
  ~VideoFile();
  VideoFile(const VideoFile&) = delete;
  VideoFile& operator=(const VideoFile&) = delete;

  [[nodiscard]] const Path& file() const { return file_; }
  [[nodiscard]] const VideoIndex& index() const { return index_; }

  /// As stored, in the image's number of channels. Frames count from 0; the next one is the quickest to read.
  void read(std::int64_t number, Image& image);
  /// The same with less work: no copy, and no loop filter where the picture will be halved, which hides the
  /// blocks as well.
  void skim(std::int64_t number, const Haste& haste, Picture& picture);
  /// Frees the decoder until the next `read`.
  void rest();

 private:
  struct Decoder;
  void decode(std::int64_t number, const Haste* haste);

  Path file_;
  VideoIndex index_;
  /// Each frame's time in the stream's own unit; empty where the stream has none.
  std::vector<std::int64_t> stamps_;
  std::int64_t last_asked_ = -1;
  std::unique_ptr<Decoder> decoder_;
};

}  // namespace wayfix
