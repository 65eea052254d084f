#include "wayfix/live_localizer.hpp"

#include <condition_variable>
#include <deque>
#include <exception>
#include <mutex>
#include <stdexcept>
#include <thread>
#include <utility>

#include "core/localizer/extrapolator.hpp"
#include "core/localizer/pipeline.hpp"
#include "core/localizer/sample_gate.hpp"
#include "core/localizer/sample_queue.hpp"
#include "core/localizer/validation.hpp"

namespace wayfix {

// Takes samples from any thread, and lets one thread at a time work them off.
class LiveLocalizer::Impl {
 public:
  Impl(LocalizerOptions options, const LiveOptions& live)
      : calibration_(options.calibration),
        gate_(options,
              [this](const AnySample& sample, std::int64_t time_ns) { return enqueue(sample, time_ns); }),
        pipeline_(std::move(options)),
        queue_(live),
        reorder_window_ns_(live.reorder_window_ns) {
    if (live.own_thread) thread_ = std::thread([this] { serve(); });
  }

  ~Impl() {
    {
      const std::lock_guard lock(mutex_);
      is_abandoned_ = true;
    }
    changed_.notify_all();
    if (thread_.joinable()) thread_.join();
  }

  Impl(const Impl&) = delete;
  Impl& operator=(const Impl&) = delete;

  Refusal offer(const AnySample& sample) {
    std::unique_lock lock(mutex_);
    if (!std::holds_alternative<FrameSample>(sample))
      changed_.wait(lock, [&] { return !queue_.is_full() || failure_ || gate_.is_finished(); });
    if (failure_) std::rethrow_exception(failure_);
    const Refusal refusal = gate_.offer(sample);
    if (refusal != Refusal::kNone)
      ++(refusal == Refusal::kTooOld ? counts_.late_samples : counts_.refused_samples);
    if (!thread_.joinable()) work_off(lock);
    if (queue_.has_due()) changed_.notify_all();
    return refusal;
  }

  void advance_to(std::int64_t timestamp_ns) {
    std::unique_lock lock(mutex_);
    if (failure_) std::rethrow_exception(failure_);
    const std::optional<std::int64_t> steady_ns = gate_.advance_to(timestamp_ns);
    if (!steady_ns) return;
    queue_.advance_to(*steady_ns);
    due_ns_ = *steady_ns - reorder_window_ns_;
    if (!thread_.joinable()) work_off(lock);
    changed_.notify_all();
  }

  void add_roads(const std::vector<Road>& roads) {
    const std::lock_guard lock(mutex_);
    new_roads_.insert(new_roads_.end(), roads.begin(), roads.end());
  }

  std::optional<Estimate> latest() {
    const std::lock_guard lock(mutex_);
    std::optional<Estimate> estimate = extrapolator_.at(queue_.newest_ns().value_or(0));
    if (estimate) gate_.restamp(estimate->timestamp_ns);
    return estimate;
  }

  std::vector<Estimate> poll() {
    const std::lock_guard lock(mutex_);
    std::vector<Estimate> estimates(ready_.begin(), ready_.end());
    ready_.clear();
    gate_.restamp(estimates);
    return estimates;
  }

  TrackedFrame tracked() {
    const std::lock_guard lock(mutex_);
    return tracked_;
  }

  Calibration calibration() {
    const std::lock_guard lock(mutex_);
    return calibration_;
  }

  std::vector<Finding> findings() {
    const std::lock_guard lock(mutex_);
    return gate_.with_own_findings(pipeline_.findings());
  }

  LiveCounts counts() {
    const std::lock_guard lock(mutex_);
    LiveCounts counts = counts_;
    counts.dropped_frames = queue_.dropped_frames();
    counts.wild_samples = gate_.wild_samples();
    return counts;
  }

  Hindsight finish() {
    std::unique_lock lock(mutex_);
    const bool is_first = !gate_.is_finished();
    gate_.finish();
    queue_.close();
    changed_.notify_all();
    changed_.wait(lock, [&] { return !is_working_; });
    work_off(lock);
    Hindsight hindsight;
    if (is_first && !failure_) work(lock, [&] { hindsight = pipeline_.finish(); });
    if (failure_) std::rethrow_exception(failure_);
    gate_.restamp(hindsight);
    return hindsight;
  }

 private:
  Refusal enqueue(const AnySample& sample, std::int64_t time_ns) {
    if (time_ns + (std::holds_alternative<PoseFix>(sample) ? kOldestPoseFixNs : kOldestSampleNs) <=
        queue_.newest_ns())
      return Refusal::kTooOld;
    if (const auto* imu = std::get_if<ImuSample>(&sample)) extrapolator_.add(*imu);
    queue_.add(time_ns, HeldSample(sample));
    return Refusal::kNone;
  }

  [[nodiscard]] bool has_work() const { return (queue_.has_due() || due_ns_) && !is_working_ && !failure_; }

  void serve() {
    std::unique_lock lock(mutex_);
    while (!is_abandoned_) {
      changed_.wait(lock, [&] { return is_abandoned_ || has_work(); });
      work_off(lock);
    }
  }

