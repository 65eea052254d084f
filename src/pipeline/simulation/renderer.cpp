#include "pipeline/simulation/renderer.hpp"

#include <algorithm>
#include <array>
#include <bit>

#include "core/geometry/camera_model.hpp"
#include "pipeline/simulation/random.hpp"

namespace wayfix {
namespace {

constexpr double kNearestM = 0.1;

constexpr float kTexelsPerMetre = Texture::kSize / Texture::kTextureM;

// A surface, ready to be cut by the rows that may see it.
struct Visible {
  const Surface* surface;
  /// Rows: the normal, and the duals of the two sides.
  Matrix3d duals;
  int top = 0;
  int bottom = 0;
};

// Along a row, the inverse depth w and the products a * w and b * w are each linear in x.
struct Span {
  const Surface* surface = nullptr;
  Eigen::Matrix<float, 3, 2> lines;
  /// The texture coordinates times w.
  Eigen::Matrix2f texture;
  float level = 0;
};

float rough_log2(float value) {
  return static_cast<float>(std::bit_cast<std::int32_t>(value)) * 0x1p-23F - 126.94F;
}

std::optional<Visible> cull(const Surface& surface, const Pose& T_cam_world, const Camera& camera) {
  constexpr double kShutterMarginPx = 12;
  const std::array<Vector3d, 4> corners{T_cam_world * surface.corner,
                                        T_cam_world * (surface.corner + surface.side_a),
                                        T_cam_world * (surface.corner + surface.side_a + surface.side_b),
                                        T_cam_world * (surface.corner + surface.side_b)};
  Eigen::AlignedBox2d box;
  const auto include = [&](const Vector3d& p) {
    box.extend(Vector2d(camera.fx * p.x() / p.z() + camera.cx, camera.fy * p.y() / p.z() + camera.cy));
  };
  for (int i = 0; i < 4; ++i) {
    const Vector3d& a = corners[i];
    const Vector3d& b = corners[(i + 1) % 4];
    if (a.z() > kNearestM) include(a);
    if ((a.z() > kNearestM) != (b.z() > kNearestM))
      include(a + (b - a) * (kNearestM - a.z()) / (b.z() - a.z()));
  }
  const Vector2d margin = Vector2d::Constant(kShutterMarginPx);
  if (box.isEmpty() ||
      !box.intersects(Eigen::AlignedBox2d(-margin, Vector2d(camera.width, camera.height) + margin)))
    return std::nullopt;
  Matrix3d axes;
  axes << surface.side_a.cross(surface.side_b).normalized(), surface.side_a, surface.side_b;
  const auto row = [&](double y) { return static_cast<int>(std::clamp<double>(y, 0, camera.height - 1)); };
  return Visible{&surface, axes.inverse(), row(box.min().y() - kShutterMarginPx),
                 row(box.max().y() + kShutterMarginPx)};
}

class RowPainter {
 public:
  explicit RowPainter(const Camera& camera)
      : camera_(camera), nearest_(camera.width), owners_(camera.width) {}

  void begin() {
    spans_.clear();
    std::fill(nearest_.begin(), nearest_.end(), 0.0F);
  }

