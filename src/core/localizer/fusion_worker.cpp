#include "core/localizer/fusion_worker.hpp"

#include <utility>

namespace wayfix {

FusionWorker::FusionWorker(const LocalizerOptions& options, const FusionParameters& parameters)
    : arbiter_(options, parameters) {
  if (options.fusion_thread) thread_ = std::thread([this] { serve(); });
}

FusionWorker::~FusionWorker() {
  stop();
}

void FusionWorker::run(Job& job) {
  constexpr std::int64_t kFindingsEveryNs = 1'000'000'000;  // Their texts tell whole seconds.
  const std::int64_t now_ns = job.epoch.timestamp_ns;
  std::optional<Estimate> estimate = arbiter_.advance(std::move(job.epoch));
  const std::lock_guard lock(mutex_);
  if (findings_ns_ <= now_ns - kFindingsEveryNs) {
    findings_ = arbiter_.findings();
    findings_ns_ = now_ns;
  }
  if (!estimate) return;
  estimate->R_enu_body = estimate->R_enu_body * job.R_body_imu;
  estimates_.push_back(std::move(*estimate));
  scale_ = arbiter_.scale();
}

void FusionWorker::serve() {
  std::unique_lock lock(mutex_);
  while (true) {
    changed_.wait(lock, [&] { return stopping_ || !jobs_.empty(); });
    if (jobs_.empty()) return;
    std::deque<Job> batch = std::exchange(jobs_, {});
    lock.unlock();
    changed_.notify_all();
    try {
      for (Job& job : batch) run(job);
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
  Job job{std::move(epoch), R_body_imu};
  if (!thread_.joinable()) return run(job);
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [&] { return failure_ || jobs_.size() < kMostWaiting; });
  if (failure_) std::rethrow_exception(failure_);
  jobs_.push_back(std::move(job));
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

std::vector<Finding> FusionWorker::findings() const {
  const std::lock_guard lock(mutex_);
  return findings_;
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
  SmoothedDrive drive = arbiter_.finish();
  const std::lock_guard lock(mutex_);
  findings_ = arbiter_.findings();
  return drive;
}

}  // namespace wayfix
