#include "apps/cli/progress.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>

namespace wayfix {

std::string progress_line(const std::string& label, double fraction, double elapsed_s) {
  constexpr int kBarWidth = 30;
  fraction = std::clamp(fraction, 1e-4, 1.0);
  const auto left_s = static_cast<int>(std::lround(elapsed_s * (1 - fraction) / fraction));
  return fmt::format("{} [{:<{}}] {:3.0f}%  {}:{:02} left", label,
                     std::string(static_cast<std::size_t>(fraction * kBarWidth), '='), kBarWidth,
                     100 * fraction, left_s / 60, left_s % 60);
}

Progress::Progress(std::string label) : label_(std::move(label)), is_terminal_(isatty(STDERR_FILENO) != 0) {}

Progress::~Progress() {
  if (is_terminal_ && is_shown_) std::fputs("\r\033[K", stderr);
}

void Progress::show(double fraction) {
  const Clock::time_point now = Clock::now();
  if (fraction <= 0 || now - shown_ < std::chrono::milliseconds(is_terminal_ ? 100 : 5000)) return;
  shown_ = now;
  is_shown_ = true;
  const std::string line =
      progress_line(label_, fraction, std::chrono::duration<double>(now - start_).count());
  std::fputs((is_terminal_ ? "\r" + line + "\033[K" : line + "\n").c_str(), stderr);
}

}  // namespace wayfix