  // `rays` has the world's direction through the row's first pixel, and its change per pixel.
  void add(const Visible& visible, const Vector3d& eye, const Eigen::Matrix<double, 3, 2>& rays) {
    const Surface& surface = *visible.surface;
    const Vector3d local_eye = visible.duals * (eye - surface.corner);
    if (std::abs(local_eye.x()) < 1e-6) return;
    Eigen::Matrix<double, 3, 2> lines = visible.duals * rays;
    lines.row(0) /= -local_eye.x();
    lines.bottomRows<2>() += local_eye.tail<2>() * lines.row(0);

    double first = 0;
    double last = camera_.width - 1;
    const auto keep_positive = [&](const Eigen::RowVector2d& line) {
      if (line[1] > 0) first = std::max(first, -line[0] / line[1]);
      if (line[1] < 0) last = std::min(last, -line[0] / line[1]);
      if (line[1] == 0 && line[0] < 0) last = -1;
    };
    keep_positive(lines.row(1));
    keep_positive(lines.row(2));
    keep_positive(lines.row(0) - lines.row(1) -
                  (surface.shape == Surface::Shape::kTriangle ? 1 : 0) * lines.row(2));
    keep_positive(lines.row(0) - lines.row(2));
    if (first > last) return;

    Eigen::Matrix<double, 2, 3> texture;
    texture << surface.texture.col(2).unaryExpr([](double m) { return std::fmod(m, Texture::kTextureM); }),
        surface.texture.leftCols<2>();
    // A pixel covers depth / f across, and that over the cosine along; the level lies between the two.
    const double density = kTexelsPerMetre * surface.texture.col(0).norm() / surface.side_a.norm();
    spans_.push_back(
        {&surface, lines.cast<float>(), (kTexelsPerMetre * texture * lines).cast<float>(),
         static_cast<float>(std::log2(density / camera_.fx) - 0.6 * std::log2(std::abs(local_eye.x())))});
    claim(static_cast<int>(std::ceil(first)), static_cast<int>(last));
  }

  void paint(const std::vector<Texture>& textures, float sky, float* row) const {
    for (int x = 0; x < camera_.width; ++x) {
      const float w = nearest_[x];
      if (w <= 0) {
        row[x] = sky;
        continue;
      }
      const Span& span = spans_[owners_[x]];
      const Eigen::Vector2f at = (span.texture.col(0) + span.texture.col(1) * static_cast<float>(x)) / w;
      const float level = std::clamp(span.level - 1.6F * rough_log2(w), 0.0F, Texture::kLevels - 2.0F);
      row[x] = static_cast<float>(span.surface->light) *
               textures[static_cast<int>(span.surface->material)].at(at.x(), at.y(), level);
    }
  }

 private:
  void claim(int first, int last) {
    const Span& span = spans_.back();
    const int index = static_cast<int>(spans_.size()) - 1;
    const bool is_round = span.surface->shape == Surface::Shape::kEllipse;
    for (int x = first; x <= last; ++x) {
      const float w = span.lines(0, 0) + span.lines(0, 1) * static_cast<float>(x);
      if (w <= nearest_[x]) continue;
      if (is_round && (span.lines.bottomRows<2>() * Eigen::Vector2f(1, x) - Eigen::Vector2f::Constant(w / 2))
                              .squaredNorm() > w * w / 4)
        continue;
      nearest_[x] = w;
      owners_[x] = index;
    }
  }

