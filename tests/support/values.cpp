#include "support/properties.hpp"

namespace wayfix {

double any_number(double least, double most) {
  constexpr int kSteps = 1 << 30;
  return least + (most - least) * any_integer(0, kSteps) / kSteps;
}

Vector3d any_vector(double largest) {
  return Vector3d{any_number(-largest, largest), any_number(-largest, largest),
                  any_number(-largest, largest)};
}

std::string any_damage(std::string text) {
  const std::string bytes("\0\n\r,;.-\"eE9 :#<[\xff", 17);
  for (int count = any_integer(1, 4); count > 0 && !text.empty(); --count) {
    const int at = any_integer(0, static_cast<int>(text.size()) - 1);
    const char byte = bytes[any_integer(0, static_cast<int>(bytes.size()) - 1)];
    const int kind = any_integer(0, 6);
    if (kind == 0) text.resize(at);
    if (kind > 0) text.replace(at, kind % 2, kind == 6 ? 25 : 1, byte);
  }
  return text;
}

}  // namespace wayfix
