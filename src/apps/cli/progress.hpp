#pragma once

#include <chrono>
#include <string>

namespace wayfix {

/// A bar with the time left, on standard error. In a log it is a line every few seconds.
class Progress {
 public:
  explicit Progress(std::string label);
  ~Progress();
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;

  void show(double fraction);

 private:
  using Clock = std::chrono::steady_clock;
  std::string label_;
  bool is_terminal_;
  bool is_shown_ = false;
  Clock::time_point start_ = Clock::now();
  Clock::time_point shown_ = start_;
};

std::string progress_line(const std::string& label, double fraction, double elapsed_s);

}  // namespace wayfix
