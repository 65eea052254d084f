#pragma once

#include <atomic>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

namespace wayfix {

/// A second thread for loops whose rounds are independent. The caller works too and never waits for the
/// worker to wake, so a busy machine costs little.
class WorkerThread {
 public:
  /// Without a thread, the caller does all.
  explicit WorkerThread(bool has_thread);
  ~WorkerThread();
  WorkerThread(const WorkerThread&) = delete;
  WorkerThread& operator=(const WorkerThread&) = delete;

  /// Runs `round` for 0 to count - 1, in any order. It must not throw. A call from inside a round
  /// gets no help.
  void share(std::size_t count, const std::function<void(std::size_t)>& round);
  void both(const std::function<void()>& first, const std::function<void()>& second) {
    share(2, [&](std::size_t i) { i == 0 ? first() : second(); });
  }

 private:
  void serve();
  void take_rounds();

  std::mutex mutex_;
  std::condition_variable posted_;
  const std::function<void(std::size_t)>* round_ = nullptr;
  std::size_t count_ = 0;
  std::atomic<std::size_t> next_ = 0;
  std::atomic<bool> is_helping_ = false;
  std::atomic<bool> is_sharing_ = false;
  bool is_stopping_ = false;
  std::thread thread_;
};

}  // namespace wayfix
