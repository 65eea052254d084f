#include "pipeline/simulation/panoramas.hpp"

#include <fmt/format.h>
#include "io/support/in_parallel.hpp"
#include "io/video/photo_tagging.hpp"
#include "io/video/photo_tags.hpp"
#include "pipeline/places/panorama.hpp"
#include "pipeline/simulation/random.hpp"

namespace wayfix {
namespace {

constexpr int kFacePx = 660;

// For each pixel of a panorama, the face of a cube that it lies on, and where.
struct CubeLookup {
  Camera camera = camera_from_view(kFacePx, kFacePx, 91);
  std::array<Quaterniond, 6> faces{Quaterniond::Identity(),       exp_rotation({0, kPi / 2, 0}),
                                   exp_rotation({0, kPi, 0}),     exp_rotation({0, -kPi / 2, 0}),
                                   exp_rotation({kPi / 2, 0, 0}), exp_rotation({-kPi / 2, 0, 0})};
  std::vector<std::pair<int, Eigen::Vector2f>> sources;

  CubeLookup() {
    for (int i = 0; i < kPanoramaWidth * kPanoramaWidth / 2; ++i) {
      const Vector3d direction =
          panorama_direction(Eigen::Vector2i(i % kPanoramaWidth, i / kPanoramaWidth).cast<double>(),
                             kPanoramaWidth, kPanoramaWidth / 2);
      for (int face = 0;; ++face) {
        const Vector3d seen = faces[face].conjugate() * direction;
        if (seen.z() + 1e-9 < seen.head<2>().cwiseAbs().maxCoeff()) continue;
        sources.emplace_back(face, to_pixel(camera, seen.hnormalized()).cast<float>());
        break;
      }
    }
  }
};

Image render_panorama(std::vector<Surface> surfaces, const Pose& T_world_cam, const Renderer& renderer,
                      const CubeLookup& cube) {
  constexpr float kGamma = 0.7F;
  // The sun stands elsewhere.
  for (Surface& surface : surfaces)
    surface.light *=
        0.8 + 0.3 * surface.side_a.cross(surface.side_b).normalized().dot(Vector3d(0.8, -0.6, 0));
  std::vector<Image> faces;
  faces.reserve(cube.faces.size());
  for (const Quaterniond& face : cube.faces)
    faces.push_back(renderer.render(surfaces, {T_world_cam * Pose{face}, T_world_cam * Pose{face}}));
  Image panorama{kPanoramaWidth, kPanoramaWidth / 2, {}};
  for (const auto& [face, at] : cube.sources) {
    const std::uint8_t* corner =
        &faces[face].pixels[static_cast<int>(at.y()) * kFacePx + static_cast<int>(at.x())];
    const Eigen::Vector2f part = at - at.array().floor().matrix();
    const float grey = std::lerp(std::lerp<float>(corner[0], corner[1], part.x()),
                                 std::lerp<float>(corner[kFacePx], corner[kFacePx + 1], part.x()), part.y());
    panorama.pixels.push_back(static_cast<std::uint8_t>(255 * std::pow(grey / 255, kGamma)));
  }
  return panorama;
}

}  // namespace

void write_panoramas(const Simulation& simulation, std::uint64_t seed, int threads, OutputFiles& files) {
  constexpr double kEveryM = 10;
  constexpr double kErrorM = 1;
  constexpr double kHeadingErrorDeg = 1.5;
  const Drive& drive = simulation.body().drive;
  const Path folder = files.stage("panoramas");
  std::filesystem::create_directory(folder);
  const CubeLookup cube;
  const Renderer renderer(cube.camera);
  const LocalFrame frame(simulation.route().origin);
  in_parallel(static_cast<std::size_t>(drive.driven_m(drive.duration_s()) / kEveryM) + 3, threads,
              [&](std::size_t i) {
                Random random(seed, 500'000 + i);
                const double at_m = kEveryM * static_cast<double>(i) - 4;
                const Pose lane = drive.lane_at(at_m);
                const double heading_rad = kPi / 2 - angle_of((lane.rotation * Vector3d::UnitX()).head<2>());
                const Pose T_world_cam{
                    camera_attitude(heading_rad, random.normal(0.5 * kDegree), random.normal(0.5 * kDegree)),
                    lane * Vector3d(0, random.uniform(-0.3, 1), 2.3)};
                const PhotoTags tags{
                    std::nullopt,
                    frame.to_geodetic(T_world_cam.translation + random.normal3(kErrorM / std::sqrt(2))), true,
                    kErrorM, heading_rad / kDegree + random.normal(kHeadingErrorDeg)};
                write_file(folder / fmt::format("{:05}.jpg", i),
                           with_photo_tags(encode_jpeg(render_panorama(simulation.street().scenery(at_m),
                                                                       T_world_cam, renderer, cube),
                                                       88),
                                           tags));
              });
}

}  // namespace wayfix
