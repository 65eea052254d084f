#include "formats/calibration_yaml.hpp"

#include <fmt/format.h>
#include <yaml-cpp/yaml.h>

#include "formats/text.hpp"
#include "geometry/rotation.hpp"
#include "localizer/validation.hpp"

namespace wayfix {
namespace {

constexpr int kCalibrationFormat = 1;

class KalibrReader {
 public:
  explicit KalibrReader(const Path& file) : file_(file) {}

  [[nodiscard]] Calibration read(const YAML::Node& root) const {
    if (!root.IsMap() || (!root["cam0"] && !root["imu0"]))
      fail(root, "there is no cam0", "Give Kalibr's camera chain");
    if (root["wayfix_format"] && number(root["wayfix_format"]) > kCalibrationFormat) {
      fail(root["wayfix_format"], "a newer wayfix wrote this file", "Update wayfix");
    }
    Calibration calibration;
    if (const YAML::Node cam0 = root["cam0"]) {
      calibration.cameras.push_back(camera(cam0));
      if (cam0["T_cam_imu"]) calibration.T_cam0_imu = pose(cam0["T_cam_imu"]);
      if (cam0["camera_height"]) calibration.camera_height_m = number(cam0["camera_height"]);
      if (cam0["readout_time"]) calibration.readout_s = number(cam0["readout_time"]);
      if (const YAML::Node shift = cam0["timeshift_cam_imu"]) {
        if (std::abs(number(shift)) > 4e9)
          fail(shift, "the time shift is out of range", "Give it in seconds");
        calibration.time_shift_ns = to_nanoseconds(number(shift));
      }
    }
    if (const YAML::Node cam1 = root["cam1"]) {
      calibration.cameras.push_back(camera(cam1));
      calibration.T_cam1_cam0 = !cam1["T_cn_cnm1"] && cam1["T_cam_imu"] && calibration.T_cam0_imu
                                    ? pose(cam1["T_cam_imu"]) * calibration.T_cam0_imu->inverse()
                                    : pose(child(cam1, "T_cn_cnm1"));
    }
    if (const YAML::Node imu = root["imu0"]; imu && imu.IsMap()) {
      // A bench's figures are the best that an IMU does; in a car it does no better than the defaults.
      ImuNoise& noise = calibration.imu_noise;
      for (const auto& [key, value] : {std::pair("gyroscope_noise_density", &noise.gyro_rad_s_sqrt_hz),
                                       std::pair("accelerometer_noise_density", &noise.accel_m_s2_sqrt_hz),
                                       std::pair("gyroscope_random_walk", &noise.gyro_walk_rad_s),
                                       std::pair("accelerometer_random_walk", &noise.accel_walk_m_s2)}) {
        if (imu[key]) *value = std::max(*value, number(imu[key]));
      }
    }
    return calibration;
  }

 private:
  [[noreturn]] void fail(const YAML::Node& node, const std::string& cause, const std::string& remedy) const {
    throw InputError(file_, node.Mark().line + 1, cause, remedy);
  }

  [[nodiscard]] YAML::Node child(const YAML::Node& node, const std::string& key) const {
    if (!node.IsMap() || !node[key])
      fail(node, key + " is missing", "Add it as Kalibr writes it; the file may be truncated");
    return node[key];
  }

  [[nodiscard]] double number(const YAML::Node& node) const {
    const std::optional<double> value = node.IsScalar() ? parse_number(node.Scalar()) : std::nullopt;
    if (!value)
      fail(node, (node.IsScalar() ? excerpt(node.Scalar()) : "this") + " is not a finite number",
           "Correct it");
    return *value;
  }

  [[nodiscard]] std::vector<double> numbers(const YAML::Node& node, std::size_t fewest,
                                            std::size_t most) const {
    if (!node.IsSequence() || node.size() < fewest || node.size() > most) {
      fail(node,
           fmt::format("a list of {}{} numbers is needed here", fewest,
                       most > fewest ? fmt::format(" or {}", most) : ""),
           "Correct it");
    }
    std::vector<double> values;
    for (const YAML::Node& item : node) values.push_back(number(item));
    return values;
  }

  [[nodiscard]] Pose pose(const YAML::Node& node) const {
    if (!node.IsSequence() || node.size() != 4) fail(node, "a matrix of 4 rows is needed here", "Correct it");
    Eigen::Matrix4d matrix;
    for (int row = 0; row < 4; ++row) matrix.row(row) = Eigen::Vector4d(numbers(node[row], 4, 4).data());
    const Matrix3d rotation = matrix.topLeftCorner<3, 3>();
    if (!(rotation * rotation.transpose()).isIdentity(0.01) || rotation.determinant() < 0) {
      fail(node, "the matrix is not a rotation and a translation",
           "Check it for a wrong sign or a swapped row");
    }
    return {best_rotation(rotation), matrix.topRightCorner<3, 1>()};
  }

