#pragma once

#include "io/recordings/recording.hpp"

namespace wayfix {

/// Keeps as JPEG the frames that will probably be geotagged, while they are decoded for tracking. They are
/// chosen by the fixes, since the track is not known yet.
class FrameStock : public FrameTap {
 public:
  FrameStock(const Recording& recording, double every_m, Path folder);

  [[nodiscard]] bool wants(std::size_t index) const override { return is_chosen_[index] && !is_kept_[index]; }
  void take(std::size_t index, Image& image) override;

  [[nodiscard]] bool has(std::size_t index) const { return is_kept_[index]; }
  [[nodiscard]] bool has_any_after(std::size_t index) const;
  /// Turned clockwise, with square pixels. One that is not in stock is decoded now. Throws InputError.
  [[nodiscard]] std::string jpeg(std::size_t index, int quarter_turns) const;
  /// Removes its files.
  void clear();

 private:
  [[nodiscard]] Path file_of(std::size_t index) const { return folder_ / (std::to_string(index) + ".stock"); }
  [[nodiscard]] std::string coded(Image& image, int quarter_turns) const;

  const FrameSource& source_;
  Path folder_;
  std::vector<bool> is_chosen_;
  std::vector<bool> is_kept_;
};

}  // namespace wayfix