  const Camera& camera_;
  std::vector<Span> spans_;
  std::vector<float> nearest_;
  std::vector<int> owners_;
};

Camera canvas_for(Camera camera) {
  const Vector2d corner = to_ray(camera, Vector2d::Zero()).value_or(Vector2d::Zero());
  const int columns = std::max(0, static_cast<int>(-corner.x() * camera.fx - camera.cx));
  const int rows = std::max(0, static_cast<int>(-corner.y() * camera.fy - camera.cy));
  return {camera.width + 2 * columns, camera.height + 2 * rows, camera.fx, camera.fy,
          camera.cx + columns,        camera.cy + rows};
}

}  // namespace

Renderer::Renderer(const Camera& camera) : lens_(camera), camera_(canvas_for(camera)) {
  constexpr double kSensorNoise = 2;
  for (int material = 0; material < kMaterials; ++material)
    textures_.emplace_back(static_cast<Material>(material));
  Random random(0, 5);
  for (int y = 0; y < camera.height; ++y) {
    for (int x = 0; x < camera.width; ++x) {
      const Vector2d ray = to_ray(camera, Vector2d(x, y)).value_or(Vector2d::Zero());
      sources_.emplace_back(camera.fx * ray.x() + camera_.cx, camera.fy * ray.y() + camera_.cy);
      for (int i = 0; i < 2; ++i) noise_.push_back(static_cast<float>(random.normal(kSensorNoise)));
    }
  }
}

std::vector<float> Renderer::draw(const std::vector<Surface>& surfaces, const Exposure& exposure) const {
  const Pose middle = interpolate(exposure.T_world_top, exposure.T_world_bottom, 0.5);
  const Pose T_cam_world = middle.inverse();
  std::vector<Visible> visible;
  for (const Surface& surface : surfaces) {
    if (const auto found = cull(surface, T_cam_world, camera_)) visible.push_back(*found);
  }
  std::vector<float> picture(static_cast<std::size_t>(camera_.width) * camera_.height);
  RowPainter painter(camera_);
  for (int y = 0; y < camera_.height; ++y) {
    const Pose pose = interpolate(exposure.T_world_top, exposure.T_world_bottom, (y + 0.5) / camera_.height);
    Eigen::Matrix<double, 3, 2> own_rays;
    own_rays << -camera_.cx / camera_.fx, 1 / camera_.fx, (y - camera_.cy) / camera_.fy, 0, 1, 0;
    const Eigen::Matrix<double, 3, 2> rays = pose.rotation.toRotationMatrix() * own_rays;
    painter.begin();
    for (const Visible& one : visible) {
      if (y < one.top || y > one.bottom) continue;
      if (one.surface->rides) {
        painter.add(one, middle.translation, middle.rotation.toRotationMatrix() * own_rays);
      } else {
        painter.add(one, pose.translation, rays);
      }
    }
    painter.paint(textures_, exposure.sky, &picture[static_cast<std::size_t>(y) * camera_.width]);
  }
  return picture;
}

Image Renderer::render(const std::vector<Surface>& surfaces, const Exposure& exposure) const {
  return expose(draw(surfaces, exposure), exposure);
}

Image Renderer::expose(const std::vector<float>& picture, const Exposure& exposure) const {
  const int width = camera_.width;
  const Eigen::Vector2f limit(static_cast<float>(width) - 1.01F, static_cast<float>(camera_.height) - 1.01F);
  const auto sample = [&](const Eigen::Vector2f& place) {
    const float x = std::clamp(place.x(), 0.0F, limit.x());
    const float y = std::clamp(place.y(), 0.0F, limit.y());
    const float* at = &picture[static_cast<int>(y) * width + static_cast<int>(x)];
    const float u = x - static_cast<float>(static_cast<int>(x));
    const float v = y - static_cast<float>(static_cast<int>(y));
    return (at[0] + (at[1] - at[0]) * u) * (1 - v) + (at[width] + (at[width + 1] - at[width]) * u) * v;
  };
  // Two samples, set apart by the lens's softness and the motion.
  const Eigen::Vector2f apart =
      (exposure.blur_px.cwiseAbs() / 4 + Vector2d::Constant(0.3)).cwiseMin(1.5).cast<float>();
  const float* noise = &noise_[Random(exposure.noise_seed, 6).bits() % sources_.size()];
  const auto half_gain = static_cast<float>(exposure.gain / 2);
  const Eigen::Vector2f centre(camera_.cx, camera_.cy);
  const auto smear_per_px = static_cast<float>(exposure.smear / camera_.fy / 3);
  const auto reflection = static_cast<float>(exposure.reflection);
  Image image{lens_.width, lens_.height, std::vector<std::uint8_t>(sources_.size())};
  for (std::size_t i = 0; i < sources_.size(); ++i) {
    const Eigen::Vector2f& at = sources_[i];
    float light = half_gain * (sample(at + apart) + sample(at - apart));
    if (const float below_px = at.y() - centre.y(); below_px > 0 && (smear_per_px > 0 || reflection > 0)) {
      constexpr float kSlatsPerPx = 0.35F;
      const Eigen::Vector2f along = (at - centre) * below_px * smear_per_px;
      light = (light + 2 * half_gain * (sample(at + along) + sample(at - along))) / 3 +
              reflection * std::max(0.0F, std::sin(below_px * kSlatsPerPx));
    }
    image.pixels[i] = static_cast<std::uint8_t>(std::clamp(light + noise[i] + 0.5F, 0.0F, 255.0F));
  }
  return image;
}

}  // namespace wayfix
