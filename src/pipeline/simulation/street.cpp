#include "pipeline/simulation/street.hpp"

#include <algorithm>
#include <array>

#include "pipeline/simulation/motorway.hpp"
#include "pipeline/simulation/random.hpp"

namespace wayfix {
namespace {

constexpr double kPieceM = 2;
constexpr double kBehindM = 30;
constexpr double kAheadM = 130;
// Enough to saturate the sensor.
constexpr double kLampLight = 6;
// Clear of the corner at which a loop starts.
constexpr double kRoundBeginsM = kBehindM + 20;

Surface panel(const Vector3d& corner, const Vector3d& side_a, const Vector3d& side_b, Material material,
              const Vector2d& texture_at, double light) {
  Surface surface{corner, side_a, side_b, Surface::Shape::kParallelogram, material, {}, light};
  surface.texture << side_a.norm(), 0, texture_at.x(), 0, side_b.norm(), texture_at.y();
  return surface;
}

// The pose is the middle of its floor.
void add_box(const Pose& pose, const Vector3d& size, Material material, const Vector2d& texture_at,
             double light, std::vector<Surface>& surfaces) {
  const Matrix3d sides = pose.rotation.toRotationMatrix() * size.asDiagonal();
  const Vector3d corner = pose.translation - (sides.col(0) + sides.col(1)) / 2;
  for (int face = 0; face < 4; ++face) {
    const int along = face % 2;
    surfaces.push_back(panel(face < 2 ? corner : corner + sides.col(1 - along), sides.col(along),
                             sides.col(2), material, texture_at + Vector2d(5 * face, 0),
                             light * (along == 0 ? 1 : 0.8)));
  }
  surfaces.push_back(panel(corner + sides.col(2), sides.col(0), sides.col(1), material, texture_at, light));
}

void add_tree(const Pose& foot, double crown_m, const Vector2d& texture_at, double light,
              std::vector<Surface>& surfaces) {
  add_box(foot, {0.3, 0.3, 2.6}, Material::kFoliage, texture_at, 0.6, surfaces);
  for (int axis = 0; axis < 2; ++axis) {
    const Vector3d across = foot.rotation * Vector3d::Unit(axis) * crown_m;
    surfaces.push_back(panel(foot.translation - across / 2 + Vector3d(0, 0, 2.2), across, {0, 0, crown_m},
                             Material::kFoliage, texture_at, light));
    surfaces.back().shape = Surface::Shape::kEllipse;
  }
}

// The ground between two cross-sections, as two triangles. The verge's texture lies still on the world,
// so it does not matter which of two strips shows where they overlap inside a bend.
void add_strip(const Pose& near, const Pose& far, double near_m, const Vector2d& span_m, Material material,
               double light, std::vector<Surface>& surfaces) {
  const bool is_road = material != Material::kGrass;
  const double drop = is_road ? 0 : -0.03;
  std::array<Vector3d, 4> points;
  std::array<Vector2d, 4> texture;
  for (int i = 0; i < 4; ++i) {
    points[i] = (i < 2 ? near : far) * Vector3d(0, span_m[i % 2], drop);
    texture[i] =
        is_road ? Vector2d(8 + span_m[i % 2], near_m + (i < 2 ? 0 : kPieceM)) : Vector2d(points[i].head<2>());
  }
  for (const int first : {0, 3}) {
    Surface surface{points[first],
                    points[1] - points[first],
                    points[2] - points[first],
                    Surface::Shape::kTriangle,
                    material,
                    {},
                    light};
    surface.texture << texture[1] - texture[first], texture[2] - texture[first], texture[first];
    surfaces.push_back(surface);
  }
}

// Rails on posts, lamps and signs. The right-hand side is left free beside a ramp.
void add_furniture(int piece, const Pose& lane, const Pose& next, bool has_ramp, Random& random,
                   std::vector<Surface>& surfaces) {
  const auto stand = [&](const Vector3d& foot, const Vector3d& size, double light) {
    const Vector2d texture_at(random.uniform(0, 16), random.uniform(0, 16));
    add_box({lane.rotation, lane * foot}, size, Material::kPaint, texture_at, light, surfaces);
  };
  for (const double left_m : {11.0, -5.0}) {
    if (has_ramp && left_m < 0) continue;
    const Vector3d rail(0, left_m, 0.45);
    surfaces.push_back(panel(lane * rail, next * rail - lane * rail, {0, 0, 0.3}, Material::kPaint,
                             {piece * kPieceM, 0}, 1.3));
    if (piece % 2 == 0) stand({0, left_m, 0}, {0.1, 0.1, 0.45}, 0.5);
  }
  if (piece % 20 == 0) {
    stand({0, 11.6, 0}, {0.2, 0.2, 9}, 0.7);
    stand({0, 11, 9}, {0.4, 1.2, 0.25}, kLampLight);
  }
  if (!has_ramp && random.below(40) == 0) {
    stand({0, -8, 0}, {0.15, 0.15, 2.2}, 0.7);
    stand({0, -8, 2.2}, {0.1, 3.5, 2.5}, 1.2);
  }
}

// Lamps shine by themselves, and the headlights reach the rest as far as it is near.
void light_by_night(const Vector3d& vehicle, std::vector<Surface>& surfaces) {
  constexpr double kAmbient = 0.15;
  constexpr double kHalfLitM = 35;
  for (Surface& surface : surfaces) {
    if (surface.light < kLampLight / 2)
      surface.light *= kAmbient + 0.5 / (1 + (surface.corner - vehicle).squaredNorm() / square(kHalfLitM));
  }
}

std::vector<Vector2d> points_to_keep_clear(const Drive& drive, const Route& route, int pieces) {
  constexpr double kSpacingM = 4;
  std::vector<Vector2d> points;
  Eigen::AlignedBox2d around;
  for (int i = 0; i < pieces; i += 2)
    around.extend(points.emplace_back(drive.lane_at(i * kPieceM - kBehindM).translation.head<2>()));
  const LocalFrame frame(route.origin);
  const auto local = [&](const RoadNode& node) {
    return Vector2d(
        frame.to_local({node.latitude_deg, node.longitude_deg, route.origin.altitude_m}).head<2>());
  };
  for (const Road& road : route.roads) {
    for (std::size_t i = 1; i < road.nodes.size() && road.kind != RoadKind::kService; ++i) {
      const Vector2d from = local(road.nodes[i - 1]);
      const Vector2d span = local(road.nodes[i]) - from;
      for (int k = 0; k * kSpacingM < span.norm(); ++k) {
        const Vector2d point = from + span.normalized() * k * kSpacingM;
        if (around.exteriorDistance(point) < 40) points.push_back(point);
      }
    }
  }
  return points;
}

}  // namespace

Street::Street(const Drive& drive, const Route& route, double traffic, std::uint64_t seed)
    : drive_(drive), is_night_(route.is_night) {
  const int pieces =
      static_cast<int>((drive.driven_m(drive.duration_s()) + kBehindM + kAheadM) / kPieceM) + 1;
  const std::vector<Vector2d> keep_clear = points_to_keep_clear(drive, route, pieces);
  for (int piece = 0; piece < pieces; ++piece) {
    if (drive.is_on_motorway()) {
      build_motorway_piece(piece, route, seed);
    } else {
      build_piece(piece, keep_clear, seed);
    }
  }
  const Vector3d begins = drive.lane_at(kRoundBeginsM - kBehindM).translation;
  for (int piece = pieces - 1; route.is_loop && piece * kPieceM > 10 * kRoundBeginsM; --piece) {
    if ((drive.lane_at(piece * kPieceM - kBehindM).translation - begins).norm() < 0.7 * kPieceM)
      round_m_ = piece * kPieceM - kRoundBeginsM;
  }
  if (traffic <= 0) return;
  if (drive.is_on_motorway()) {
    plan_motorway_traffic(traffic, seed);
  } else {
    plan_traffic(traffic, seed);
  }
}

void Street::build_motorway_piece(int piece, const Route& route, std::uint64_t seed) {
  constexpr double kRampHalfM = 2.6;
  constexpr double kRampBelowM = 0.015;  // So that it comes out from under the motorway.
  Random random(seed, 1000 + piece);
  std::vector<Surface>& surfaces = pieces_.emplace_back();
  const double at_m = piece * kPieceM - kBehindM;
  const Pose lane = drive_.lane_at(at_m);
  const Pose next = drive_.lane_at(at_m + kPieceM);
  const double ramp_m = route.ramp_left_m(at_m);
  const double edge_m = ramp_m < 0 ? -2 : -4.5;
  const bool is_open = ramp_m < 0 && ramp_m > -kMotorwayLaneM;
  add_strip(lane, next, at_m, {edge_m, 10.5}, is_open ? Material::kMotorwayExit : motorway_paint(at_m, seed),
            1, surfaces);
  add_strip(lane, next, at_m, {-60, edge_m}, Material::kGrass, 1, surfaces);
  add_strip(lane, next, at_m, {10.5, 60}, Material::kGrass, 1, surfaces);
  if (ramp_m < 0) {
    const auto aside = [&](double driven_m) {
      return Pose{Quaterniond::Identity(), {0, route.ramp_left_m(driven_m), -kRampBelowM}};
    };
    add_strip(lane * aside(at_m), next * aside(at_m + kPieceM), at_m, {-kRampHalfM, kRampHalfM},
              Material::kRamp, 1, surfaces);
  }
  add_furniture(piece, lane, next, ramp_m < 0, random, surfaces);
  if (random.below(2) > 0) return;
  const double tree_m = 3 + (random.below(2) == 0 ? -1 : 1) * random.uniform(14, 45);
  if (std::abs(tree_m - ramp_m) > 3 * kRampHalfM)
    add_tree({lane.rotation, lane * Vector3d(0, tree_m, 0)}, random.uniform(4, 9), {random.uniform(0, 16), 0},
             1, surfaces);
}

void Street::build_piece(int piece, const std::vector<Vector2d>& keep_clear, std::uint64_t seed) {
  constexpr double kTunnelLight = 0.3;
  Random random(seed, 1000 + piece);
  std::vector<Surface>& surfaces = pieces_.emplace_back();
  const double at_m = piece * kPieceM - kBehindM;
  const Pose lane = drive_.lane_at(at_m);
  const Pose next = drive_.lane_at(at_m + kPieceM);
  add_strip(lane, next, at_m, {-3, 6}, Material::kRoad, drive_.is_tunnel(at_m) ? 2 * kTunnelLight : 1,
            surfaces);
  if (drive_.is_tunnel(at_m)) {
    const Vector3d along = next.translation - lane.translation;
    for (const double left_m : {-3.0, 6.0}) {
      surfaces.push_back(
          panel(lane * Vector3d(0, left_m, 0), along, {0, 0, 5}, Material::kFacade, {at_m, 0}, kTunnelLight));
    }
    surfaces.push_back(panel(lane * Vector3d(0, -3, 5), along, lane.rotation * Vector3d(0, 9, 0),
                             Material::kGrass, {at_m, 0}, kTunnelLight));
    return;
  }
  add_strip(lane, next, at_m, {-40, -3}, Material::kGrass, 1, surfaces);
  add_strip(lane, next, at_m, {6, 40}, Material::kGrass, 1, surfaces);

  const auto is_clear = [&](const Vector3d& centre, double radius_m) {
    return std::none_of(keep_clear.begin(), keep_clear.end(), [&](const Vector2d& p) {
      return (p - centre.head<2>()).squaredNorm() < square(radius_m);
    });
  };
  const Quaterniond level = frame_from(lane.rotation * Vector3d::UnitX(), Vector3d::UnitZ());
  for (const double side : {-1.0, 1.0}) {
    const Vector2d texture_at{random.uniform(0, 16), 0};
    const double light = random.uniform(0.7, 1.3);
    if (piece % 8 == 0) {
      const Vector3d size{random.uniform(9, 15), random.uniform(7, 11), random.uniform(6, 16)};
      const Vector3d centre = lane * Vector3d(0, 1.6 + side * random.uniform(15, 21), -1);
      if (is_clear(centre, size.head<2>().norm() / 2 + 4))
        add_box({level, centre}, size, Material::kFacade, texture_at, light, surfaces);
    } else if (const Vector3d foot = lane * Vector3d(0, 1.6 + side * random.uniform(6, 9), 0);
               random.below(9) == 0 && is_clear(foot, 4)) {
      add_tree({level, foot}, random.uniform(3, 5), texture_at, light, surfaces);
    }
  }
}

// Each keeps to a lane that the drive leaves free while it is in view.
void Street::plan_motorway_traffic(double traffic, std::uint64_t seed) {
  constexpr int kInViewS = 20;
  Random random(seed, 4);
  for (double time_s = -random.uniform(0, 8); time_s < drive_.duration_s();) {
    const double left_m = kMotorwayLaneM * random.below(kMotorwayLanes);
    const Vector3d size = random.below(4) == 0 ? Vector3d(12, 2.5, 3.2) : Vector3d(4.3, 1.8, 1.5);
    bool is_free = true;
    for (int second = -1; second < kInViewS; ++second) {
      const double then_s = std::clamp(time_s + second, 0.0, drive_.duration_s());
      is_free = is_free && std::abs(drive_.left_m(then_s) - left_m) > kMotorwayLaneM - 1;
    }
    if (is_free) vehicles_.push_back({time_s, 0, left_m, random.uniform(2, 5), size, false, true});
    time_s += random.uniform(3, 7) / traffic;
  }
}

void Street::plan_traffic(double traffic, std::uint64_t seed) {
  const Vector3d car(4.3, 1.8, 1.5);
  const Vector3d bus(12, 2.5, 3.2);
  Random random(seed, 4);
  double beside_until_s = 0;
  for (double time_s = random.uniform(0, 3); time_s < drive_.duration_s();) {
    const double at_m = drive_.driven_m(time_s);
    const Vector3d& size = random.below(4) == 0 ? bus : car;
    if (drive_.speed_m_s(time_s) < 0.05) {
      const bool from_left = random.below(2) == 0;
      vehicles_.push_back(
          {time_s, at_m + (from_left ? 7 : 11), 0, (from_left ? -1 : 1) * random.uniform(3, 9), size, true});
    } else if (time_s > beside_until_s && random.below(3) == 0) {
      // One that overtakes slowly fills half the view and moves as one.
      vehicles_.push_back(
          {time_s, 0, 3, random.uniform(1.5, 4), random.below(2) == 0 ? bus : car, false, true});
      beside_until_s = time_s + 15;
    } else {
      vehicles_.push_back({time_s, at_m, 4.9, -random.uniform(8, 14), size});
    }
    time_s += random.uniform(1.5, 4.5) / traffic;
  }
}

std::vector<Surface> Street::scenery(double at_m) const {
  std::vector<Surface> all;
  const auto first = static_cast<std::size_t>(std::max(0.0, at_m / kPieceM));
  for (std::size_t i = first;
       i < std::min(pieces_.size(), first + static_cast<std::size_t>((kBehindM + kAheadM) / kPieceM)); ++i) {
    // Past the first round, the pieces of that round stand there already.
    const double piece_m = static_cast<double>(i) * kPieceM;
    const auto own = round_m_ > 0 && piece_m > kRoundBeginsM
                         ? static_cast<std::size_t>(
                               (kRoundBeginsM + std::fmod(piece_m - kRoundBeginsM, round_m_)) / kPieceM)
                         : i;
    all.insert(all.end(), pieces_[own].begin(), pieces_[own].end());
  }
  return all;
}

std::vector<Surface> Street::surfaces(double time_s, bool with_bonnet) const {
  const double at_m = drive_.driven_m(time_s);
  std::vector<Surface> all = scenery(at_m);
  for (const Vehicle& vehicle : vehicles_) {
    const double moved_m = vehicle.speed_m_s * (time_s - vehicle.meets_s);
    const double along_m = (vehicle.keeps_up ? at_m : vehicle.meets_m) + (vehicle.crosses ? 0 : moved_m);
    if (along_m < at_m - kBehindM || along_m > at_m + (vehicle.keeps_up ? 40 : kAheadM) ||
        (vehicle.crosses && std::abs(moved_m) > 20))
      continue;
    const Pose on_lane = vehicle.crosses ? Pose{yaw_rotation(kPi / 2), {0, moved_m, 0.2}}
                                         : Pose{Quaterniond::Identity(), {0, vehicle.left_m, 0.2}};
    add_box(drive_.lane_at(along_m) * on_lane, vehicle.size, Material::kPaint,
            {vehicle.meets_s, vehicle.speed_m_s}, drive_.is_tunnel(along_m) ? 0.4 : 1, all);
  }
  if (is_night_) light_by_night(drive_.vehicle_at(time_s).translation, all);
  if (with_bonnet) {
    const Pose vehicle = drive_.vehicle_at(time_s);
    all.push_back(panel(vehicle * (Drive::windscreen() + Vector3d(0.2, -0.9, -0.42)),
                        vehicle.rotation * Vector3d(1.25, 0, -0.08), vehicle.rotation * Vector3d(0, 1.8, 0),
                        Material::kPaint, {0, 0}, is_night_ || drive_.is_tunnel(at_m) ? 0.2 : 0.5));
    all.back().texture *= 5;
    all.back().rides = true;
  }
  return all;
}

}  // namespace wayfix
