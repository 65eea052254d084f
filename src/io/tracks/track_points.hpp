#pragma once

#include <functional>

#include "io/support/bad_rows.hpp"
#include "wayfix/samples.hpp"

namespace wayfix {

/// A point of a track as its file has it.
struct StatedPoint {
  GnssFix fix;
  std::optional<std::int64_t> time_ns;
};

/// Each throws std::invalid_argument for text that is no such thing. An empty time is none.
std::optional<std::int64_t> stated_time(std::string_view text);
double stated_number(std::string_view text, const char* what);

/// Fixes in the order of their file, whose times were cut to whole minutes or seconds so that many share one,
/// are spread evenly over it, with a warning.
void spread_coarse_times(std::vector<GnssFix>& fixes, const Path& file, Warnings& warnings);

/// Gathers a track's points, and treats bad ones, and those without a time or a fix, alike in all formats.
class TrackPoints {
 public:
  /// `text` is the file's, to find a bad point's line in. It must outlive this.
  TrackPoints(Path file, std::string_view text) : file_(std::move(file)), text_(text) {}

  /// `read` gives the point at this offset of the text, or nothing if it has no fix, or throws
  /// std::invalid_argument.
  void add(std::ptrdiff_t offset, const std::function<std::optional<StatedPoint>()>& read);

  [[nodiscard]] bool is_empty() const { return points_.empty() && !bad_.has_any(); }
  /// A drawn route has no times, and some exports give every point the same one.
  [[nodiscard]] bool is_timed() const;
  void clear() { *this = {file_, text_}; }

  /// In the order of time. Points that are not timed keep their order, at times that are made up. Throws
  /// InputError.
  std::vector<GnssFix> finish(Warnings& warnings) const;

 private:
  Path file_;
  std::string_view text_;
  std::vector<StatedPoint> points_;
  std::size_t unfixed_ = 0;
  BadRows bad_;
};

}  // namespace wayfix
