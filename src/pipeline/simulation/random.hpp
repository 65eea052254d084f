#pragma once

#include <random>

#include "core/geometry/rotation.hpp"

namespace wayfix {

/// Random numbers that are the same with every standard library.
class Random {
 public:
  /// Each `purpose` has a sequence of its own, so a change to one part leaves the others as they were.
  Random(std::uint64_t seed, std::uint64_t purpose) : engine_(seed * 1000003 + purpose) {}

  std::uint64_t bits() { return engine_(); }
  double uniform(double least = 0, double most = 1) {
    return least + (most - least) * static_cast<double>(bits() >> 11U) * 0x1p-53;
  }
  int below(int count) { return static_cast<int>(bits() % static_cast<std::uint64_t>(count)); }
  double normal(double sigma) {
    const double radius = std::sqrt(-2 * std::log(1 - uniform()));
    return sigma * radius * std::cos(2 * kPi * uniform());
  }
  Vector3d normal3(double sigma) { return Vector3d{normal(sigma), normal(sigma), normal(sigma)}; }

 private:
  std::mt19937_64 engine_;
};

}  // namespace wayfix
