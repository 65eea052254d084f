#pragma once

#include <functional>
#include "io/support/database.hpp"
#include "pipeline/places/view.hpp"

namespace wayfix {

/// How a map whose poses came in a frame of their own lies on the Earth. One that has no position there is
/// laid about latitude and longitude zero, so that the same fusion serves it.
struct MapFrame {
  bool is_on_earth = true;
  bool has_own_frame = false;
  Geodetic origin;
  /// East, north and up from `origin` are T_enu_own * (metres_per_unit * own).
  Pose T_enu_own;
  double metres_per_unit = 1;

  /// Gives a view its position and attitude.
  void place(const Pose& T_own_cam, View& view) const;
  [[nodiscard]] Pose own_pose(const Geodetic& position, const Quaterniond& R_enu_cam) const;
};

/// A frame with no position on Earth, level with these cameras, whose pictures are upright.
MapFrame frame_off_earth(const std::vector<Pose>& T_own_cam, double metres_per_unit);

/// One SQLite file of views, with an index by place and one by appearance. Only what is asked for is read.
/// It throws InputError for a file that is damaged or newer.
class PlaceMap {
 public:
  /// For reading.
  explicit PlaceMap(const Path& file);
  /// For writing: a new map unless the file has one. Nothing counts until `commit`. An empty path gives a
  /// temporary map.
  PlaceMap(const Path& file, const MapFrame& frame);

  [[nodiscard]] const MapFrame& frame() const { return frame_; }
  [[nodiscard]] std::int64_t size() const;

  /// A panorama is indexed by `sides`: the features of views all round it, with their headings.
  void add(const View& view, const std::vector<std::pair<double, ImageFeatures>>& sides = {});
  void commit();

  [[nodiscard]] View view(std::int64_t id) const;

  struct Hit {
    std::int64_t id = 0;
    /// Of the side that looks alike, for a panorama.
    double heading_rad = 0;
    /// Metres for `near`, votes for `alike`.
    double score = 0;
  };
  /// Nearest first.
  [[nodiscard]] std::vector<Hit> near(const Geodetic& place, double radius_m) const;
  /// Most alike first, of the views that `allowed` accepts.
  [[nodiscard]] std::vector<Hit> alike(const ImageFeatures& features, std::size_t most,
                                       const std::function<bool(std::int64_t)>& allowed) const;

 private:
  void open();
  [[noreturn]] void refuse(const std::string& cause) const;

  Path file_;
  Database database_;
  MapFrame frame_;
  bool has_sequences_ = false;
};

}  // namespace wayfix
