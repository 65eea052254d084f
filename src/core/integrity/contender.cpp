#include "core/integrity/contender.hpp"

#include <utility>

namespace wayfix {

std::optional<Estimate> Contender::advance(Epoch epoch, const std::optional<FixVerdict>& verdict) {
  if (verdict) {
    const bool is_other_run = std::exchange(run_, verdict->run).value_or(verdict->run) != verdict->run;
    epoch.begins_anew = std::exchange(is_to_restart_, false) || is_other_run || epoch.begins_anew;
  } else {
    epoch.fixes.clear();
  }
  return fusion.advance(epoch);
}

Epoch with_fixes_alone(const Epoch& epoch) {
  return {.timestamp_ns = epoch.timestamp_ns,
          .wants_estimate = epoch.wants_estimate,
          .fixes = epoch.fixes,
          .new_roads = epoch.new_roads};
}

}  // namespace wayfix
