#include "io/streams/line_parser.hpp"

#include <fmt/format.h>

#include "io/support/text.hpp"

namespace wayfix {

void LineParser::add(std::string_view bytes, Delivery& delivery) {
  constexpr std::size_t kLongestStreamLine = 4096;
  for (const char byte : bytes) {
    if (byte != '\n' && byte != '\r') {
      if (line_.size() == kLongestStreamLine) line_.erase(0, kLongestStreamLine / 2);
      line_ += byte;
      continue;
    }
    const char* fault = trimmed(line_).empty() ? nullptr : parse(line_, delivery);
    if (fault != nullptr && ++faults_ == faults_to_tell_) {
      faults_to_tell_ *= 10;
      delivery.warnings.push_back(
          fmt::format("{}:{}: {} was left out{}: {}.", name_, line_feeds_ + 1, excerpt(line_),
                      faults_ > 1 ? fmt::format(", as were {} before it", faults_ - 1) : "", fault));
    }
    line_feeds_ += byte == '\n' ? 1 : 0;
    line_.clear();
  }
}

void LineParser::end(Delivery& delivery) {
  line_.clear();
  rest(delivery);
}

}  // namespace wayfix
