#pragma once

#include <array>
#include <vector>

#include "wayfix/samples.hpp"

namespace wayfix {

/// A sample that can outlive the call that gave it: a frame has pixels of its own.
class HeldSample {
 public:
  explicit HeldSample(const AnySample& sample);
  HeldSample(HeldSample&&) = default;
  HeldSample& operator=(HeldSample&&) = default;
  HeldSample(const HeldSample&) = delete;
  HeldSample& operator=(const HeldSample&) = delete;
  ~HeldSample() = default;

  [[nodiscard]] const AnySample& sample() const { return sample_; }
  [[nodiscard]] bool is_frame() const { return std::holds_alternative<FrameSample>(sample_); }

 private:
  AnySample sample_;
  std::array<std::vector<std::uint8_t>, 2> pixels_;
};

}  // namespace wayfix
