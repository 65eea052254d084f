#include "io/support/platform.hpp"

#include <dlfcn.h>
#include <fmt/format.h>

#include <stdexcept>
#ifdef __APPLE__
#include <mach-o/dyld.h>

#include <thread>
#else
#include <sched.h>
#endif

namespace wayfix {

void* load_library(const char* name, int major_version, const char* purpose) {
#ifdef __APPLE__
  const std::string file = fmt::format("lib{}.{}.dylib", name, major_version);
#else
  const std::string file = fmt::format("lib{}.so.{}", name, major_version);
#endif
  if (void* library = dlopen(file.c_str(), RTLD_LAZY)) return library;
  throw std::runtime_error(fmt::format("{} needs {}, which cannot be loaded. Install the package lib{}{}",
                                       purpose, file, name, major_version));
}

Path own_program() {
#ifdef __APPLE__
  std::uint32_t size = 0;
  _NSGetExecutablePath(nullptr, &size);
  std::string path(size, '\0');
  _NSGetExecutablePath(path.data(), &size);
  return std::filesystem::canonical(path.c_str());
#else
  return std::filesystem::read_symlink("/proc/self/exe");
#endif
}

int usable_cores() {
#ifdef __APPLE__
  return std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
#else
  cpu_set_t cores;
  return sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
#endif
}

}  // namespace wayfix