  void work_off(std::unique_lock<std::mutex>& lock) {
    while (!is_abandoned_ && has_work()) {
      if (!queue_.has_due()) {
        work(lock,
             [this, due_ns = std::exchange(due_ns_, std::nullopt).value()] { pipeline_.advance_to(due_ns); });
        continue;
      }
      const HeldSample held = queue_.take().value();
      Refusal refusal = Refusal::kNone;
      work(lock, [&] { refusal = pipeline_.add(held.sample()); });
      ++(refusal == Refusal::kNone ? counts_.used_samples : counts_.late_samples);
      if (!held.is_frame() || failure_) continue;
      tracked_ = pipeline_.tracked();
      gate_.restamp(tracked_);
      calibration_ = pipeline_.calibration();
    }
  }

  // Runs a job on the pipeline without the lock, and hands out the estimates that it gave.
  template <class Job>
  void work(std::unique_lock<std::mutex>& lock, const Job& job) {
    is_working_ = true;
    const std::vector<Road> roads = std::exchange(new_roads_, {});
    lock.unlock();
    std::vector<Estimate> estimates;
    std::exception_ptr failure;
    try {
      pipeline_.add_roads(roads);
      job();
      estimates = pipeline_.poll();
    } catch (...) {  // From the caller's RoadSource: it is thrown again on the caller's thread.
      failure = std::current_exception();
    }
    lock.lock();
    failure_ = failure;
    hand_out(estimates);
    is_working_ = false;
    changed_.notify_all();
  }

  void hand_out(const std::vector<Estimate>& estimates) {
    constexpr std::size_t kMostReady = 10'000;  // Some minutes' worth, for a caller that never polls.
    if (estimates.empty()) return;
    extrapolator_.start_from(estimates.back());
    ready_.insert(ready_.end(), estimates.begin(), estimates.end());
    while (ready_.size() > kMostReady) ready_.pop_front();
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  Calibration calibration_;
  SampleGate gate_;
  /// Only the thread that set `is_working_` uses it without the lock. Its findings have a lock of their own.
  Pipeline pipeline_;
  SampleQueue queue_;
  std::int64_t reorder_window_ns_;
  /// The pipeline has yet to be advanced to this time.
  std::optional<std::int64_t> due_ns_;
  Extrapolator extrapolator_;
  std::vector<Road> new_roads_;
  std::deque<Estimate> ready_;
  TrackedFrame tracked_;
  LiveCounts counts_;
  std::exception_ptr failure_;
  bool is_working_ = false;
  bool is_abandoned_ = false;
  std::thread thread_;
};

LiveLocalizer::LiveLocalizer(LocalizerOptions options, LiveOptions live) {
  constexpr std::int64_t kLongestWindowNs = 1'000'000'000;  // Half of what a fix may be late by.
  if (live.reorder_window_ns < 0 || live.reorder_window_ns > kLongestWindowNs || live.most_waiting_frames < 1)
    throw std::invalid_argument(
        "the reorder window must be 0 to 1 s, and at least one frame must be allowed to wait");
  check_options(options);
  options.fills_gaps = true;
  if (!live.own_thread) options.fusion_thread = options.tracking_thread = false;
  impl_ = std::make_unique<Impl>(std::move(options), live);
}

LiveLocalizer::~LiveLocalizer() = default;

Refusal LiveLocalizer::offer(const AnySample& sample) {
  return impl_->offer(sample);
}

bool LiveLocalizer::push(const ImuSample& sample) {
  return offer(sample) == Refusal::kNone;
}
bool LiveLocalizer::push(const GnssFix& fix) {
  return offer(fix) == Refusal::kNone;
}
bool LiveLocalizer::push(const MagnetometerSample& sample) {
  return offer(sample) == Refusal::kNone;
}
bool LiveLocalizer::push(const SpeedSample& sample) {
  return offer(sample) == Refusal::kNone;
}
bool LiveLocalizer::push(const PoseSample& sample) {
  return offer(sample) == Refusal::kNone;
}
bool LiveLocalizer::push(const FrameSample& frame) {
  return offer(frame) == Refusal::kNone;
}
bool LiveLocalizer::push(const PoseFix& fix) {
  return offer(fix) == Refusal::kNone;
}

void LiveLocalizer::advance_to(std::int64_t timestamp_ns) {
  impl_->advance_to(timestamp_ns);
}

std::optional<Estimate> LiveLocalizer::latest() const {
  return impl_->latest();
}
std::vector<Estimate> LiveLocalizer::poll() {
  return impl_->poll();
}
TrackedFrame LiveLocalizer::tracked() const {
  return impl_->tracked();
}
LiveCounts LiveLocalizer::counts() const {
  return impl_->counts();
}
std::vector<Finding> LiveLocalizer::findings() const {
  return impl_->findings();
}
Calibration LiveLocalizer::calibration() const {
  return impl_->calibration();
}
void LiveLocalizer::add_roads(const std::vector<Road>& roads) {
  check_roads(roads);
  impl_->add_roads(roads);
}
Hindsight LiveLocalizer::finish() {
  return impl_->finish();
}

}  // namespace wayfix
