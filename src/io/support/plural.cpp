#include "io/support/plural.hpp"

namespace wayfix {

std::string counted(std::size_t count, std::string_view words) {
  std::string text = std::to_string(count) + " ";
  while (true) {
    const std::size_t open = words.find('[');
    const std::size_t bar = words.find('|', open);
    const std::size_t close = words.find(']', bar);
    if (close == std::string_view::npos) return text.append(words);
    text.append(words.substr(0, open))
        .append(count == 1 ? words.substr(open + 1, bar - open - 1) : words.substr(bar + 1, close - bar - 1));
    words.remove_prefix(close + 1);
  }
}

}  // namespace wayfix
