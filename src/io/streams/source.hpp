#pragma once

#include <array>
#include <chrono>
#include <memory>
#include <stdexcept>
#include <variant>

#include "io/video/image_file.hpp"

namespace wayfix {

/// This machine's steady clock.
inline std::int64_t host_ns() {
  return std::chrono::nanoseconds(std::chrono::steady_clock::now().time_since_epoch()).count();
}

/// A receiver is alive, and has no fix.
struct NoFix {
  std::int64_t timestamp_ns = 0;
};

/// The grey pictures of one instant. The second is empty without a second camera.
struct Snapshot {
  std::int64_t timestamp_ns = 0;
  std::shared_ptr<const std::array<Image, 2>> images;
};

/// One sample from a live source, on that source's own clock.
struct LiveSample {
  std::variant<NoFix, GnssFix, ImuSample, SpeedSample, MagnetometerSample, Snapshot> value;
  /// False where the source gave no time.
  bool is_stamped = true;
  /// The altitude that sea level has in a fix's datum.
  double sea_level_m = 0;
  std::int64_t arrived_ns = host_ns();

  std::int64_t& stamp_ns() {
    return std::visit([](auto& one) -> std::int64_t& { return one.timestamp_ns; }, value);
  }
  [[nodiscard]] std::int64_t stamp_ns() const {
    return std::visit([](const auto& one) { return one.timestamp_ns; }, value);
  }
  template <class Kind>
  [[nodiscard]] bool is() const {
    return std::holds_alternative<Kind>(value);
  }
};

/// A source has failed for now. Its text follows the source's name: "cannot be opened (No such device)".
struct SourceTrouble : std::runtime_error {
  explicit SourceTrouble(const std::string& what, bool has_no_writer = false)
      : std::runtime_error(what), is_deserted(has_no_writer) {}
  /// A FIFO's writer has left, which may be the end of the input.
  bool is_deserted;
};

/// What one call of `LiveSource::read` gave.
struct Delivery {
  std::vector<LiveSample> readings;
  Warnings warnings;
};

/// Silence for this long is a hang: the slowest receiver in a vehicle reports each second.
inline constexpr std::int64_t kLongestSilenceNs = 5'000'000'000;
/// A source waits this long for data, so that its thread notices a stop in good time.
inline constexpr int kSourceWaitMs = 100;

/// A sensor that gives samples as they come. One thread uses it.
class LiveSource {
 public:
  LiveSource() = default;
  virtual ~LiveSource() = default;
  LiveSource(const LiveSource&) = delete;
  LiveSource& operator=(const LiveSource&) = delete;

  /// Opens it if need be, and adds what has come. Returns false at an end that is final. Throws
  /// SourceTrouble.
  virtual bool read(Delivery& delivery) = 0;
  /// After a trouble or a hang, so that the next `read` opens it again.
  virtual void close() = 0;
  /// A file, whose samples are all there and can wait.
  [[nodiscard]] virtual bool is_stored() const { return false; }
};

}  // namespace wayfix
