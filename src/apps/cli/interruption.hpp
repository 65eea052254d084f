#pragma once

#include <csignal>

namespace wayfix {

/// While one lives, a first Ctrl-C only sets a flag, so that the work can end in order. A second one kills.
class InterruptionWatch {
 public:
  InterruptionWatch();
  ~InterruptionWatch();
  InterruptionWatch(const InterruptionWatch&) = delete;
  InterruptionWatch& operator=(const InterruptionWatch&) = delete;

  static bool was_interrupted();

 private:
  struct sigaction before_ {};
};

}  // namespace wayfix
