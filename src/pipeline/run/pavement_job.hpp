#pragma once

#include "pipeline/run/localise.hpp"

namespace wayfix {

struct PavementRequest : LocaliseRequest {
  Path out;
  bool are_stills = false;
};

/// The job of `wayfix pavement`. Returns false if it was ended early; it has then written what it had.
bool map_pavement(const PavementRequest& request, const Observer& observer);

}  // namespace wayfix
