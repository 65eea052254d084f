#pragma once

#include <atomic>
#include <functional>
#include <future>
#include <vector>

namespace wayfix {

/// Calls `work` for each index below `count`, on the caller's thread and `threads - 1` more. Exceptions are
/// passed on.
inline void in_parallel(std::size_t count, int threads, const std::function<void(std::size_t)>& work) {
  std::atomic<std::size_t> next = 0;
  const auto serve = [&] {
    for (std::size_t index = next++; index < count; index = next++) work(index);
  };
  std::vector<std::future<void>> helpers;
  for (std::size_t i = 1; i < std::min<std::size_t>(threads, count); ++i)
    helpers.push_back(std::async(std::launch::async, serve));
  serve();
  for (std::future<void>& worker : helpers) worker.get();
}

}  // namespace wayfix
