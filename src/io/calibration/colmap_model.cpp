#include "io/calibration/colmap_model.hpp"

#include <algorithm>
#include <array>
#include <utility>
#include "core/localizer/validation.hpp"
#include "io/calibration/calibration_yaml.hpp"
#include "io/calibration/colmap_lenses.hpp"
#include "io/support/bytes.hpp"
#include "io/support/text.hpp"

namespace wayfix {
namespace {

// The fields of one of the three files, in the order that both forms share.
class ColmapFields {
 public:
  ColmapFields(const Path& folder, const std::string& name)
      : is_binary_(std::filesystem::exists(folder / "cameras.bin")),
        file_(folder / (name + (is_binary_ ? ".bin" : ".txt"))),
        bytes_(is_binary_ ? read_bytes(file_) : read_text(file_, 1 << 24)) {
    if (is_binary_) records_ = take<std::uint64_t>();
    if (!is_binary_) lines_ = split_lines(bytes_);
  }

  bool next_record() {
    if (is_binary_) return records_-- > 0;
    while (line_ < lines_.size() && (trimmed(lines_[line_]).empty() || lines_[line_].starts_with('#')))
      ++line_;
    return next_line();
  }

  /// A list follows: how many items of this many fields it has.
  std::uint64_t begin_list(std::size_t fields, bool on_own_line) {
    if (is_binary_) return take<std::uint64_t>();
    if (on_own_line && !next_line()) return 0;
    return (cells_.size() - at_) / fields;
  }

  template <class Number>
  Number take() {
    if (is_binary_ ? at_ + sizeof(Number) > bytes_.size() : at_ == cells_.size()) fail("a record ends early");
    std::optional<Number> value;
    if (is_binary_) {
      value = number_at<Number>(bytes_, std::exchange(at_, at_ + sizeof(Number)));
    } else if constexpr (std::is_integral_v<Number>) {
      value = parse_scaled(cells_[at_++], 0);
    } else {
      value = parse_number(cells_[at_++]);
    }
    if (!value || !std::isfinite(static_cast<double>(*value))) fail("a field is not a finite number");
    return *value;
  }

  /// One cell, or the rest of the line; in the binary form, up to a zero.
  std::string text(bool to_line_end) {
    if (is_binary_ ? bytes_.find('\0', at_) == std::string::npos : at_ == cells_.size())
      fail("a record ends early");
    if (!is_binary_) {
      const std::string_view first = cells_[at_++];
      return {first.begin(), (to_line_end ? cells_.back() : first).end()};
    }
    std::string found = bytes_.c_str() + at_;
    at_ += found.size() + 1;
    return found;
  }

  [[nodiscard]] bool is_binary() const { return is_binary_; }
  [[nodiscard]] const Path& file() const { return file_; }
  [[noreturn]] void fail(
      const std::string& cause,
      const std::string& remedy = "Export the model again; the file may be truncated") const {
    throw InputError(file_, line_, cause, remedy);
  }

 private:
  bool next_line() {
    if (line_ == lines_.size()) return false;
    split_cells(lines_[line_++], ' ', cells_);
    at_ = 0;
    return true;
  }

