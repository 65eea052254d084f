#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>

#include <algorithm>
#include <cstring>
#include <fstream>
#include <list>

#include "core/localizer/validation.hpp"
#include "io/streams/sources.hpp"
#include "io/support/file_handle.hpp"
#include "io/support/text.hpp"

// Buffered capture, as the kernel's Documentation/ABI/testing/sysfs-bus-iio describes it.

namespace wayfix {
namespace {

std::string attribute(const Path& file) {
  std::string text;
  std::ifstream stream(file);
  std::getline(stream, text);
  return text;
}

// An attribute that is right already needs no permission to write.
bool set_attribute(const Path& file, const std::string& value) {
  if (attribute(file) == value) return true;
  const FileHandle handle(open(file.c_str(), O_WRONLY | O_TRUNC | O_CLOEXEC));
  return handle && write(handle.get(), value.data(), value.size()) == std::ssize(value);
}

/// One value in each scan of a device.
struct ScanElement {
  std::string name;
  double index = 0;
  bool is_big_endian = false;
  bool is_signed = false;
  unsigned bits = 0;
  unsigned bytes = 0;
  unsigned shift = 0;
  double offset = 0;
  double scale = 1;
  std::size_t at = 0;

  [[nodiscard]] std::int64_t raw(std::string_view scan) const {
    std::uint64_t word = 0;
    for (unsigned i = 0; i < bytes; ++i)
      word = word << 8U | static_cast<unsigned char>(scan[at + (is_big_endian ? i : bytes - 1 - i)]);
    word = word >> shift << (64 - bits);
    return is_signed ? static_cast<std::int64_t>(word) >> (64 - bits)
                     : static_cast<std::int64_t>(word >> (64 - bits));
  }
};

ScanElement scan_element(const Path& folder, const std::string& name) {
  const std::string type = attribute(folder / "scan_elements" / (name + "_type"));
  std::array<unsigned, 3> sizes{};
  std::array<char, 2> letters{};
  // NOLINTNEXTLINE(bugprone-unchecked-string-to-number-conversion): two digits cannot overflow.
  const int read = std::sscanf(type.c_str(), "%ce:%c%2u/%2u>>%2u", letters.data(), &letters[1], sizes.data(),
                               &sizes[1], &sizes[2]);
  const auto [bits, stored, shift] = sizes;
  if (read < 4 || bits == 0 || bits > 64 || shift > 64 || stored > 64 || stored % 8 != 0 ||
      bits + shift > stored)
    throw SourceTrouble(fmt::format("has {} of the unknown type {}", name, excerpt(type)));
  // An axis has its own scale and offset, or shares those of its sensor.
  const auto own_or_shared = [&](const std::string& suffix) {
    const std::optional<double> own = parse_number(attribute(folder / (name + suffix)));
    return own ? own : parse_number(attribute(folder / (name.substr(0, name.rfind('_')) + suffix)));
  };
  return {name,
          parse_number(attribute(folder / "scan_elements" / (name + "_index"))).value_or(0),
          letters[0] == 'b',
          letters[1] == 's',
          bits,
          stored / 8,
          shift,
          own_or_shared("_offset").value_or(0),
          own_or_shared("_scale").value_or(1)};
}

// A driver that needs a trigger offers its own, named after the device.
void choose_trigger(const Path& folder) {
  const Path current = folder / "trigger/current_trigger";
  if (!std::filesystem::exists(current) || !attribute(current).empty()) return;
  const std::string device = folder.filename().string();
  const std::string own =
      attribute(folder / "name") + "-dev" + device.substr(device.find_last_not_of("0123456789") + 1);
  if (!set_attribute(current, own) || attribute(current).empty())
    throw SourceTrouble("needs a trigger. Write one's name into " + current.string());
}

/// A device whose buffer is on while this lives.
class Capture {
 public:
  explicit Capture(const IioDevice& device)
      : folder_(device.folder), node_(open(device.node.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC)) {
    if (!node_) throw SourceTrouble(fmt::format("cannot be opened ({})", std::strerror(errno)));
    set_attribute(folder_ / "buffer/enable", "0");
    choose_elements();
    choose_trigger(folder_);
    set_attribute(folder_ / "buffer/length", "512");  // Two seconds or more.
    if (!set_attribute(folder_ / "buffer/enable", "1"))
      throw SourceTrouble(fmt::format("cannot be started ({}). Let this user write to {}",
                                      std::strerror(errno), folder_.string()));
  }
  ~Capture() { set_attribute(folder_ / "buffer/enable", "0"); }
  Capture(const Capture&) = delete;
  Capture& operator=(const Capture&) = delete;

  [[nodiscard]] int node() const { return node_.get(); }
  [[nodiscard]] bool has(const std::string& sensor) const { return element(sensor + "_x") != nullptr; }

