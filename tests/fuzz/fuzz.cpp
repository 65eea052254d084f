// libFuzzer's entry to the parser that $WAYFIX_FUZZ names. It first writes that parser's seeds into the
// corpus, which is the last argument. Without a name it lists them.
#include <cstdlib>
#include <iostream>
#include "io/support/output_files.hpp"
#include "support/parser_targets.hpp"

namespace {

wayfix::ParserTarget& chosen() {
  static wayfix::ParserTarget target;
  return target;
}

}  // namespace

extern "C" int LLVMFuzzerInitialize(const int* argc, char*** argv) {
  const char* name = std::getenv("WAYFIX_FUZZ");
  for (const wayfix::ParserTarget& target : wayfix::parser_targets()) {
    if (name == nullptr) std::cout << target.name << "\n";
    if (name != nullptr && target.name == name) chosen() = target;
  }
  if (!chosen().parse) std::exit(name == nullptr ? 0 : 2);
  const wayfix::Path corpus = (*argv)[*argc - 1];
  for (std::size_t i = 0; i < chosen().seeds.size() && std::filesystem::is_directory(corpus); ++i)
    wayfix::write_file(corpus / ("seed-" + std::to_string(i)), chosen().seeds[i]);
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  static wayfix::Scratch scratch;
  if (!chosen().survives({data, size}, scratch)) std::abort();
  return 0;
}
