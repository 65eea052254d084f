#include "io/bags/ros_messages.hpp"

#include <map>
#include <opencv2/imgproc.hpp>
#include "io/support/fix_quality.hpp"
#include "io/support/text.hpp"

namespace wayfix {
namespace {

// The radius that holds 68% of a round error, over the root of both variances.
constexpr double kRadius68 = 1.07;

template <int Count>
Eigen::Matrix<double, Count, 1> ros_numbers(Wire& wire) {
  Eigen::Matrix<double, Count, 1> numbers;
  for (double& number : numbers) number = wire.number<double>();
  return numbers;
}

Pose ros_pose(Wire& wire) {
  const Eigen::Vector3d position = ros_numbers<3>(wire);
  return {Eigen::Quaterniond(ros_numbers<4>(wire)), position};
}

// ROS 1 allowed a slash before it.
std::string ros_frame(Wire& wire) {
  const std::string_view frame = wire.text();
  return std::string(frame.substr(frame.starts_with('/') ? 1 : 0));
}

struct RosEncoding {
  int channels;
  /// OpenCV's conversions, or -1 for none.
  int to_grey;
  int to_colour;
};

// OpenCV names a Bayer pattern by its second row.
const std::map<std::string_view, RosEncoding>& ros_encodings() {
  static const std::map<std::string_view, RosEncoding> encodings{
      {"mono8", {1, -1, cv::COLOR_GRAY2RGB}},
      {"8UC1", {1, -1, cv::COLOR_GRAY2RGB}},
      {"mono16", {2, -1, cv::COLOR_GRAY2RGB}},
      {"rgb8", {3, cv::COLOR_RGB2GRAY, -1}},
      {"bgr8", {3, cv::COLOR_BGR2GRAY, cv::COLOR_BGR2RGB}},
      {"8UC3", {3, cv::COLOR_BGR2GRAY, cv::COLOR_BGR2RGB}},
      {"rgba8", {4, cv::COLOR_RGBA2GRAY, cv::COLOR_RGBA2RGB}},
      {"bgra8", {4, cv::COLOR_BGRA2GRAY, cv::COLOR_BGRA2RGB}},
      {"yuv422", {2, cv::COLOR_YUV2GRAY_UYVY, cv::COLOR_YUV2RGB_UYVY}},
      {"uyvy", {2, cv::COLOR_YUV2GRAY_UYVY, cv::COLOR_YUV2RGB_UYVY}},
      {"yuv422_yuy2", {2, cv::COLOR_YUV2GRAY_YUY2, cv::COLOR_YUV2RGB_YUY2}},
      {"yuyv", {2, cv::COLOR_YUV2GRAY_YUY2, cv::COLOR_YUV2RGB_YUY2}},
      {"bayer_rggb8", {1, cv::COLOR_BayerBG2GRAY, cv::COLOR_BayerBG2RGB}},
      {"bayer_bggr8", {1, cv::COLOR_BayerRG2GRAY, cv::COLOR_BayerRG2RGB}},
      {"bayer_gbrg8", {1, cv::COLOR_BayerGR2GRAY, cv::COLOR_BayerGR2RGB}},
      {"bayer_grbg8", {1, cv::COLOR_BayerGB2GRAY, cv::COLOR_BayerGB2RGB}}};
  return encodings;
}

// The latitude, the longitude, the altitude, the course and the speed.
std::optional<GnssFix> gps_fix_of(const Eigen::Matrix<double, 5, 1>& values) {
  if (!values.head<2>().allFinite() || values.head<2>().isZero(0)) return std::nullopt;
  const bool has_altitude = std::isfinite(values[2]);
  GnssFix fix{0, {values[0], values[1], has_altitude ? values[2] : 0}, has_altitude};
  // A driver that knows neither leaves both at zero.
  if (values[3] == 0 && values[4] == 0) return fix;
  if (std::isfinite(values[3])) fix.bearing_deg = std::fmod(std::fmod(values[3], 360) + 360, 360);
  fix.speed_m_s = if_stated(values[4]);
  return fix;
}

}  // namespace

RosHeader read_ros_header(Wire& wire) {
  if (!wire.is_cdr()) wire.number<std::uint32_t>();
  const std::int64_t seconds = wire.number<std::uint32_t>();
  const std::int64_t stamp_ns = seconds * 1'000'000'000 + wire.number<std::uint32_t>();
  return {stamp_ns, ros_frame(wire)};
}

ImuSample read_ros_imu(Wire& wire) {
  ros_numbers<4 + 9>(wire);
  const Eigen::Vector3d gyro = ros_numbers<3>(wire);
  const bool has_gyro = ros_numbers<9>(wire)[0] != -1;
  const Eigen::Vector3d accel = ros_numbers<3>(wire);
  const bool has_accel = ros_numbers<9>(wire)[0] != -1;
  // A covariance that begins with -1 marks a sensor as absent. It then reads as a dead one does.
  return {0, has_gyro ? gyro : Eigen::Vector3d::Zero(), has_accel ? accel : Eigen::Vector3d::Zero()};
}

MagnetometerSample read_ros_field(Wire& wire) {
  constexpr double kMicroteslaPerTesla = 1e6;
  return {0, ros_numbers<3>(wire) * kMicroteslaPerTesla};
}

std::optional<GnssFix> read_ros_fix(Wire& wire) {
  const auto status = wire.number<std::int8_t>();
  wire.number<std::uint16_t>();
  const Eigen::Vector3d place = ros_numbers<3>(wire);
  const Eigen::Matrix<double, 9, 1> covariance = ros_numbers<9>(wire);
  if (status == -1 || !place.head<2>().allFinite() || place.head<2>().isZero(0)) return std::nullopt;
  const bool has_altitude = std::isfinite(place.z());
  GnssFix fix{0, {place.x(), place.y(), has_altitude ? place.z() : 0}, has_altitude};
  // Drivers call anything from DGPS to RTK "ground-based", so only the covariance tells.
  if (status > 0) fix.type = FixType::kDifferential;
  if (wire.number<std::uint8_t>() == 0) return fix;
  fix.horizontal_accuracy_m = if_above(kRadius68 * std::sqrt(covariance[0] + covariance[4]), 0);
  fix.vertical_accuracy_m = if_above(std::sqrt(covariance[8]), 0);
  return fix;
}

std::optional<GnssFix> read_ros_gps_fix(Wire& wire) {
  const auto skip_list = [&] {
    for (auto count = wire.number<std::uint32_t>(); count > 0; --count) wire.number<std::int32_t>();
  };
  // A trimmed message has no status, and only the place, the course and the speed.
  if (wire.left() < 6 * sizeof(double)) return gps_fix_of(ros_numbers<5>(wire));
  read_ros_header(wire);
  const auto satellites = wire.number<std::uint16_t>();
  skip_list();
  wire.number<std::uint16_t>();
  for (int list = 0; list < 4; ++list) skip_list();
  const auto status = wire.number<std::int16_t>();
  for (int source = 0; source < 3; ++source) wire.number<std::uint16_t>();
  // The place, the course and the speed come first, and the horizontal dilution is the thirteenth.
  const auto values = ros_numbers<25>(wire);
  const auto covariance = ros_numbers<9>(wire);
  std::optional<GnssFix> fix = status < 0 ? std::nullopt : gps_fix_of(values.head<5>());
  if (!fix) return fix;
  fix->horizontal_accuracy_m = wire.number<std::uint8_t>() != 0
                                   ? if_above(kRadius68 * std::sqrt(covariance[0] + covariance[4]), 0)
                                   : accuracy_of_dilution(if_above(values[12], 0));
  fix->satellites = count_of_satellites(satellites);
  if (status > 0) fix->type = FixType::kDifferential;
  return fix;
}

RosOdometry read_ros_odometry(Wire& wire) {
  RosOdometry odometry{ros_frame(wire), ros_pose(wire)};
  ros_numbers<36>(wire);
  odometry.speed_m_s = ros_numbers<3>(wire).norm();
  return odometry;
}

RosCameraInfo read_ros_camera_info(Wire& wire) {
  const auto side = [&] { return static_cast<int>(std::min(wire.number<std::uint32_t>(), 1'000'000U)); };
  const int height = side();
  const int width = side();
  const std::string_view model = wire.text();
  RosCameraInfo info;
  for (auto count = wire.number<std::uint32_t>(); count > 0; --count)
    info.terms.push_back(wire.number<double>());
  const auto k = ros_numbers<9>(wire);
  info.R_rectified_raw = ros_numbers<9>(wire).reshaped(3, 3).transpose();
  if (!info.R_rectified_raw.isUnitary(0.01)) info.R_rectified_raw.setIdentity();
  const auto p = ros_numbers<12>(wire);
  info.raw = {width,
              height,
              k[0],
              k[4],
              k[2],
              k[5],
              model == "equidistant" || model == "fisheye" ? Distortion::kEquidistant
                                                           : Distortion::kRadialTangential};
  info.rectified = {width, height, p[0], p[5], p[2], p[6]};
  info.shift_m =
      p[0] > 0 && p[5] > 0 ? Eigen::Vector3d(p[3] / p[0], p[7] / p[5], 0) : Eigen::Vector3d::Zero();
  // The calibration is of the whole sensor. The pictures may be a region of it, and binned.
  const int binning_x = std::max(1, side());
  const int binning_y = std::max(1, side());
  const std::array region{side(), side(), side(), side()};
  const auto [left, top, rows, columns] = region;
  for (Camera* camera : {&info.raw, &info.rectified}) {
    camera->width = (columns > 0 ? columns : width) / binning_x;
    camera->height = (rows > 0 ? rows : height) / binning_y;
    camera->fx /= binning_x;
    camera->fy /= binning_y;
    camera->cx = (camera->cx - left + 0.5) / binning_x - 0.5;
    camera->cy = (camera->cy - top + 0.5) / binning_y - 0.5;
  }
  return info;
}

std::vector<RosTransform> read_ros_transforms(Wire& wire) {
  std::vector<RosTransform> transforms;
  for (auto count = wire.number<std::uint32_t>(); count > 0; --count)
    transforms.push_back({read_ros_header(wire).frame, ros_frame(wire), ros_pose(wire)});
  return transforms;
}

bool is_ros_depth(Wire wire, bool is_compressed) {
  for (int side = 0; side < 2 && !is_compressed; ++side) wire.number<std::uint32_t>();
  const std::string_view encoding = wire.text();
  return encoding.starts_with("16UC1") || encoding.starts_with("32FC1") ||
         encoding.find("compressedDepth") != std::string_view::npos;
}

void read_ros_image(Wire& wire, bool is_compressed, const Path& file, Image& image) {
  if (is_compressed) {
    wire.text();
    return decode_image(std::string(wire.bytes()), file, image);
  }
  const auto height = wire.number<std::uint32_t>();
  const auto width = wire.number<std::uint32_t>();
  const std::string_view name = wire.text();
  const bool is_big_endian = wire.number<std::uint8_t>() != 0;
  const std::size_t step = wire.number<std::uint32_t>();
  const std::string_view pixels = wire.bytes();
  const auto encoding = ros_encodings().find(name);
  if (encoding == ros_encodings().end())
    throw InputError(file, 0, "the encoding " + excerpt(name) + " is not read",
                     "Record as mono8, rgb8 or JPEG");
  const auto [channels, to_grey, to_colour] = encoding->second;
  if (step < std::size_t{width} * channels || pixels.size() < step * height ||
      (channels == 2 && to_grey >= 0 && width % 2 != 0))
    throw ShortRecord();
  image.resize(width, height, file);
  cv::Mat source(image.height, image.width, CV_8UC(channels), const_cast<char*>(pixels.data()),
                 step);  // It is only read.
  if (name == "mono16") cv::extractChannel(cv::Mat(source), source, is_big_endian ? 0 : 1);
  cv::Mat target(image.height, image.width, CV_8UC(image.channels), image.pixels.data());
  const int conversion = image.channels == 1 ? to_grey : to_colour;
  if (conversion < 0) return source.copyTo(target);
  cv::cvtColor(source, target, conversion);
}

}  // namespace wayfix
