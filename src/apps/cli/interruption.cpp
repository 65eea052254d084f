#include "apps/cli/interruption.hpp"

#include <atomic>

namespace wayfix {
namespace {

std::atomic<bool> interrupted = false;

}  // namespace

InterruptionWatch::InterruptionWatch() {
  interrupted = false;
  struct sigaction action {};
  action.sa_handler = [](int /*signal*/) { interrupted = true; };
  action.sa_flags = static_cast<int>(SA_RESETHAND | SA_RESTART);
  sigaction(SIGINT, &action, &before_);
}

InterruptionWatch::~InterruptionWatch() {
  sigaction(SIGINT, &before_, nullptr);
}

bool InterruptionWatch::was_interrupted() {
  return interrupted;
}

}  // namespace wayfix