  [[nodiscard]] Camera camera(const YAML::Node& node) const {
    const YAML::Node intrinsics = child(node, "intrinsics");
    if (node["camera_model"] && node["camera_model"].Scalar() != "pinhole") {
      fail(node["camera_model"],
           "the camera model " + excerpt(node["camera_model"].Scalar()) + " is not supported",
           "Calibrate as pinhole-radtan or pinhole-equi");
    }
    const std::vector<double> k = numbers(intrinsics, 4, 4);
    const std::vector<double> size = numbers(child(node, "resolution"), 2, 2);
    const auto pixels = [](double side) { return static_cast<int>(std::clamp(side, 0.0, 1e6)); };
    Camera camera{pixels(size[0]), pixels(size[1]), k[0], k[1], k[2], k[3]};
    const std::string model = node["distortion_model"]    ? node["distortion_model"].Scalar()
                              : node["distortion_coeffs"] ? "radtan"
                                                          : "none";
    if (model == "none") return camera;
    if (model != "radtan" && model != "equidistant") {
      fail(node["distortion_model"], "the distortion model " + excerpt(model) + " is not supported",
           "Use radtan or equidistant");
    }
    if (model == "equidistant") camera.distortion = Distortion::kEquidistant;
    const std::vector<double> coefficients =
        numbers(child(node, "distortion_coeffs"), 4, model == "radtan" ? 5 : 4);
    std::copy(coefficients.begin(), coefficients.end(), camera.coefficients.begin());
    return camera;
  }

  const Path& file_;
};

std::string matrix_yaml(const char* key, const Pose& pose) {
  const Matrix3d r = pose.rotation.toRotationMatrix();
  std::string text = fmt::format("  {}:\n", key);
  for (int i = 0; i < 3; ++i)
    text +=
        fmt::format("  - [{:.9f}, {:.9f}, {:.9f}, {:.9f}]\n", r(i, 0), r(i, 1), r(i, 2), pose.translation[i]);
  return text + "  - [0.0, 0.0, 0.0, 1.0]\n";
}

std::string camera_yaml(const char* key, const Camera& camera) {
  const auto& k = camera.coefficients;
  return fmt::format(
      "{}:\n  camera_model: pinhole\n  intrinsics: [{:.6f}, {:.6f}, {:.6f}, {:.6f}]\n  distortion_model: {}\n"
      "  distortion_coeffs: [{:.9f}]\n  resolution: [{}, {}]\n",
      key, camera.fx, camera.fy, camera.cx, camera.cy,
      camera.distortion == Distortion::kEquidistant ? "equidistant" : "radtan",
      fmt::join(k.begin(), k[4] == 0 ? k.end() - 1 : k.end(), ", "), camera.width, camera.height);
}

}  // namespace

Calibration read_calibration(const Path& file) {
  try {
    LocalizerOptions options;
    options.calibration = KalibrReader(file).read(YAML::Load(read_text(file)));
    check_options(options);
    return options.calibration;
  } catch (const YAML::Exception& error) {
    throw InputError(file, error.mark.line + 1, "this is not valid YAML: " + error.msg,
                     "Correct it; the file may be truncated");
  } catch (const std::invalid_argument& error) {
    throw InputError(file, 0, error.what(), "Correct the calibration");
  }
}

std::string calibration_yaml(const Calibration& calibration) {
  std::string text = fmt::format("wayfix_format: {}\n", kCalibrationFormat);
  if (!calibration.cameras.empty()) {
    text += camera_yaml("cam0", calibration.cameras[0]);
    if (calibration.T_cam0_imu) text += matrix_yaml("T_cam_imu", *calibration.T_cam0_imu);
    text += fmt::format("  timeshift_cam_imu: {:.6f}\n  readout_time: {:.6f}\n",
                        to_seconds(calibration.time_shift_ns), calibration.readout_s);
    if (calibration.camera_height_m)
      text += fmt::format("  camera_height: {:.3f}\n", *calibration.camera_height_m);
  }
  if (calibration.cameras.size() > 1)
    text += camera_yaml("cam1", calibration.cameras[1]) + matrix_yaml("T_cn_cnm1", calibration.T_cam1_cam0);
  const ImuNoise& noise = calibration.imu_noise;
  return text + fmt::format(
                    "imu0:\n  gyroscope_noise_density: {:e}\n  accelerometer_noise_density: {:e}\n  "
                    "gyroscope_random_walk: {:e}\n"
                    "  accelerometer_random_walk: {:e}\n",
                    noise.gyro_rad_s_sqrt_hz, noise.accel_m_s2_sqrt_hz, noise.gyro_walk_rad_s,
                    noise.accel_walk_m_s2);
}

}  // namespace wayfix
