#pragma once

#include <memory>
#include <thread>

#include "pipeline/live/timeline.hpp"

namespace wayfix {

struct NamedSource {
  Sensor sensor = kLead;
  /// For messages, such as "the IMU (/dev/ttyUSB1)".
  std::string name;
  std::unique_ptr<LiveSource> source;
};

/// Something that the user should hear of.
struct SourceNews {
  enum Kind : std::uint8_t { kWarning, kLost, kBack } kind = kWarning;
  Sensor sensor = kLead;
  std::string text;
};

/// Reads each source on a thread of its own, into a Timeline. One that fails or hangs is opened again, and
/// the others carry on.
class Intake {
 public:
  Intake(std::vector<NamedSource> sources, bool leads_with_fixes);
  ~Intake();
  Intake(const Intake&) = delete;
  Intake& operator=(const Intake&) = delete;

  struct Turn {
    std::optional<TimedReading> reading;
    std::vector<SourceNews> news;
    bool has_ended = false;
    /// As Timeline's.
    double idle_pace = 0;
    std::int64_t dropped_frames = 0;
  };
  /// Waits up to 10 ms for the next reading. Throws what a source threw that is no SourceTrouble.
  Turn take(const Delays& delays);

 private:
  /// A thread that is stuck in a driver outlives the Intake, and keeps this.
  struct Shared;
  std::shared_ptr<Shared> shared_;
  std::vector<std::thread> threads_;
};

}  // namespace wayfix
