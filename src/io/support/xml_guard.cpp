#include "io/support/xml_guard.hpp"

namespace wayfix {

void XmlGuard::pass(std::string_view piece) {
  constexpr int kDeepest = 64;
  constexpr std::size_t kLongestRun = 1 << 20;
  constexpr const char* kRemedy = "Check that this is the right file";
  for (const char c : piece) {
    line_ += c == '\n' ? 1 : 0;
    run_ = c == '<' ? 0 : run_ + 1;
    if (before_ == '<' && c != '!' && c != '?') depth_ += c == '/' ? -1 : 1;
    if (before_ == '/' && c == '>') --depth_;
    if (depth_ < 0) depth_ = 0;
    before_ = c;
    if (depth_ > kDeepest) throw InputError(file_, line_, "elements are nested more than 64 deep", kRemedy);
    if (run_ > kLongestRun) throw InputError(file_, line_, "an element is longer than 1 MiB", kRemedy);
  }
}

}  // namespace wayfix
