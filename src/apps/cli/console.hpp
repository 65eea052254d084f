#pragma once

#include <optional>

#include "apps/cli/progress.hpp"
#include "apps/cli/sigint_guard.hpp"
#include "pipeline/run/observer.hpp"

namespace wayfix {

inline constexpr const char* kInterrupted = "interrupted; the outputs are valid up to that point";

/// Shows a job's lines and its progress on standard error.
class Console {
 public:
  /// Whether a first Ctrl-C ends the stage under way in order, or kills the program.
  enum Mode { kKillable, kInterruptible };

  explicit Console(Mode mode = kKillable) : mode_(mode) {}

  /// It holds while this object lives.
  Observer observer();

 private:
  void say(const std::string& line);
  bool go_on(const char* stage, double share);

  Mode mode_;
  std::string stage_;
  std::optional<Progress> progress_;
  std::optional<SigintGuard> interruption_;
};

}  // namespace wayfix
