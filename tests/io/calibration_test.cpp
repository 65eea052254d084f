#include "io/calibration/calibration_yaml.hpp"

#include "core/geometry/rotation.hpp"
#include "support/files.hpp"

namespace wayfix {
namespace {

// Format 1, as released. It must always open.
constexpr const char* kChain = R"(wayfix_format: 1
cam0:
  camera_model: pinhole
  intrinsics: [450, 451, 370, 250]
  distortion_model: radtan
  distortion_coeffs: [-0.28, 0.07, 0.0002, 0.00002, 0.01]
  resolution: [752, 480]
  T_cam_imu:
  - [0, -1, 0, 0.1]
  - [0, 0, -1, 0.2]
  - [1, 0, 0, 0.3]
  - [0, 0, 0, 1]
  timeshift_cam_imu: -0.0125
  readout_time: 0.02
  camera_height: 1.3
cam1:
  intrinsics: [190, 190, 254, 256]
  distortion_model: equidistant
  distortion_coeffs: [0.003, 0.0007, -0.002, 0.0002]
  resolution: [512, 512]
  T_cn_cnm1:
  - [1, 0, 0, -0.11]
  - [0, 1, 0, 0]
  - [0, 0, 1, 0]
  - [0, 0, 0, 1]
imu0:
  gyroscope_noise_density: 0.005
)";

TEST(CalibrationYaml, ReadsACameraChainAndWhatItWrites) {
  Scratch scratch;
  const Calibration first = read_calibration(scratch.write("a.yaml", kChain));
  for (const Calibration& read :
       {first, read_calibration(scratch.write("b.yaml", calibration_yaml(first)))}) {
    ASSERT_EQ(read.cameras.size(), 2);
    EXPECT_EQ(read.cameras[0].fy, 451);
    EXPECT_EQ(read.cameras[0].coefficients[4], 0.01);
    EXPECT_EQ(read.cameras[1].distortion, Distortion::kEquidistant);
    EXPECT_TRUE((read.T_cam0_imu.value() * Vector3d(1, 0, 0)).isApprox(Vector3d(0.1, 0.2, 1.3)));
    EXPECT_EQ(read.T_cam1_cam0.translation.x(), -0.11);
    EXPECT_EQ(read.time_shift_ns, -12'500'000);
    EXPECT_EQ(read.readout_s, 0.02);
    EXPECT_EQ(read.camera_height_m, 1.3);
    EXPECT_EQ(read.imu_noise.gyro_rad_s_sqrt_hz, 0.005);
  }
}

TEST(CalibrationYaml, ErrorsNameTheLine) {
  Scratch scratch;
  for (const auto& [from, to, message] : std::vector<std::array<std::string, 3>>{
           {"451, ", "", ":4: a list of 4 numbers"},
           {"pinhole", "omni", ":3: the camera model \"omni\""},
           {"[0, -1, 0,", "[0, 1, 0,", ":9: the matrix is not a rotation"},
           {"format: 1", "format: 2", ":1: a newer wayfix"},
           {"-0.11", "0", ": two cameras need a baseline"},
           {"480]", "480", "this is not valid YAML"}}) {
    std::string text = kChain;
    const Path file = scratch.write("calib.yaml", text.replace(text.find(from), from.size(), to));
    EXPECT_THAT(input_error_of([&] { read_calibration(file); }), testing::HasSubstr(message));
  }
}

TEST(CalibrationYaml, OpenCvRosAndEurocGiveTheSameCamera) {
  Scratch scratch;
  for (const char* text :
       {"%YAML:1.0\n---\nimage_width: 640\nimage_height: 480\ncamera_matrix: !!opencv-matrix\n   rows: 3\n   "
        "cols: 3\n   dt: d\n"
        "   data: [ 450., 0., 3.2e+02, 0.,\n       451., 240., 0., 0., 1. ]\ndistortion_coefficients: "
        "!!opencv-matrix\n   data: [ -0.2, 0.1, 0., 0., 0. ]\n",
        "image_width: 640\nimage_height: 480\ncamera_matrix: {rows: 3, cols: 3, data: [450, 0, 320, 0, 451, "
        "240, 0, 0, 1]}\n"
        "distortion_model: plumb_bob\ndistortion_coefficients: {data: [-0.2, 0.1, 0, 0, 0]}\n",
        "height: 480\nwidth: 640\ndistortion_model: rational_polynomial\nD: [-0.2, 0.1, 0, 0, 0, 0, 0, "
        "0]\nK: [450, 0, 320, 0, 451, 240, 0, 0, 1]\n---\n",
        "T_BS: {data: [1, 0, 0, 2, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1]}\nresolution: [640, 480]\nintrinsics: "
        "[450, 451, 320, 240]\n"
        "distortion_model: radial-tangential\ndistortion_coefficients: [-0.2, 0.1, 0, 0]\n"}) {
    const Calibration read = read_calibration(scratch.write("calib.yaml", text));
    const Camera& camera = read.cameras.at(0);
    EXPECT_EQ(std::tuple(camera.width, camera.height, camera.fx, camera.fy, camera.cx, camera.cy),
              std::tuple(640, 480, 450, 451, 320, 240));
    EXPECT_THAT(camera.coefficients, testing::ElementsAre(-0.2, 0.1, 0, 0, 0));
    EXPECT_EQ(read.T_cam0_imu.value_or(Pose()).translation.x(), text[0] == 'T' ? -2 : 0);
  }
}

}  // namespace
}  // namespace wayfix
