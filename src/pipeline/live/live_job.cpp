#include "pipeline/live/live_job.hpp"

#include <fmt/format.h>

#include <numeric>

#include "core/geometry/units.hpp"
#include "io/calibration/calibration_yaml.hpp"
#include "io/maps/map_file.hpp"
#include "io/maps/road_cache.hpp"
#include "io/support/text.hpp"
#include "pipeline/live/delay_meter.hpp"
#include "pipeline/live/estimate_sender.hpp"
#include "pipeline/live/kept_rig.hpp"
#include "pipeline/live/live_findings.hpp"
#include "pipeline/live/live_sources.hpp"
#include "pipeline/live/recorder.hpp"
#include "pipeline/live/steady_localizer.hpp"
#include "pipeline/run/localise.hpp"

namespace wayfix {
namespace {

struct LiveSetup {
  std::vector<NamedSource> sources;
  LocalizerOptions options;
  /// Empty where there is nothing to keep.
  Path rig_folder;
  KeptRig rig;
};

LiveSetup setup_of_recording(const LiveRequest& request, const Observer& observer) {
  LocaliseRequest played;
  played.recording = {.path = request.play, .calibration_file = request.calibration_file};
  played.map = request.map;
  Inputs inputs = open_inputs(played);
  observer.warn(inputs.recording.warnings);
  LiveSetup setup{{}, options_for(played, inputs)};
  setup.sources.push_back(
      {kLead, request.play.string(),
       played_recording(std::make_shared<Recording>(std::move(inputs.recording)), request.pace)});
  return setup;
}

LiveSetup setup_of_sensors(const LiveRequest& request, const Observer& observer) {
  LiveSetup setup{sources_of(request)};
  // A rig is known by its sources. A file is another drive each time, and perhaps of another vehicle.
  if (setup.sources.size() > 1 && std::ranges::none_of(setup.sources, [](const NamedSource& named) {
        return named.source->is_stored();
      })) {
    const std::string key = fmt::format("{}\n{}\n{}\n{}\n{}", request.gnss, request.imu, request.speed,
                                        request.camera.address, request.camera.quarter_turns);
    setup.rig_folder = cache_folder() / "rigs" / fmt::format("{:016x}", stable_hash(key));
    if (!request.starts_afresh && std::filesystem::exists(setup.rig_folder)) {
      setup.rig = read_kept_rig(setup.rig_folder);
      observer.say("Using what earlier drives have shown of this rig, from " + setup.rig_folder.string());
    }
  }
  setup.options.calibration = request.calibration_file.empty() ? setup.rig.calibration.value_or(Calibration())
                                                               : read_calibration(request.calibration_file);
  Warnings warnings;
  if (!request.map.empty()) setup.options.roads = open_map_file(request.map, cache_folder(), warnings);
  observer.warn(warnings);
  return setup;
}

LiveSetup setup_of(const LiveRequest& request, const Observer& observer) {
  LiveSetup setup =
      request.play.empty() ? setup_of_sensors(request, observer) : setup_of_recording(request, observer);
  LocalizerOptions& options = setup.options;
  if (request.camera_height_m) options.calibration.camera_height_m = request.camera_height_m;
  if (request.hidden_rows > 0) options.hidden_rows = request.hidden_rows;
  // With the fusion on another thread, an estimate would leave only with the next sample.
  options.fusion_thread = false;
  options.tracking_thread = request.threads > 1;
  options.keep_history = false;
  options.fills_gaps = true;
  return setup;
}

/// Counts latencies by the millisecond, up to a second.
class Latencies {
 public:
  void add(std::int64_t latency_ns) {
    ++counts_[std::clamp<std::int64_t>(latency_ns / 1'000'000, 0, std::ssize(counts_) - 1)];
  }

  [[nodiscard]] double quantile_s(double share) const {
    std::vector<double> sums(counts_.size());
    std::partial_sum(counts_.begin(), counts_.end(), sums.begin());
    return 1e-3 * static_cast<double>(std::ranges::lower_bound(sums, share * sums.back()) - sums.begin() + 1);
  }

 private:
  std::array<double, 1000> counts_{};
};

class LiveJob {
 public:
  LiveJob(const LiveRequest& request, const Observer& observer,
          const std::function<void(const Estimate&)>& show, LiveSetup setup)
      : observer_(observer),
        show_(show),
        rig_folder_(setup.rig_folder),
        rig_(setup.rig),
        localizer_(setup.options, !request.play.empty() && !setup.options.calibration.cameras.empty()),
        meter_(rig_.delays),
        sender_(request, observer),
        findings_(observer),
        recorder_(request.record.empty() ? nullptr : std::make_unique<Recorder>(request.record)),
        intake_(std::move(setup.sources), request.play.empty()) {}

