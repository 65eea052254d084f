#pragma once

#include <condition_variable>
#include <deque>
#include <exception>
#include <mutex>
#include <thread>

#include "core/integrity/arbiter.hpp"

namespace wayfix {

/// Runs the fusion on epochs in the order given, on a thread of its own or on the caller's. Nothing flows
/// back to the odometry, so the results do not depend on which.
class FusionWorker {
 public:
  FusionWorker(const LocalizerOptions& options, const FusionParameters& parameters);
  ~FusionWorker();
  FusionWorker(const FusionWorker&) = delete;
  FusionWorker& operator=(const FusionWorker&) = delete;

  /// Waits if the fusion is far behind. `R_body_imu` turns the attitude of its estimate into the IMU's.
  void submit(Epoch epoch, const Quaterniond& R_body_imu);
  std::vector<Estimate> take_estimates();
  /// These two are as of the last epoch that has been run.
  [[nodiscard]] MeasuredScale scale() const;
  [[nodiscard]] std::vector<Finding> findings() const;
  SmoothedDrive finish();

 private:
  struct Job {
    Epoch epoch;
    Quaterniond R_body_imu;
  };

  void run(Job& job);
  void serve();
  void stop();

  Arbiter arbiter_;
  mutable std::mutex mutex_;
  MeasuredScale scale_;
  std::vector<Finding> findings_;
  std::optional<std::int64_t> findings_ns_;
  std::condition_variable changed_;
  std::deque<Job> jobs_;
  std::vector<Estimate> estimates_;
  std::exception_ptr failure_;
  bool stopping_ = false;
  std::thread thread_;
};

}  // namespace wayfix
