#include "pipeline/report/road_photos.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "core/geometry/camera_model.hpp"
#include "core/geometry/earth.hpp"
#include "pipeline/report/geotag.hpp"

namespace wayfix {
namespace {

struct RoadPhotoParameters {
  /// From there a hole is clear of the bonnet, and still large.
  double before_m = 10;
  /// From farther off it does not show.
  double farthest_m = 25;
  /// The ring reaches this far along the road, since the device is a metre or two behind the wheel.
  double ring_along_m = 2.5;
  /// And across it over both wheel tracks, since the jolt does not tell which.
  double ring_across_m = 1.4;
  /// Of a windscreen, where the drive has not shown the camera's height.
  double usual_height_m = 1.35;
  /// So many of a drive's roughest pieces get a picture.
  std::size_t rough_pieces = 5;
  /// Each is the roughest within this many pieces to either side, so that they show different sections.
  std::ptrdiff_t rough_apart = 5;
  /// A longer side than this is more than a report shows.
  int longest_side_px = 1280;
  /// Of the JPEG.
  int quality = 80;
};

constexpr RoadPhotoParameters kRoadPhoto;

/// A frame, and where its camera was from the spot.
struct Viewpoint {
  std::size_t frame = 0;
  Pose T_spot_cam;
};

// A camera that looks back sees the spot after it.
std::optional<Viewpoint> viewpoint_of(const RoadPlace& place, const FrameSource& source,
                                      const Hindsight& hindsight) {
  const Calibration& calibration = hindsight.calibration;
  const Pose T_body_cam = calibration.T_cam0_imu.value_or(Pose()).inverse();
  const std::optional<Estimate> there = estimate_between(hindsight.smoothed, place.timestamp_ns);
  if (!there || !place.position) return std::nullopt;
  const Vector3d spot = there->R_enu_body * T_body_cam.translation -
                        calibration.camera_height_m.value_or(kRoadPhoto.usual_height_m) * Vector3d::UnitZ();
  const bool looks_ahead =
      (there->R_enu_body * T_body_cam.rotation * Vector3d::UnitZ()).head<2>().dot(place.direction) > 0;
  auto frame = std::ranges::lower_bound(source.frames, place.timestamp_ns - calibration.time_shift_ns, {},
                                        &FrameEntry::timestamp_ns) -
               source.frames.begin();
  for (const int step = looks_ahead ? -1 : 1; (frame += step) >= 0 && frame < std::ssize(source.frames);) {
    const std::optional<Estimate> row =
        estimate_between(hindsight.smoothed, source.frames[frame].timestamp_ns + calibration.time_shift_ns);
    if (!row) break;
    const Vector3d offset = enu_offset(place.position.value(), row->position.value());
    if (offset.norm() > kRoadPhoto.farthest_m) break;
    if (offset.norm() >= kRoadPhoto.before_m)
      return Viewpoint{static_cast<std::size_t>(frame), Pose{row->R_enu_body, offset - spot} * T_body_cam};
  }
  return std::nullopt;
}

void draw_ring(Image& image, const Camera& camera, const Pose& T_cam_spot, const Vector2d& ahead) {
  constexpr std::array<std::uint8_t, 3> kYellow{255, 214, 10};
  const int half = 1 + image.width / 700;
  const int dots = 2 * image.width;
  for (int i = 0; i < dots; ++i) {
    const Vector2d unit = unit_at(2 * kPi * i / dots);
    const Vector2d at =
        kRoadPhoto.ring_along_m * unit.x() * ahead + kRoadPhoto.ring_across_m * unit.y() * left_of(ahead);
    const std::optional<Vector2d> pixel = project(camera, T_cam_spot * Vector3d(at.x(), at.y(), 0));
    if (!pixel || pixel->minCoeff() < half || pixel->x() >= image.width - half ||
        pixel->y() >= image.height - half)
      continue;
    for (int y = static_cast<int>(pixel->y()) - half; y <= static_cast<int>(pixel->y()) + half; ++y) {
      for (int x = static_cast<int>(pixel->x()) - half; x <= static_cast<int>(pixel->x()) + half; ++x)
        std::ranges::copy(kYellow, image.pixels.begin() + 3 * (y * image.width + x));
    }
  }
}

Image made_small(const Image& image) {
  const int factor = 1 + (std::max(image.width, image.height) - 1) / kRoadPhoto.longest_side_px;
  Image small{image.width / factor, image.height / factor, {}, image.channels};
  for (int y = 0; y < small.height; ++y) {
    for (int x = 0; x < small.width * image.channels; ++x) {
      int sum = 0;
      for (int i = 0; i < factor * factor; ++i)
        sum +=
            image
                .pixels[((y * factor + i / factor) * image.width + x / image.channels * factor + i % factor) *
                            image.channels +
                        x % image.channels];
      small.pixels.push_back(static_cast<std::uint8_t>(sum / (factor * factor)));
    }
  }
  return small;
}

void photograph(RoadPlace& place, const FrameSource& source, const Hindsight& hindsight) {
  const std::optional<Viewpoint> view = viewpoint_of(place, source, hindsight);
  if (!view) return;
  Image image = Image::for_colour();
  try {
    source.read(view->frame, image);
  } catch (const InputError&) {
    return;  // The run has already warned of that frame.
  }
  draw_ring(image, hindsight.calibration.cameras[0], view->T_spot_cam.inverse(), place.direction);
  image = made_small(image);
  image.turn(turns_to_upright(view->T_spot_cam.rotation));
  place.photo = fmt::format("{}/{}.jpg", kRoadPhotos, place.timestamp_ns);
  place.jpeg = encode_jpeg(image, kRoadPhoto.quality);
}

std::vector<RoughnessPiece*> roughest_of(std::vector<RoughnessPiece>& pieces) {
  std::vector<RoughnessPiece*> roughest;
  for (auto piece = pieces.begin(); piece != pieces.end(); ++piece) {
    if (piece->roughness >= kRoughnessClasses[1] &&
        piece == std::ranges::max_element(piece - std::min(kRoadPhoto.rough_apart, piece - pieces.begin()),
                                          piece + std::min(kRoadPhoto.rough_apart, pieces.end() - piece), {},
                                          &RoughnessPiece::roughness))
      roughest.push_back(&*piece);
  }
  std::ranges::stable_sort(roughest, std::greater<>(), &RoughnessPiece::roughness);
  roughest.resize(std::min(roughest.size(), kRoadPhoto.rough_pieces));
  return roughest;
}

}  // namespace

void add_road_photos(RoadCondition& condition, const Recording& recording, const Hindsight& hindsight,
                     const PrivacyZones& zones) {
  if (recording.cameras.empty()) return;
  std::vector<RoadPlace*> places;
  places.reserve(condition.bumps.size());
  for (Bump& bump : condition.bumps) places.push_back(&bump.place);
  for (RoughnessPiece* piece : roughest_of(condition.pieces)) places.push_back(&piece->middle);
  // A photo is taken from some car lengths before its spot.
  constexpr double kZoneMarginM = 50;
  std::erase_if(places, [&](const RoadPlace* place) {
    return !zones.empty() && (!place->position || is_private(zones, *place->position, kZoneMarginM));
  });
  // In the order of time, since a video is decoded forwards.
  std::ranges::stable_sort(places, {}, &RoadPlace::timestamp_ns);
  for (RoadPlace* place : places) photograph(*place, recording.cameras[0], hindsight);
}

std::vector<const RoadPlace*> photographed(const RoadCondition& condition) {
  std::vector<const RoadPlace*> places;
  for (const Bump& bump : condition.bumps) {
    if (!bump.place.photo.empty()) places.push_back(&bump.place);
  }
  for (const RoughnessPiece& piece : condition.pieces) {
    if (!piece.middle.photo.empty()) places.push_back(&piece.middle);
  }
  return places;
}

}  // namespace wayfix