  bool is_binary_;
  Path file_;
  std::string bytes_;
  std::vector<std::string_view> lines_;
  std::vector<std::string_view> cells_;
  std::size_t line_ = 0;
  std::size_t at_ = 0;
  std::uint64_t records_ = 0;
};

// COLMAP counts pixels from the image's corner, not from the first pixel's centre.
constexpr double kColmapPixelShift = 0.5;

Camera colmap_camera(ColmapFields& fields) {
  constexpr const char* kRemedy = "Undistort the images with colmap image_undistorter, and import that model";
  const std::span<const ColmapLens> lenses = colmap_lenses();
  std::size_t model = 0;
  if (fields.is_binary()) {
    model = fields.take<std::uint32_t>();
  } else {
    const std::string name = fields.text(false);
    while (model < lenses.size() && lenses[model].name != name) ++model;
  }
  if (model >= lenses.size()) fields.fail("this camera model is not supported", kRemedy);
  const ColmapLens& lens = lenses[model];
  Camera camera;
  for (int* side : {&camera.width, &camera.height})
    *side = static_cast<int>(std::min<std::uint64_t>(fields.take<std::uint64_t>(), 1'000'000));
  camera.fx = fields.take<double>();
  camera.fy = lens.focals == 2 ? fields.take<double>() : camera.fx;
  for (double* centre : {&camera.cx, &camera.cy}) *centre = fields.take<double>() - kColmapPixelShift;
  std::vector<double> terms(lens.terms);
  for (double& term : terms) term = fields.take<double>();
  const std::optional<Camera> whole = lens.with_terms(camera, terms);
  if (!whole) fields.fail("this lens is too far from round to be fitted", kRemedy);
  check_calibration({{*whole}}, fields.file());
  return *whole;
}

ColmapImage colmap_image(ColmapFields& fields, const std::map<std::uint32_t, Camera>& cameras) {
  fields.take<std::uint32_t>();
  std::array<double, 7> pose{};
  for (double& value : pose) value = fields.take<double>();
  const Pose T_cam_world{{pose[0], pose[1], pose[2], pose[3]}, {pose[4], pose[5], pose[6]}};
  const auto camera = cameras.find(fields.take<std::uint32_t>());
  if (camera == cameras.end() || !is_valid(PoseSample{0, T_cam_world}))
    fields.fail("an image has no camera, or no rigid pose");
  ColmapImage image{fields.text(true), camera->second,
                    Pose{T_cam_world.rotation.normalized(), T_cam_world.translation}.inverse()};
  for (std::uint64_t count = fields.begin_list(3, true); count > 0; --count) {
    const Eigen::Vector2d pixel{fields.take<double>() - kColmapPixelShift,
                                fields.take<double>() - kColmapPixelShift};
    if (const auto id = fields.take<std::int64_t>(); id >= 0) image.sightings.emplace_back(pixel, id);
  }
  return image;
}

}  // namespace

Path find_colmap_model(const Path& folder) {
  for (const Path& model : {folder, folder / "sparse/0", folder / "sparse", folder / "0"}) {
    if (std::filesystem::exists(model / "cameras.bin") || std::filesystem::exists(model / "cameras.txt"))
      return model;
  }
  throw InputError(folder, 0, "there is no cameras.bin or cameras.txt here or in sparse/0",
                   "Give the folder of a COLMAP model");
}

ColmapModel read_colmap_model(const Path& folder) {
  std::map<std::uint32_t, Camera> cameras;
  for (ColmapFields fields(folder, "cameras"); fields.next_record();) {
    const auto id = fields.take<std::uint32_t>();
    cameras[id] = colmap_camera(fields);
  }
  ColmapModel model;
  for (ColmapFields fields(folder, "images"); fields.next_record();)
    model.images.push_back(colmap_image(fields, cameras));
  std::sort(model.images.begin(), model.images.end(),
            [](const ColmapImage& a, const ColmapImage& b) { return a.name < b.name; });
  // A model of poses alone has an empty list of points.
  std::error_code absent;
  if (std::filesystem::file_size(folder / "points3D.txt", absent) == 0) return model;
  for (ColmapFields fields(folder, "points3D"); fields.next_record();) {
    const auto id = fields.take<std::int64_t>();
    model.points[id] = {fields.take<double>(), fields.take<double>(), fields.take<double>()};
    for (int colour = 0; colour < 3; ++colour) fields.take<std::uint8_t>();
    fields.take<double>();
    for (std::uint64_t count = 2 * fields.begin_list(2, false); count > 0; --count)
      fields.take<std::uint32_t>();
  }
  return model;
}

}  // namespace wayfix
