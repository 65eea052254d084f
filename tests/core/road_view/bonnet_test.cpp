#include <gtest/gtest.h>

#include "core/geometry/camera_model.hpp"
#include "core/road_view/bonnet_finder.hpp"
#include "io/recordings/picture_geometry.hpp"
#include "support/properties.hpp"

namespace wayfix {
namespace {

// A road of fresh noise in each picture, over a darker bonnet from this row on, with noise of its own.
double hidden_share_of(int bonnet_row, double bonnet_noise, bool is_upside_down) {
  constexpr int kWidth = 240;
  constexpr int kHeight = 160;
  Random random(1, 0);
  BonnetFinder finder;
  std::vector<std::uint8_t> pixels;
  for (int picture = 0; picture < 20; ++picture) {
    pixels.clear();
    for (int y = 0; y < kHeight; ++y) {
      for (int x = 0; x < kWidth; ++x) {
        const bool is_bonnet = y >= bonnet_row + square(x - kWidth / 2.0) / 2000;
        pixels.push_back(static_cast<std::uint8_t>(is_bonnet ? 50 + bonnet_noise * random.uniform(-1, 1)
                                                             : 130 + 10 * random.uniform(-1, 1)));
      }
    }
    if (is_upside_down) std::reverse(pixels.begin(), pixels.end());
    Pyramid pyramid;
    pyramid.build({pixels.data(), kWidth, kHeight, kWidth});
    finder.add(pyramid);
  }
  return finder.hidden_share(is_upside_down ? 2 : 0, 0.4);
}

TEST(Bonnet, OneThatMirrorsIsHiddenFromItsTopAndAMatteOneIsLeft) {
  EXPECT_NEAR(hidden_share_of(112, 10, false), 0.31, 0.025);
  EXPECT_NEAR(hidden_share_of(112, 10, true), 0.31, 0.025);
  EXPECT_EQ(hidden_share_of(112, 0, false), 0);
  EXPECT_EQ(hidden_share_of(160, 10, false), 0) << "there is none";
}

TEST(TurnedCamera, SeesEachPointWhereTheTurnedPictureHasIt) {
  for_all([] {
    Camera camera{
        640, 480, any_number(400, 600), any_number(400, 600), any_number(300, 340), any_number(220, 260)};
    camera.coefficients = {any_number(-0.1, 0.1), 0, any_number(-0.01, 0.01), any_number(-0.01, 0.01), 0};
    const Vector3d point = any_vector(0.3) + Vector3d::UnitZ();
    const Vector2d pixel = project(camera, point).value();
    const Vector2d turned_pixel = project(turned(camera, 1), {-point.y(), point.x(), point.z()}).value();
    return (turned_pixel - Vector2d(479 - pixel.y(), pixel.x())).norm() < 1e-6 &&
           std::abs(turned(turned(camera, 1), -1).cx - camera.cx) < 1e-9;
  });
}

}  // namespace
}  // namespace wayfix
