#include "core/tracking/worker_thread.hpp"

#include <algorithm>

namespace wayfix {

WorkerThread::WorkerThread(bool has_thread) {
  if (has_thread) thread_ = std::thread([this] { serve(); });
}

WorkerThread::~WorkerThread() {
  {
    const std::lock_guard lock(mutex_);
    is_stopping_ = true;
  }
  posted_.notify_one();
  if (thread_.joinable()) thread_.join();
}

void WorkerThread::take_rounds() {
  // Neighbouring rounds write to one cache line, so they are taken together.
  const std::size_t batch = 1 + count_ / 64;
  for (std::size_t first = next_.fetch_add(batch); first < count_; first = next_.fetch_add(batch)) {
    for (std::size_t i = first; i < std::min(first + batch, count_); ++i) (*round_)(i);
  }
}

void WorkerThread::serve() {
  std::unique_lock lock(mutex_);
  while (true) {
    posted_.wait(lock, [&] { return is_stopping_ || next_ < count_; });
    if (is_stopping_) return;
    is_helping_ = true;
    lock.unlock();
    take_rounds();
    is_helping_ = false;
    lock.lock();
  }
}

void WorkerThread::share(std::size_t count, const std::function<void(std::size_t)>& round) {
  if (!thread_.joinable() || is_sharing_.exchange(true)) {
    for (std::size_t i = 0; i < count; ++i) round(i);
    return;
  }
  std::unique_lock lock(mutex_);
  round_ = &round;
  count_ = count;
  next_ = 0;
  lock.unlock();
  posted_.notify_one();
  take_rounds();
  // What is left is one batch, which is shorter than a sleep.
  lock.lock();
  while (is_helping_) std::this_thread::yield();
  is_sharing_ = false;
}

}  // namespace wayfix