  /// Each scan with a gyro gives a sample, with the accelerometer's latest reading.
  void read(std::optional<Eigen::Vector3d>& accel_m_s2, Delivery& delivery) {
    std::string scans(64 * scan_bytes_, '\0');
    const ssize_t count = ::read(node(), scans.data(), scans.size());
    if (count < 0 && errno == EAGAIN) return;
    if (count <= 0) throw SourceTrouble("is gone");
    const ScanElement* time = element("in_timestamp");
    for (std::size_t at = 0; at + scan_bytes_ <= static_cast<std::size_t>(count); at += scan_bytes_) {
      const std::string_view scan = std::string_view(scans).substr(at, scan_bytes_);
      if (has("in_accel")) accel_m_s2 = axes("in_accel", scan);
      if (!has("in_anglvel") || !accel_m_s2) continue;
      const ImuSample sample{time != nullptr ? time->raw(scan) : 0, axes("in_anglvel", scan), *accel_m_s2};
      if (is_valid(sample) && is_valid_time(sample.timestamp_ns))
        delivery.readings.push_back({sample, time != nullptr});
    }
  }

 private:
  // The elements follow one another by their indices, each aligned to its own size, and a scan to the
  // largest.
  void choose_elements() {
    std::error_code absent;
    for (const auto& entry : std::filesystem::directory_iterator(folder_ / "scan_elements", absent)) {
      const std::string file = entry.path().filename().string();
      if (!file.ends_with("_en")) continue;
      const std::string name = file.substr(0, file.size() - 3);
      const std::string sensor = name.substr(0, name.size() - 2);
      const bool is_wanted = name == "in_timestamp" || sensor == "in_accel" || sensor == "in_anglvel";
      set_attribute(entry.path(), is_wanted ? "1" : "0");
      if (attribute(entry.path()) == "1") elements_.push_back(scan_element(folder_, name));
    }
    std::ranges::sort(elements_, {}, &ScanElement::index);
    std::size_t largest = 1;
    for (ScanElement& one : elements_) {
      one.at = (scan_bytes_ + one.bytes - 1) / one.bytes * one.bytes;
      scan_bytes_ = one.at + one.bytes;
      largest = std::max<std::size_t>(largest, one.bytes);
    }
    scan_bytes_ = (scan_bytes_ + largest - 1) / largest * largest;
    if (!has("in_accel") && !has("in_anglvel"))
      throw SourceTrouble(
          "has no gyro and no accelerometer that can be switched on. Let this user write to " +
          folder_.string());
  }

  [[nodiscard]] const ScanElement* element(const std::string& name) const {
    const auto found = std::ranges::find(elements_, name, &ScanElement::name);
    return found == elements_.end() ? nullptr : &*found;
  }

  // The kernel's units are rad/s and m/s².
  [[nodiscard]] Eigen::Vector3d axes(const std::string& sensor, std::string_view scan) const {
    const auto value = [&](const char* axis) {
      const ScanElement* one = element(sensor + axis);
      return one == nullptr ? NAN : (static_cast<double>(one->raw(scan)) + one->offset) * one->scale;
    };
    return {value("_x"), value("_y"), value("_z")};
  }

  Path folder_;
  FileHandle node_;
  std::vector<ScanElement> elements_;
  std::size_t scan_bytes_ = 0;
};

class IioSource : public LiveSource {
 public:
  explicit IioSource(std::vector<IioDevice> devices) : devices_(std::move(devices)) {}

  bool read(Delivery& delivery) override {
    if (captures_.empty()) open_all();
    std::vector<pollfd> nodes;
    for (const Capture& capture : captures_) nodes.push_back({capture.node(), POLLIN, 0});
    poll(nodes.data(), nodes.size(), kSourceWaitMs);
    auto node = nodes.begin();
    for (Capture& capture : captures_) {
      if ((node++)->revents != 0) capture.read(accel_m_s2_, delivery);
    }
    return true;
  }

  void close() override {
    captures_.clear();
    accel_m_s2_.reset();
  }

 private:
  void open_all() {
    for (const IioDevice& device : devices_) captures_.emplace_back(device);
    for (const char* sensor : {"in_accel", "in_anglvel"}) {
      if (std::ranges::none_of(captures_, [&](const Capture& capture) { return capture.has(sensor); }))
        throw SourceTrouble(fmt::format("has no {}. Name both devices, with a comma between them", sensor));
    }
  }

  std::vector<IioDevice> devices_;
  std::list<Capture> captures_;
  std::optional<Eigen::Vector3d> accel_m_s2_;
};

}  // namespace

std::unique_ptr<LiveSource> iio_source(const std::vector<IioDevice>& devices) {
  return std::make_unique<IioSource>(devices);
}

}  // namespace wayfix
