#include "apps/cli/sigint_guard.hpp"

#include <atomic>

namespace wayfix {
namespace {

std::atomic<bool> interrupted = false;

}  // namespace

SigintGuard::SigintGuard() {
  interrupted = false;
  struct sigaction action {};
  action.sa_handler = [](int /*signal*/) { interrupted = true; };
  action.sa_flags = static_cast<int>(SA_RESETHAND | SA_RESTART);
  sigaction(SIGINT, &action, &before_);
}

SigintGuard::~SigintGuard() {
  sigaction(SIGINT, &before_, nullptr);
}

bool SigintGuard::was_interrupted() {
  return interrupted;
}

}  // namespace wayfix
