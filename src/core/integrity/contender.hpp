#pragma once

#include "core/fusion/fusion.hpp"
#include "core/integrity/fix_screen.hpp"

namespace wayfix {

/// A fusion, and the run of fixes that it follows.
class Contender {
 public:
  /// The parameters must outlive it.
  Contender(const LocalizerOptions& options, const FusionParameters& parameters)
      : fusion(options, parameters) {}

  /// Without a verdict, the epoch's fix is withheld. A fix of another run makes it begin anew.
  std::optional<Estimate> advance(Epoch epoch, const std::optional<FixVerdict>& verdict);
  void restart_at_next_fix() { is_to_restart_ = true; }

  Fusion fusion;

 private:
  std::optional<int> run_;
  bool is_to_restart_ = false;
};

/// With its fixes and its roads, and no motion sensor.
Epoch with_fixes_alone(const Epoch& epoch);

}  // namespace wayfix
