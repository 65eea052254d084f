#pragma once

#include <array>

#include "core/road_view/painted_lines.hpp"

namespace wayfix {

/// Picks from the painted lines those that bound the camera's lane, and notices when it crosses one. The pair
/// that is best painted, as wide as a lane and with no line inside it wins, so an arrow does not split a
/// lane. Lengths are in camera heights.
class OwnLane {
 public:
  using Line = std::optional<PaintedLine>;
  enum Side { kLeft, kRight };

  /// Returns the side whose line the camera has just crossed.
  std::optional<Side> follow(const std::vector<PaintedLine>& lines, double interval_s);

  /// The lane's own line on a side, and the far line of the lane beside it.
  [[nodiscard]] const Line& line(Side side) const { return own_[side]; }
  [[nodiscard]] const Line& next_line(Side side) const { return next_[side]; }
  /// Of those four.
  [[nodiscard]] std::vector<int> ids() const;
  /// Between the two lines, if both are seen.
  [[nodiscard]] std::optional<double> width() const;
  /// Of the lanes that were seen lately.
  [[nodiscard]] double expected_width() const { return std::exp(log_width_); }

 private:
  std::optional<Side> notice_crossing(const std::vector<PaintedLine>& lines);
  [[nodiscard]] double merit(const PaintedLine* left, const PaintedLine* right,
                             const std::vector<PaintedLine>& lines) const;
  std::optional<Side> infer_crossing(bool was_seen, double interval_s);
  void find_next_lines(const std::vector<PaintedLine>& lines);
  [[nodiscard]] bool is_own(Side side, const PaintedLine& line) const {
    const Line& own = own_[side];
    return own && own->id == line.id;
  }

  std::array<Line, 2> own_;
  std::array<Line, 2> next_;
  /// For how long each of the own lines has been it.
  std::array<double, 2> held_s_{};
  /// Since each was last nearly under the camera.
  std::array<double, 2> unneared_s_{HUGE_VAL, HUGE_VAL};
  /// What lanes have lately measured, and from 0 to 1 how well that is known. It starts from a car's.
  double log_width_ = std::log(2.4);
  double width_trust_ = 0;
};

}  // namespace wayfix