  /// Returns false at the end.
  bool step() {
    const Intake::Turn turn = intake_.take(meter_.delays());
    for (const SourceNews& news : turn.news) findings_.hear(news);
    if (turn.reading) take(*turn.reading);
    const std::vector<Estimate> estimates = localizer_.take(host_ns(), turn.idle_pace);
    const bool is_heard = send(estimates);
    if (turn.reading && !estimates.empty()) latencies_.add(host_ns() - turn.reading->reading.arrived_ns);
    if (turn.reading) meter_.add(*turn.reading);
    result_.dropped_frames = turn.dropped_frames;
    do_chores();
    return is_heard && !turn.has_ended;
  }

  LiveResult finish() {
    send(localizer_.finish());
    sender_.finish();
    if (recorder_) result_.recording = recorder_->finish();
    tell_findings();
    keep_rig();
    result_.findings = findings_.joined_with(localizer_.findings());
    result_.latency_99_s = latencies_.quantile_s(0.99);
    return result_;
  }

 private:
  void take(const TimedReading& timed) {
    localizer_.add(timed.reading, host_ns());
    sender_.note(timed.reading);
    if (!recorder_) return;
    if (timed.reading.is<Snapshot>() && recorder_->lacks_camera() &&
        !localizer_.calibration().cameras.empty())
      recorder_->set_camera(localizer_.calibration());
    recorder_->add(timed.reading);
  }

  bool send(const std::vector<Estimate>& estimates) {
    const bool is_heard = sender_.send(estimates);
    for (const Estimate& estimate : estimates) {
      findings_.advance_to(estimate.timestamp_ns);
      show_(estimate);
    }
    result_.estimates += std::ssize(estimates);
    return is_heard;
  }

  void do_chores() {
    // The ignition cuts the power without a word, so the rig is kept each minute.
    constexpr int kKeepEveryS = 60;
    // A receiver's cold start takes half a minute.
    constexpr int kFirstFixS = 10;
    if (host_ns() - chores_ns_ < to_nanoseconds(1)) return;
    chores_ns_ = host_ns();
    tell_findings();
    if (++seconds_ % kKeepEveryS == 0) keep_rig();
    if (seconds_ == kFirstFixS && result_.estimates == 0)
      observer_.say("Waiting for the receiver's first fix. Estimates begin with it.");
  }

  void tell_findings() {
    observer_.warn(localizer_.take_warnings());
    findings_.tell(localizer_.findings());
    if (const auto failure = recorder_ ? recorder_->take_failure() : std::nullopt)
      findings_.add(
          "recording_stopped",
          fmt::format("The recording has stopped ({}). What was written is kept, and the estimates go on.",
                      *failure));
  }

  void keep_rig() {
    if (rig_folder_.empty() || result_.estimates == 0) return;
    if (Calibration learnt = localizer_.calibration(); !learnt.cameras.empty())
      rig_.calibration = std::move(learnt);
    rig_.delays = meter_.delays();
    try {
      write_kept_rig(rig_folder_, rig_);
    } catch (const std::exception& error) {
      observer_.warn(
          {fmt::format("What was learnt of the rig cannot be kept: {}. Set WAYFIX_CACHE to a folder that you "
                       "may write to.",
                       error.what())});
      rig_folder_.clear();
    }
  }

  const Observer& observer_;
  const std::function<void(const Estimate&)>& show_;
  Path rig_folder_;
  KeptRig rig_;
  SteadyLocalizer localizer_;
  DelayMeter meter_;
  EstimateSender sender_;
  LiveFindings findings_;
  std::unique_ptr<Recorder> recorder_;
  Intake intake_;
  Latencies latencies_;
  LiveResult result_;
  std::int64_t chores_ns_ = host_ns();
  int seconds_ = 0;
};

}  // namespace

LiveResult run_live(const LiveRequest& request, const Observer& observer,
                    const std::function<void(const Estimate&)>& show) {
  LiveJob job(request, observer, show, setup_of(request, observer));
  bool goes_on = true;
  while (goes_on && observer.go_on("live", 0)) goes_on = job.step();
  LiveResult result = job.finish();
  if (!goes_on && result.estimates == 0)
    throw InputError(request.gnss == "-" ? "standard input" : request.gnss, 0, "it ended without a fix",
                     "Give NMEA with GGA or RMC sentences. For any other track or recording, use --play");
  return result;
}

}  // namespace wayfix
