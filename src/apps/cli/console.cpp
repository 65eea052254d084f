#include "apps/cli/console.hpp"

#include <fmt/format.h>

namespace wayfix {

Observer Console::observer() {
  return {[this](const std::string& line) { say(line); },
          [this](const char* stage, double share) { return go_on(stage, share); }};
}

void Console::say(const std::string& line) {
  // A job first speaks when it has read its input. From then on it has something to save.
  if (mode_ == kInterruptible && !interruption_) interruption_.emplace();
  progress_.reset();
  fmt::print(stderr, "{}\n", line);
}

bool Console::go_on(const char* stage, double share) {
  const bool is_next_stage = !stage_.empty() && stage_ != stage;
  if (mode_ == kInterruptible && (!interruption_ || is_next_stage)) interruption_.emplace();
  if (!progress_ || is_next_stage) progress_.emplace(stage);
  stage_ = stage;
  progress_->show(share);
  return !interruption_ || !SigintGuard::was_interrupted();
}

}  // namespace wayfix
