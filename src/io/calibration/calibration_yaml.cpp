#include "io/calibration/calibration_yaml.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/geometry/rotation.hpp"
#include "core/localizer/validation.hpp"
#include "io/calibration/lens_fit.hpp"
#include "io/support/text.hpp"
#include "io/support/yaml_file.hpp"

namespace wayfix {
namespace {

constexpr int kCalibrationFormat = 1;

int pixel_count(double side) {
  return static_cast<int>(std::clamp(side, 0.0, 1e6));
}

void read_distortion(const YamlFile& yaml, const YAML::Node& node, const YAML::Node& coefficients,
                     Camera& camera) {
  const YAML::Node named = YamlFile::find(node, {"distortion_model"});
  const YAML::Node fisheye = YamlFile::find(node, {"fisheye_model"});
  const std::string model = named                                  ? named.Scalar()
                            : fisheye && yaml.number(fisheye) != 0 ? "fisheye"
                            : coefficients                         ? "radtan"
                                                                   : "none";
  if (model == "none") return;
  if (model == "equidistant" || model == "fisheye") {
    camera.distortion = Distortion::kEquidistant;
  } else if (model != "radtan" && model != "radial-tangential" && model != "plumb_bob" &&
             model != "rational_polynomial") {
    yaml.fail(named, "the distortion model " + excerpt(model) + " is not supported",
              "Use radtan or equidistant");
  }
  const std::vector<double> values =
      yaml.numbers(coefficients ? coefficients : yaml.child(node, "distortion_coeffs"), 4, 14);
  if (!set_distortion(camera, values))
    yaml.fail(coefficients, "this lens has more distortion terms than wayfix can hold or fit",
              "Calibrate with the plain or the fisheye model");
}

// As Kalibr and EuRoC write one.
Camera listed_camera(const YamlFile& yaml, const YAML::Node& node) {
  const YAML::Node intrinsics = yaml.child(node, "intrinsics");
  if (node["camera_model"] && node["camera_model"].Scalar() != "pinhole") {
    yaml.fail(node["camera_model"],
              "the camera model " + excerpt(node["camera_model"].Scalar()) + " is not supported",
              "Calibrate as pinhole-radtan or pinhole-equi");
  }
  const std::vector<double> k = yaml.numbers(intrinsics, 4, 4);
  const std::vector<double> size = yaml.numbers(yaml.child(node, "resolution"), 2, 2);
  Camera camera{pixel_count(size[0]), pixel_count(size[1]), k[0], k[1], k[2], k[3]};
  read_distortion(yaml, node, YamlFile::find(node, {"distortion_coeffs", "distortion_coefficients"}), camera);
  return camera;
}

// As OpenCV and ROS write one.
Camera matrix_camera(const YamlFile& yaml, const YAML::Node& matrix, const YAML::Node& coefficients) {
  const auto side = [&](std::initializer_list<const char*> keys) {
    const YAML::Node node = YamlFile::find(yaml.root(), keys);
    return node ? pixel_count(yaml.number(node)) : 0;
  };
  const std::vector<double> k = yaml.numbers(matrix, 9, 9);
  Camera camera{side({"image_width", "width"}), side({"image_height", "height"}), k[0], k[4], k[2], k[5]};
  read_distortion(yaml, yaml.root(), coefficients, camera);
  return camera;
}

// A bench's figures are the best that an IMU does; in a car it does no better than the defaults.
void read_imu_noise(const YamlFile& yaml, const YAML::Node& imu, ImuNoise& noise) {
  for (const auto& [key, value] : {std::pair("gyroscope_noise_density", &noise.gyro_rad_s_sqrt_hz),
                                   std::pair("accelerometer_noise_density", &noise.accel_m_s2_sqrt_hz),
                                   std::pair("gyroscope_random_walk", &noise.gyro_walk_rad_s),
                                   std::pair("accelerometer_random_walk", &noise.accel_walk_m_s2)}) {
    if (YamlFile::find(imu, {key})) *value = std::max(*value, yaml.number(imu[key]));
  }
}

// OpenVINS states its inverse.
std::optional<Pose> stated_T_cam_imu(const YamlFile& yaml, const YAML::Node& camera) {
  if (camera["T_cam_imu"]) return yaml.pose(camera["T_cam_imu"]);
  return camera["T_imu_cam"] ? std::optional(yaml.pose(camera["T_imu_cam"]).inverse()) : std::nullopt;
}

Calibration kalibr_chain(const YamlFile& yaml) {
  const YAML::Node& root = yaml.root();
  if (root["wayfix_format"] && yaml.number(root["wayfix_format"]) > kCalibrationFormat)
    yaml.fail(root["wayfix_format"], "a newer wayfix wrote this file", "Update wayfix");
  Calibration calibration;
  if (const YAML::Node cam0 = root["cam0"]) {
    calibration.cameras.push_back(listed_camera(yaml, cam0));
    calibration.T_cam0_imu = stated_T_cam_imu(yaml, cam0);
    if (cam0["camera_height"]) calibration.camera_height_m = yaml.number(cam0["camera_height"]);
    calibration.lens_is_guess = cam0["lens_is_guess"] && lower_case(cam0["lens_is_guess"].Scalar()) == "true";
    if (cam0["readout_time"]) calibration.readout_s = yaml.number(cam0["readout_time"]);
    if (const YAML::Node shift = cam0["timeshift_cam_imu"]) {
      if (std::abs(yaml.number(shift)) > 4e9)
        yaml.fail(shift, "the time shift is out of range", "Give it in seconds");
      calibration.time_shift_ns = to_nanoseconds(yaml.number(shift));
    }
  }
  if (const YAML::Node cam1 = root["cam1"]) {
    calibration.cameras.push_back(listed_camera(yaml, cam1));
    const std::optional<Pose> T_cam1_imu = stated_T_cam_imu(yaml, cam1);
    calibration.T_cam1_cam0 = !cam1["T_cn_cnm1"] && T_cam1_imu && calibration.T_cam0_imu
                                  ? *T_cam1_imu * calibration.T_cam0_imu->inverse()
                                  : yaml.pose(yaml.child(cam1, "T_cn_cnm1"));
  }
  read_imu_noise(yaml, YamlFile::find(root, {"imu0"}), calibration.imu_noise);
  return calibration;
}

Calibration opencv_or_ros(const YamlFile& yaml) {
  const auto find = [&](std::initializer_list<const char*> keys) {
    return YamlFile::find(yaml.root(), keys);
  };
  const YAML::Node first = find({"camera_matrix", "cameraMatrix", "K", "k", "M1", "K1", "mtx"});
  if (!first)
    yaml.fail(yaml.root(), "there is no cam0 and no camera_matrix",
              "Give Kalibr's camera chain, OpenCV's YAML or ROS's camera_info");
  Calibration calibration;
  calibration.cameras.push_back(matrix_camera(
      yaml, first,
      find({"distortion_coefficients", "distCoeffs", "dist_coeffs", "dist_coeff", "D", "d", "D1", "dist"})));
  if (const YAML::Node second = find({"M2", "K2"})) {
    calibration.cameras.push_back(matrix_camera(yaml, second, find({"D2"})));
    const YAML::Node rotation = yaml.child(yaml.root(), "R");
    calibration.T_cam1_cam0 = {
        yaml.rotation(rotation, Matrix3d(yaml.numbers(rotation, 9, 9).data()).transpose()),
        Vector3d(yaml.numbers(yaml.child(yaml.root(), "T"), 3, 3).data())};
  }
  return calibration;
}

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

bool set_distortion(Camera& camera, std::vector<double> terms) {
  constexpr std::size_t kRationalTerms = 8;
  while (!terms.empty() && terms.back() == 0) terms.pop_back();
  const bool is_fisheye = camera.distortion == Distortion::kEquidistant;
  if (terms.size() <= (is_fisheye ? 4 : camera.coefficients.size())) {
    std::copy(terms.begin(), terms.end(), camera.coefficients.begin());
    return true;
  }
  if (is_fisheye || terms.size() > kRationalTerms) return false;
  std::array<double, kRationalTerms> rational{};
  std::copy(terms.begin(), terms.end(), rational.begin());
  const std::optional<Camera> fitted = fitted_lens(camera, rational_lens(rational));
  camera = fitted.value_or(camera);
  return fitted.has_value();
}

void check_calibration(const Calibration& calibration, const Path& file) {
  try {
    check_options({calibration});
  } catch (const std::invalid_argument& error) {
    throw InputError(file, 0, error.what(), "Correct the calibration");
  }
}

Calibration read_calibration(const Path& file) {
  const YamlFile yaml(file);
  if (YamlFile::find(yaml.root(), {"T_BS"})) return read_sensor_yamls({file}, {});
  const bool is_chain = YamlFile::find(yaml.root(), {"cam0", "imu0"}).IsDefined();
  Calibration calibration = is_chain ? kalibr_chain(yaml) : opencv_or_ros(yaml);
  if (is_chain || calibration.cameras[0].width > 0) check_calibration(calibration, file);
  return calibration;
}

Calibration read_sensor_yamls(const std::vector<Path>& cameras, const Path& imu) {
  Calibration calibration;
  Pose T_body_imu;
  if (std::filesystem::exists(imu)) {
    const YamlFile yaml(imu);
    if (const YAML::Node pose = YamlFile::find(yaml.root(), {"T_BS"})) T_body_imu = yaml.pose(pose);
    read_imu_noise(yaml, yaml.root(), calibration.imu_noise);
  }
  for (const Path& file : cameras) {
    const YamlFile yaml(file);
    calibration.cameras.push_back(listed_camera(yaml, yaml.root()));
    const Pose T_cam_imu = yaml.pose(yaml.child(yaml.root(), "T_BS")).inverse() * T_body_imu;
    if (calibration.T_cam0_imu) {
      calibration.T_cam1_cam0 = T_cam_imu * calibration.T_cam0_imu->inverse();
    } else {
      calibration.T_cam0_imu = T_cam_imu;
    }
    check_calibration(calibration, file);
  }
  return calibration;
}

std::string calibration_yaml(const Calibration& calibration) {
  std::string text = fmt::format("wayfix_format: {}\n", kCalibrationFormat);
  if (!calibration.cameras.empty()) {
    text += camera_yaml("cam0", calibration.cameras[0]);
    if (calibration.lens_is_guess) text += "  lens_is_guess: true\n";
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
