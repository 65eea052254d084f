#pragma once

#include <functional>
#include <string>

#include "pipeline/simulation/random.hpp"

// Property tests on RapidCheck, always with the same seed. A failure is shrunk and printed.
namespace wayfix {

inline constexpr int kDrawsPerProperty = 200;

/// Checks that `property` returns true for draws of what it asks `any_*` for.
void for_all(const std::function<bool()>& property);

double any_number(double least, double most);
int any_integer(int least, int most);
Vector3d any_vector(double largest);
std::string any_text();

/// `text` with a few bytes changed, put in or cut off.
std::string any_damage(std::string text);

}  // namespace wayfix
