#pragma once

#include <functional>

#include "io/support/input_error.hpp"

namespace wayfix {

/// How a job talks to whoever started it. By default it is silent and runs to its end.
struct Observer {
  /// Gets a line for the user.
  std::function<void(const std::string&)> say = [](const std::string& /*line*/) {};
  /// Gets the stage and the share of it that is done. A job that can end early does so if it returns false.
  std::function<bool(const char*, double)> go_on = [](const char* /*stage*/, double /*share*/) {
    return true;
  };

  /// From `first` on.
  void warn(const Warnings& warnings, std::size_t first = 0) const {
    for (std::size_t i = first; i < warnings.size(); ++i) say("warning: " + warnings[i]);
  }
};

}  // namespace wayfix
