#include "io/bags/bag_contents.hpp"

#include "core/localizer/validation.hpp"
#include "io/bags/compression.hpp"

namespace wayfix {
namespace {

template <class Sample>
void keep_if_valid(std::optional<Sample> sample, std::int64_t time_ns, std::vector<Sample>& samples,
                   std::size_t& left_out) {
  if (sample) sample->timestamp_ns = time_ns;
  if (sample && is_valid(*sample)) return samples.push_back(*sample);
  ++left_out;
}

void take_stamped(Wire& wire, const BagMessage& message, std::size_t file, TopicContents& topic) {
  const RosHeader header = read_ros_header(wire);
  const std::int64_t time_ns = header.stamp_ns > 0 ? header.stamp_ns : message.logged_ns;
  if (!is_valid_time(time_ns) || time_ns < 0) throw ShortRecord();
  if (topic.frame.empty()) topic.frame = header.frame;
  const std::string& type = topic.type;
  if (type.ends_with("Image") && !is_ros_depth(wire, topic.is_compressed()))
    topic.pictures.push_back({time_ns, file, message.place});
  if (type.ends_with("/CameraInfo") && !topic.camera_info) topic.camera_info = read_ros_camera_info(wire);
  if (type.ends_with("/Imu"))
    keep_if_valid<ImuSample>(read_ros_imu(wire), time_ns, topic.imu, topic.left_out);
  if (type.ends_with("/NavSatFix")) keep_if_valid(read_ros_fix(wire), time_ns, topic.fixes, topic.left_out);
  if (type.ends_with("/GPSFix")) keep_if_valid(read_ros_gps_fix(wire), time_ns, topic.fixes, topic.left_out);
  if (type.ends_with("/MagneticField"))
    keep_if_valid<MagnetometerSample>(read_ros_field(wire), time_ns, topic.fields, topic.left_out);
  if (!type.ends_with("/Odometry")) return;
  const RosOdometry odometry = read_ros_odometry(wire);
  topic.frame = odometry.child_frame;
  keep_if_valid<PoseSample>(PoseSample{0, odometry.T_world_child}, time_ns, topic.poses, topic.left_out);
  if (const SpeedSample speed{time_ns, odometry.speed_m_s}; is_valid(speed)) topic.speeds.push_back(speed);
}

}  // namespace

BagContents::BagContents(std::vector<Path> files, Warnings& warnings) : paths_(std::move(files)) {
  for (const Path& path : paths_) {
    files_.push_back(open_bag_file(path));
    files_.back()->scan([&](const BagMessage& message) { take(message, files_.size() - 1); }, warnings);
  }
}

void BagContents::take(const BagMessage& message, std::size_t file) {
  constexpr std::array kStamped{
      "sensor_msgs/Image", "sensor_msgs/CompressedImage", "sensor_msgs/CameraInfo",
      "sensor_msgs/Imu",   "sensor_msgs/NavSatFix",       "sensor_msgs/MagneticField",
      "nav_msgs/Odometry", "gps_common/GPSFix",           "gps_msgs/GPSFix"};
  TopicContents& topic =
      topics_.try_emplace(message.topic->name, TopicContents{*message.topic}).first->second;
  ++topic.count;
  const bool is_static = topic.type == "tf2_msgs/TFMessage" && topic.name.ends_with("tf_static");
  if (!is_static && std::find(kStamped.begin(), kStamped.end(), topic.type) == kStamped.end()) return;
  // ROS 2 may compress each message by itself.
  const bool is_packed = topic.is_cdr && is_zstd(message.bytes);
  const std::string plain = is_packed ? unpacked_block("zstd", message.bytes, paths_[file]) : "";
  try {
    Wire wire(is_packed ? plain : message.bytes, topic.is_cdr);
    if (!is_static) return take_stamped(wire, message, file, topic);
    for (RosTransform& transform : read_ros_transforms(wire)) {
      if (!is_valid(PoseSample{0, transform.T_parent_child})) continue;
      transform.T_parent_child.rotation.normalize();
      transforms_[transform.child] = transform;
    }
  } catch (const ShortRecord&) {
    ++topic.left_out;
  }
}

std::pair<std::string, Pose> BagContents::root_of(std::string frame) const {
  constexpr int kDeepest = 64;
  Pose T_root_frame;
  for (int depth = 0; depth < kDeepest && transforms_.contains(frame); ++depth) {
    const RosTransform& transform = transforms_.at(frame);
    T_root_frame = transform.T_parent_child * T_root_frame;
    frame = transform.parent;
  }
  return {frame, T_root_frame};
}

std::optional<Pose> BagContents::T_a_b(const std::string& a, const std::string& b) const {
  const auto [root_a, T_root_a] = root_of(a);
  const auto [root_b, T_root_b] = root_of(b);
  return root_a == root_b && a != b ? std::optional(T_root_a.inverse() * T_root_b) : std::nullopt;
}

void BagContents::read_picture(const TopicContents& topic, std::size_t index, Image& image) {
  const TopicContents::Picture& picture = topic.pictures[index];
  const Path& path = paths_[picture.file];
  try {
    std::string bytes = files_[picture.file]->message_at(picture.place);
    if (topic.is_cdr && is_zstd(bytes)) bytes = unpacked_block("zstd", bytes, path);
    Wire wire(bytes, topic.is_cdr);
    read_ros_header(wire);
    read_ros_image(wire, topic.is_compressed(), path, image);
  } catch (const ShortRecord&) {
    throw InputError(path, 0,
                     "picture " + std::to_string(index) + " of " + topic.name + " is shorter than it states",
                     "Copy the bag again");
  }
}

}  // namespace wayfix
