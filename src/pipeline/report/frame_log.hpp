#pragma once

#include <string>
#include <vector>
#include "io/video/image_file.hpp"
#include "wayfix/estimate.hpp"

namespace wayfix {

/// A frame for the report, with the features that were followed into it.
struct SampleFrame {
  TrackedFrame tracked;
  /// Of the frame; the picture may be smaller.
  int width = 0;
  int height = 0;
  std::string jpeg;
};

/// Watches the features go by, and keeps their counts and a few telling frames.
class FrameLog {
 public:
  FrameLog(std::size_t frame_count, std::int64_t time_shift_ns)
      : frame_count_(frame_count), time_shift_ns_(time_shift_ns) {}

  /// Before the localizer gets the frame, with what it tracked last.
  void add(std::size_t index, const FrameSample& frame, TrackedFrame tracked);

  struct Count {
    std::int64_t timestamp_ns = 0;
    int kept = 0;
    int rejected = 0;
  };
  std::vector<Count> counts;
  std::vector<SampleFrame> samples;

 private:
  std::size_t frame_count_;
  std::int64_t time_shift_ns_;
  /// Small copies of the latest frames, since features come a little after their frame.
  std::vector<std::pair<std::int64_t, Image>> recent_;
};

}  // namespace wayfix
