#include "pipeline/live/intake.hpp"

#include <fmt/format.h>

#include <condition_variable>
#include <mutex>
#include <utility>

#include "core/geometry/units.hpp"

namespace wayfix {
namespace {

struct IntakeTimes {
  /// A device that was plugged in is found within this.
  std::chrono::milliseconds retry{500};
  /// When the fixes' FIFO has had no writer for this long, and no other source is alive, the input has ended.
  std::int64_t deserted_ns = 10'000'000'000;
  /// A tenth of the interval of the estimates.
  std::chrono::milliseconds turn{10};
  /// At the end, a source has this long to close.
  std::chrono::milliseconds closing{3 * kSourceWaitMs};
};
constexpr IntakeTimes kIntake;

}  // namespace

struct Intake::Shared {
  explicit Shared(bool leads_with_fixes) : timeline(leads_with_fixes) {}

  // Returns false once the intake is closing.
  bool deliver(const NamedSource& named, Delivery& delivery) {
    std::unique_lock lock(mutex);
    for (std::string& warning : delivery.warnings)
      news.push_back({SourceNews::kWarning, named.sensor, std::move(warning)});
    if (!delivery.readings.empty() && std::exchange(is_lost[named.sensor], false)) {
      timeline.set_state(named.sensor, Timeline::State::kAlive);
      news.push_back({SourceNews::kBack, named.sensor, named.name + " gives samples again."});
      if (named.sensor == kLead) deserted_ns.reset();
    }
    for (LiveSample& reading : delivery.readings) {
      has_room.wait(lock, [&] { return is_closing || !timeline.holds_back(named.sensor); });
      if (named.sensor != kLead) others_heard_ns = host_ns();
      timeline.add(named.sensor, std::move(reading));
      has_come.notify_all();
    }
    return !is_closing;
  }

  void lose(const NamedSource& named, const SourceTrouble& trouble) {
    std::unique_lock lock(mutex);
    timeline.set_state(named.sensor, Timeline::State::kLost);
    if (trouble.is_deserted && named.sensor == kLead) deserted_ns = host_ns();
    if (!std::exchange(is_lost[named.sensor], true))
      news.push_back({SourceNews::kLost, named.sensor,
                      fmt::format("{} {}. It is tried again, and the other sensors carry on.", named.name,
                                  trouble.what())});
    if (!trouble.is_deserted) has_room.wait_for(lock, kIntake.retry, [&] { return is_closing; });
  }

  void run(const NamedSource& named) {
    std::int64_t heard_ns = host_ns();
    for (bool goes_on = true; goes_on;) {
      Delivery delivery;
      std::optional<SourceTrouble> trouble;
      try {
        goes_on = named.source->read(delivery);
      } catch (const SourceTrouble& thrown) {
        if (named.source->is_stored()) throw InputError(named.name, 0, thrown.what(), "Check the file");
        trouble = thrown;
      }
      goes_on = deliver(named, delivery) && goes_on;
      if (!delivery.readings.empty() || named.source->is_stored()) heard_ns = host_ns();
      if (!trouble && host_ns() - heard_ns > kLongestSilenceNs)
        trouble.emplace(fmt::format("has given no sample for {:.0f} s", to_seconds(kLongestSilenceNs)));
      if (!trouble || !goes_on) continue;
      named.source->close();
      lose(named, *trouble);
      heard_ns = host_ns();
    }
  }

  void serve(NamedSource named) {
    std::exception_ptr thrown;
    try {
      run(named);
    } catch (...) {  // It is thrown again on the caller's thread.
      thrown = std::current_exception();
    }
    const bool was_live = !named.source->is_stored();
    named.source.reset();
    const std::lock_guard lock(mutex);
    if (thrown) failure = thrown;
    if (was_live && named.sensor != kLead)
      news.push_back(
          {SourceNews::kLost, named.sensor, named.name + " has ended. The other sensors carry on."});
    timeline.set_state(named.sensor, Timeline::State::kEnded);
    --running;
    has_come.notify_all();
  }

  std::mutex mutex;
  std::condition_variable has_come;
  std::condition_variable has_room;
  Timeline timeline;
  std::vector<SourceNews> news;
  std::array<bool, kSensors> is_lost{};
  std::optional<std::int64_t> deserted_ns;
  std::int64_t others_heard_ns = 0;
  std::exception_ptr failure;
  std::size_t running = 0;
  bool is_closing = false;
};

Intake::Intake(std::vector<NamedSource> sources, bool leads_with_fixes)
    : shared_(std::make_shared<Shared>(leads_with_fixes)) {
  shared_->running = sources.size();
  for (const NamedSource& named : sources)
    shared_->timeline.declare(named.sensor, named.source->is_stored(), host_ns());
  for (NamedSource& named : sources) threads_.emplace_back(&Shared::serve, shared_, std::move(named));
}

Intake::~Intake() {
  std::unique_lock lock(shared_->mutex);
  shared_->is_closing = true;
  shared_->has_room.notify_all();
  const bool have_ended =
      shared_->has_come.wait_for(lock, kIntake.closing, [&] { return shared_->running == 0; });
  lock.unlock();
  for (std::thread& thread : threads_) have_ended ? thread.join() : thread.detach();
}

Intake::Turn Intake::take(const Delays& delays) {
  Shared& shared = *shared_;
  Timeline& timeline = shared.timeline;
  Turn turn;
  std::unique_lock lock(shared.mutex);
  if (shared.failure) std::rethrow_exception(shared.failure);
  timeline.set_delays(delays);
  if (shared.deserted_ns &&
      host_ns() - std::max(*shared.deserted_ns, shared.others_heard_ns) > kIntake.deserted_ns)
    timeline.set_state(kLead, Timeline::State::kEnded);
  shared.has_come.wait_for(lock, kIntake.turn, [&] {
    turn.has_ended = timeline.has_ended(host_ns());
    if (!turn.has_ended) turn.reading = timeline.take(host_ns());
    return turn.has_ended || turn.reading;
  });
  if (shared.failure) std::rethrow_exception(shared.failure);
  shared.has_room.notify_all();
  turn.news = std::exchange(shared.news, {});
  turn.idle_pace = timeline.idle_pace();
  turn.dropped_frames = timeline.dropped_frames();
  return turn;
}

}  // namespace wayfix
