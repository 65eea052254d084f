#include "pipeline/live/live_sources.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "io/streams/nmea_stream.hpp"
#include "io/streams/sample_lines.hpp"
#include "io/support/text.hpp"

namespace wayfix {
namespace {

constexpr std::string_view kGpsdScheme = "gpsd://";

// A camera's address may hold a password, which has no place in a log.
std::string shown_address(std::string address) {
  if (address == "-") return "standard input";
  const std::size_t scheme = address.find("://");
  if (scheme == std::string::npos) return address;
  if (const std::size_t at = address.rfind('@'); at != std::string::npos && at > scheme)
    address.erase(scheme + 3, at - scheme - 2);
  return address.substr(0, address.find('?'));
}

void refuse_missing(const std::string& path, const char* remedy) {
  std::error_code absent;
  if (std::filesystem::is_directory(path, absent))
    throw InputError(path, 0, "this is a folder", "Give a recording to --play");
  if (path != "-" && !path.starts_with("/dev/") && !std::filesystem::exists(path, absent))
    throw InputError(path, 0, "there is no such file or device", remedy);
}

std::vector<IioDevice> iio_devices(const std::string& names) {
  std::vector<std::string_view> cells;
  split_cells(names, ',', cells);
  std::vector<IioDevice> devices;
  for (const std::string_view cell : cells) {
    const Path name = Path(cell).filename();
    devices.push_back({"/sys/bus/iio/devices" / name, "/dev" / name});
  }
  return devices;
}

std::unique_ptr<LiveSource> source_at(Sensor sensor, const std::string& address) {
  if (address.starts_with(kGpsdScheme) && sensor != kSpeedSensor) {
    const auto [host, port] = host_and_port(
        address.substr(kGpsdScheme.size(), address.find('/', kGpsdScheme.size()) - kGpsdScheme.size()));
    return gpsd_source(host.empty() ? "127.0.0.1" : host, port.empty() ? "2947" : port, sensor == kImuSensor);
  }
  if (sensor == kImuSensor && address.find("iio:device") != std::string::npos)
    return iio_source(iio_devices(address));
  refuse_missing(address, sensor == kSpeedSensor
                              ? "Give a serial device, a FIFO, or - for standard input"
                              : "Give gpsd://HOST:PORT, a device, a FIFO, or - for standard input");
  if (sensor == kLead) return text_source(address, std::make_unique<NmeaStream>(shown_address(address)));
  return text_source(address, std::make_unique<SampleLines>(shown_address(address), sensor == kImuSensor));
}

}  // namespace

std::pair<std::string, std::string> host_and_port(const std::string& address) {
  const std::size_t colon = address.ends_with(']') ? std::string::npos : address.rfind(':');
  std::string host = address.substr(0, colon);
  const std::string port = colon == std::string::npos ? "" : address.substr(colon + 1);
  if (port.find_first_not_of("0123456789") != std::string::npos || parse_number(port) > 65535)
    throw InputError(address, 0, "its port is not a number from 0 to 65535", "Write it as in 127.0.0.1:2947");
  if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);
  return {host, port};
}

std::vector<NamedSource> sources_of(const LiveRequest& request) {
  const std::array addresses{request.gnss, request.imu, request.speed, request.camera.address};
  if (std::ranges::count(addresses, "-") > 1)
    throw InputError("-", 0, "only one source can be standard input", "Give the others a FIFO each");
  constexpr std::array kNames{"The receiver", "The IMU", "The speed", "The camera"};
  std::vector<NamedSource> sources;
  for (const Sensor sensor : {kLead, kImuSensor, kSpeedSensor, kCameraSensor}) {
    const std::string& address = addresses[sensor];
    if (address.empty() && sensor != kLead) continue;
    if (sensor == kCameraSensor && address.find(':') == std::string::npos)
      refuse_missing(address, "Give a device such as /dev/video0, or a stream's address");
    sources.push_back({sensor, fmt::format("{} ({})", kNames[sensor], shown_address(address)),
                       sensor == kCameraSensor ? camera_source(request.camera) : source_at(sensor, address)});
  }
  return sources;
}

}  // namespace wayfix
