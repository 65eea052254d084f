#include "support/files.hpp"

#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstdlib>

#include "io/support/output_files.hpp"

namespace wayfix {

Scratch::Scratch() {
  std::string pattern = (std::filesystem::temp_directory_path() / "wayfix-test-XXXXXX").string();
  if (mkdtemp(pattern.data()) == nullptr) throw std::runtime_error("cannot make " + pattern);
  root_ = pattern;
}

Scratch::~Scratch() {
  std::error_code ignored;
  std::filesystem::remove_all(root_, ignored);
}

Path Scratch::write(const Path& name, const std::string& content) {
  std::filesystem::create_directories((root_ / name).parent_path());
  write_file(root_ / name, content);
  return root_ / name;
}

std::string input_error_of(const std::function<void()>& action) {
  try {
    action();
  } catch (const InputError& error) {
    return error.what();
  }
  return "";
}

Path real_data() {
  const char* given = std::getenv("WAYFIX_DATA");
  return given != nullptr ? given : WAYFIX_DEFAULT_DATA;
}

int run_tool(std::vector<std::string> command) {
  std::vector<char*> arguments;
  arguments.reserve(command.size() + 1);
  for (std::string& word : command) arguments.push_back(word.data());
  arguments.push_back(nullptr);
  pid_t child = 0;
  int status = -1;
  if (posix_spawnp(&child, arguments[0], nullptr, nullptr, arguments.data(), environ) == 0)
    waitpid(child, &status, 0);
  return status;
}

}  // namespace wayfix
