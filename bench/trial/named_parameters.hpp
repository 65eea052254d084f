#pragma once

#include <map>
#include <string>

#include "core/fusion/filter/parameters.hpp"

namespace wayfix {

/// Each field by the name that it has in the source, such as "receiver.wander.open".
std::map<std::string, double*> named_parameters(FusionParameters& parameters);

}  // namespace wayfix
