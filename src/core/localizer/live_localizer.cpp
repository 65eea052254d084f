#include "wayfix/live_localizer.hpp"

#include <condition_variable>
#include <deque>
#include <exception>
#include <mutex>
#include <stdexcept>
#include <thread>

#include "core/localizer/carrier.hpp"
#include "core/localizer/sample_queue.hpp"
#include "core/localizer/validation.hpp"

namespace wayfix {

// Takes samples from any thread, and lets one thread at a time work them off.
class LiveLocalizer::Desk {
 public:
  Desk(LocalizerOptions given, const LiveOptions& live)
      : options(std::move(given)), localizer_(options), queue_(live) {
    if (live.own_thread) thread_ = std::thread([this] { serve(); });
  }

  ~Desk() {
    {
      const std::lock_guard lock(mutex_);
      is_abandoned_ = true;
    }
    changed_.notify_all();
    if (thread_.joinable()) thread_.join();
  }

  Desk(const Desk&) = delete;
  Desk& operator=(const Desk&) = delete;

  template <class Sample>
  bool add(const Sample& sample) {
    return is_valid(sample) && is_valid_time(sample.timestamp_ns) && add(sample.timestamp_ns, sample);
  }

  bool add(std::int64_t time_ns, AnySample sample) {
    std::unique_lock lock(mutex_);
    if (!std::holds_alternative<HeldFrame>(sample))
      changed_.wait(lock, [&] { return !queue_.is_full() || failure_ || queue_.is_closed(); });
    if (failure_) std::rethrow_exception(failure_);
    if (queue_.is_closed()) return false;
    if (const auto* imu = std::get_if<ImuSample>(&sample)) carrier_.add(*imu);
    queue_.add(time_ns, std::move(sample));
    if (!thread_.joinable()) work_off(lock);
    if (queue_.has_due()) changed_.notify_all();
    return true;
  }

  std::optional<Estimate> latest() {
    const std::lock_guard lock(mutex_);
    return carrier_.at(queue_.newest_ns());
  }

  std::vector<Estimate> poll() {
    const std::lock_guard lock(mutex_);
    std::vector<Estimate> estimates(ready_.begin(), ready_.end());
    ready_.clear();
    return estimates;
  }

  TrackedFrame tracked() {
    const std::lock_guard lock(mutex_);
    return tracked_;
  }

  LiveCounts counts() {
    const std::lock_guard lock(mutex_);
    return {queue_.dropped_frames(), late_samples_};
  }

  Hindsight finish() {
    std::unique_lock lock(mutex_);
    queue_.close();
    changed_.wait(lock, [&] { return !is_working_; });
    work_off(lock);
    if (failure_) std::rethrow_exception(failure_);
    Hindsight hindsight = localizer_.finish();
    hand_out(localizer_.poll());
    return hindsight;
  }

  const LocalizerOptions options;

 private:
  [[nodiscard]] bool has_work() const { return queue_.has_due() && !is_working_ && !failure_; }

  void serve() {
    std::unique_lock lock(mutex_);
    while (!is_abandoned_) {
      changed_.wait(lock, [&] { return is_abandoned_ || has_work(); });
      work_off(lock);
    }
  }

  void work_off(std::unique_lock<std::mutex>& lock) {
    while (!is_abandoned_ && has_work()) {
      const AnySample sample = queue_.take().value();
      is_working_ = true;
      lock.unlock();
      try {
        const bool was_used = std::visit([&](const auto& one) { return feed(one); }, sample);
        const std::vector<Estimate> estimates = localizer_.poll();
        lock.lock();
        late_samples_ += was_used ? 0 : 1;
        if (std::holds_alternative<HeldFrame>(sample)) tracked_ = localizer_.tracked();
        hand_out(estimates);
      } catch (...) {  // From the caller's RoadSource: it is thrown again on the caller's thread.
        if (!lock.owns_lock()) lock.lock();
        failure_ = std::current_exception();
      }
      is_working_ = false;
      changed_.notify_all();
    }
  }

  template <class Sample>
  bool feed(const Sample& sample) {
    return localizer_.push(sample);
  }
  bool feed(const HeldFrame& frame) { return localizer_.push(frame.view()); }

  void hand_out(const std::vector<Estimate>& estimates) {
    constexpr std::size_t kMostReady = 10'000;
    if (estimates.empty()) return;
    carrier_.start_from(estimates.back());
    ready_.insert(ready_.end(), estimates.begin(), estimates.end());
    while (ready_.size() > kMostReady) ready_.pop_front();
  }

  /// Only the thread that set `is_working_` uses it without the lock.
  Localizer localizer_;
  std::mutex mutex_;
  std::condition_variable changed_;
  SampleQueue queue_;
  Carrier carrier_;
  std::deque<Estimate> ready_;
  TrackedFrame tracked_;
  std::int64_t late_samples_ = 0;
  std::exception_ptr failure_;
  bool is_working_ = false;
  bool is_abandoned_ = false;
  std::thread thread_;
};

LiveLocalizer::LiveLocalizer(LocalizerOptions options, LiveOptions live) {
  constexpr std::int64_t kLongestWindowNs = 1'000'000'000;
  if (live.reorder_window_ns < 0 || live.reorder_window_ns > kLongestWindowNs || live.most_waiting_frames < 1)
    throw std::invalid_argument(
        "the reorder window must be 0 to 1 s, and at least one frame must be allowed to wait");
  options.fills_gaps = true;
  if (!live.own_thread) options.fusion_thread = options.tracking_thread = false;
  desk_ = std::make_unique<Desk>(std::move(options), live);
}

LiveLocalizer::~LiveLocalizer() = default;

bool LiveLocalizer::push(const ImuSample& sample) {
  return desk_->add(sample);
}
bool LiveLocalizer::push(const GnssFix& fix) {
  return desk_->add(fix);
}
bool LiveLocalizer::push(const MagnetometerSample& sample) {
  return desk_->add(sample);
}
bool LiveLocalizer::push(const SpeedSample& sample) {
  return desk_->add(sample);
}
bool LiveLocalizer::push(const PoseFix& fix) {
  return desk_->add(fix);
}
bool LiveLocalizer::push(const PoseSample& sample) {
  return desk_->options.external_odometry != ExternalOdometry::kNone && desk_->add(sample);
}
bool LiveLocalizer::push(const FrameSample& frame) {
  const Calibration& calibration = desk_->options.calibration;
  return is_valid(frame, calibration) && is_valid_time(frame.timestamp_ns) &&
         desk_->add(frame.timestamp_ns + calibration.time_shift_ns, HeldFrame(frame));
}
std::optional<Estimate> LiveLocalizer::latest() const {
  return desk_->latest();
}
std::vector<Estimate> LiveLocalizer::poll() {
  return desk_->poll();
}
TrackedFrame LiveLocalizer::tracked() const {
  return desk_->tracked();
}
LiveCounts LiveLocalizer::counts() const {
  return desk_->counts();
}
Hindsight LiveLocalizer::finish() {
  return desk_->finish();
}

}  // namespace wayfix
