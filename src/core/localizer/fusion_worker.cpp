#include "core/localizer/fusion_worker.hpp"

#include <utility>

namespace wayfix {

FusionWorker::FusionWorker(const LocalizerOptions& options, const FusionParameters& parameters)
    : fusion_(options, parameters) {
  if (options.fusion_thread) thread_ = std::thread([this] { serve(); });
}

FusionWorker::~FusionWorker() {
  stop();
}

void FusionWorker::run(const Job& job) {
  std::optional<Estimate> estimate = fusion_.advance(job.epoch);
  if (!estimate) return;
  estimate->R_enu_body = estimate->R_enu_body * job.R_body_imu;
  const std::lock_guard lock(mutex_);
  estimates_.push_back(std::move(*estimate));
  scale_ = fusion_.scale();
}

void FusionWorker::serve() {
  std::unique_lock lock(mutex_);
  while (true) {
    changed_.wait(lock, [&] { return stopping_ || !jobs_.empty(); });
    if (jobs_.empty()) return;
    const std::deque<Job> batch = std::exchange(jobs_, {});
    lock.unlock();
    changed_.notify_all();
    try {
      for (const Job& job : batch) run(job);
    } catch (...) {  // From the caller's RoadSource: it is thrown again on the caller's thread.
      lock.lock();
      failure_ = std::current_exception();
      changed_.notify_all();
      return;
    }
    lock.lock();
  }
}

void FusionWorker::submit(Epoch epoch, const Quaterniond& R_body_imu) {
  constexpr std::size_t kMostWaiting = 300;  // Ten seconds of frames, which covers a restart of the filter.
  if (!thread_.joinable()) return run({std::move(epoch), R_body_imu});
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [&] { return failure_ || jobs_.size() < kMostWaiting; });
  if (failure_) std::rethrow_exception(failure_);
  jobs_.push_back({std::move(epoch), R_body_imu});
  changed_.notify_all();
}

std::vector<Estimate> FusionWorker::take_estimates() {
  const std::lock_guard lock(mutex_);
  return std::exchange(estimates_, {});
}

MeasuredScale FusionWorker::scale() const {
  const std::lock_guard lock(mutex_);
  return scale_;
}

void FusionWorker::stop() {
  if (!thread_.joinable()) return;
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  changed_.notify_all();
  thread_.join();
}

SmoothedDrive FusionWorker::finish() {
  stop();
  if (failure_) std::rethrow_exception(failure_);
  return fusion_.finish();
}

}  // namespace wayfix
