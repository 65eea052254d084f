#pragma once

#include <csignal>

namespace wayfix {

/// While one lives, a first Ctrl-C only sets a flag, so that the work can end in order. A second one kills.
class SigintGuard {
 public:
  /// A service manager stops a program with SIGTERM, which can be treated alike.
  explicit SigintGuard(int signal = SIGINT);
  ~SigintGuard();
  SigintGuard(const SigintGuard&) = delete;
  SigintGuard& operator=(const SigintGuard&) = delete;

  static bool was_interrupted();

 private:
  int signal_;
  struct sigaction before_ {};
};

}  // namespace wayfix
