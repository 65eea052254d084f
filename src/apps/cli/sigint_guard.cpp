#include "apps/cli/sigint_guard.hpp"

#include <atomic>

namespace wayfix {
namespace {

std::atomic<bool> interrupted = false;

}  // namespace

SigintGuard::SigintGuard(int signal) : signal_(signal) {
  interrupted = false;
  struct sigaction action {};
  action.sa_handler = [](int /*signal*/) { interrupted = true; };
  action.sa_flags = static_cast<int>(SA_RESETHAND | SA_RESTART);
  sigaction(signal_, &action, &before_);
}

SigintGuard::~SigintGuard() {
  sigaction(signal_, &before_, nullptr);
}

bool SigintGuard::was_interrupted() {
  return interrupted;
}

}  // namespace wayfix
