#pragma once

#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "apps/cli/commands.hpp"
#include "support/files.hpp"

namespace wayfix {

struct Outcome {
  int status = 0;
  std::string out;
  std::string err;
};

/// Runs the command line in this process.
inline Outcome program(const std::vector<std::string>& arguments) {
  std::vector<const char*> words{"wayfix"};
  for (const std::string& argument : arguments) words.push_back(argument.c_str());
  testing::internal::CaptureStdout();
  testing::internal::CaptureStderr();
  const int status = run_program(static_cast<int>(words.size()), words.data());
  return {status, testing::internal::GetCapturedStdout(), testing::internal::GetCapturedStderr()};
}

/// One figure of `wayfix eval`, by its JSON pointer.
inline double evaluated(const Path& truth, const Path& estimate, const std::string& figure, int after_s = 0) {
  return nlohmann::json::parse(program({"eval", truth, estimate, "--after", std::to_string(after_s)}).out)
      .at(nlohmann::json::json_pointer(figure));
}

}  // namespace wayfix
