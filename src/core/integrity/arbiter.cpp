#include "core/integrity/arbiter.hpp"

#include <algorithm>
#include <utility>

namespace wayfix {
namespace {

// With nothing else to go by, a contested run is followed from this fix on. Fewer are a spike.
constexpr int kFollowedFromFix = 3;
// Two estimates that are farther apart than a street's width are of different places.
constexpr double kOtherPlaceM = 15;
// Each costs as much as the live pass.
constexpr int kMostFurtherRuns = 2;

// The radius reaches a place that may be the true one.
void cover(Estimate& estimate, double distance_m) {
  if (distance_m > std::max(kOtherPlaceM, estimate.radius_95_m)) estimate.status = Status::kSearching;
  widen(estimate, distance_m);
}

// An error of the fixes' clock moves the whole track along itself.
void add_clock_doubt(Estimate& estimate, double sigma_s) {
  if (sigma_s == 0 || !estimate.covariance_m2) return;
  const Vector2d shift_m = sigma_s * estimate.velocity_enu_m_s.head<2>();
  const double excess_m = estimate.radius_95_m - radius_95(*estimate.covariance_m2);
  *estimate.covariance_m2 += shift_m * shift_m.transpose();
  estimate.radius_95_m = radius_95(*estimate.covariance_m2) + std::max(0.0, excess_m);
  if (estimate.sigma_along_m) estimate.sigma_along_m = std::hypot(*estimate.sigma_along_m, shift_m.norm());
}

}  // namespace

Arbiter::Arbiter(const LocalizerOptions& options, const FusionParameters& parameters)
    : options_(options), parameters_(parameters), monitor_(parameters.integrity) {
  aided_.emplace(options, parameters);
}

std::optional<Estimate> Arbiter::advance(Epoch epoch) {
  note_sensors(epoch);
  const std::optional<FixVerdict> verdict = screen(epoch);
  if (options_.keep_history) history_.keep(epoch, verdict.value_or(FixVerdict()));
  epoch.begins_anew = epoch.begins_anew || (verdict && verdict->refutes_past && !verdict->is_contested);

  // Each contender gets the fixes that it cannot do without.
  const auto given = [&](bool can_reckon) {
    const bool is_withheld = !verdict || verdict->is_frozen ||
                             (verdict->is_contested && (can_reckon || verdict->count < kFollowedFromFix));
    return is_withheld ? std::nullopt : verdict;
  };
  std::optional<Estimate> alone;
  rival_has_roads_ = rival_has_roads_ && epoch.new_roads.empty();
  if (rival_) {
    Epoch plain = with_fixes_alone(epoch);
    plain.new_roads.clear();
    rival_.value().fusion.set_mounting(aided_.value().fusion.mounting());
    plain.begins_anew = verdict && verdict->refutes_past;
    alone = rival_->advance(std::move(plain), given(false));
  }
  const bool can_reckon = aided_.value().fusion.senses_motion();
  const std::optional<Estimate> aided = aided_.value().advance(std::move(epoch), given(can_reckon));
  weigh(verdict, alone);
  if (!aided) return std::nullopt;

  scale_ = aided_.value().fusion.scale();
  reckoned_ = aided;
  Estimate shown = choose(*aided, alone);
  add_clock_doubt(shown, options_.gnss_clock_sigma_s);
  shown = glide_.blend(std::move(shown), is_reckoning());
  if (options_.keep_history) history_.keep_shown(shown);
  return shown;
}

void Arbiter::note_sensors(const Epoch& epoch) {
  now_ns_ = epoch.timestamp_ns;
  if (!screen_) screen_.emplace(start_ns_ = now_ns_);
  blind_.add(now_ns_, epoch.is_camera_blind);
  has_imu_ = has_imu_ || !epoch.imu.empty();
  has_odometry_ = has_odometry_ || epoch.motion;
  has_wheels_ = has_wheels_ || !epoch.speeds.empty();
  if (rival_ || epoch.fixes.empty() || !(has_imu_ || has_odometry_ || has_wheels_)) return;
  LocalizerOptions plain;
  plain.keep_history = false;
  plain.lanes = options_.lanes;
  rival_.emplace(plain, parameters_);
}

bool Arbiter::is_reckoning() const {
  return aided_.value().fusion.senses_motion() && !monitor_.has_failed();
}

// The fusion takes one fix in an epoch, the newest.
std::optional<FixVerdict> Arbiter::screen(Epoch& epoch) {
  if (epoch.fixes.empty()) return std::nullopt;
  epoch.fixes.erase(epoch.fixes.begin(), epoch.fixes.end() - 1);
  const bool is_known = reckoned_ && reckoned_->status != Status::kSearching && is_reckoning();
  const FixVerdict verdict = screen_.value().judge(epoch.fixes.back(), is_known ? &*reckoned_ : nullptr);
  if (!options_.keep_history) screen_.value().forget_amendments();
  return verdict;
}

void Arbiter::weigh(const std::optional<FixVerdict>& verdict, const std::optional<Estimate>& rivals) {
  if (!rival_ || !verdict) return;
  Fusion& fusion = aided_.value().fusion;
  const std::optional<double> aided = fusion.take_fix_score();
  const std::optional<double> alone = rival_.value().fusion.take_fix_score();
  if (!aided || !alone || verdict->is_repeat || verdict->is_contested) return;
  const IntegrityModel& model = parameters_.integrity;
  const double runaway_m_s =
      (fusion.velocity() - rival_.value().fusion.velocity()).head<2>().norm() -
      std::max(model.allowed_apart_m_s, rivals ? rivals->radius_95_m / model.crossing_s : HUGE_VAL);
  if (monitor_.weigh(now_ns_, *alone - *aided, runaway_m_s)) aided_.value().restart_at_next_fix();
  if (monitor_.has_failed() && !rival_has_roads_ && fusion.roads()) {
    rival_.value().fusion.set_roads(fusion.roads());
    rival_has_roads_ = true;
  }
}

Estimate Arbiter::choose(Estimate aided, const std::optional<Estimate>& alone) const {
  if (alone && alone->position) {
    const double apart_m =
        aided.position ? enu_offset(*aided.position, *alone->position).head<2>().norm() : 0;
    if (monitor_.has_failed()) aided = *alone;
    if (monitor_.is_in_doubt()) cover(aided, apart_m);
  }
  if (const double doubt_m = screen_.value().doubt_m(); doubt_m > 0 && aided.position)
    cover(aided, doubt_m + aided.radius_95_m);
  return aided;
}

std::vector<Finding> Arbiter::findings() const {
  if (!screen_) return {};
  std::vector<Finding> all = screen_->findings(now_ns_);
  for (Finding& finding : blind_.findings()) all.push_back(std::move(finding));
  std::string sensors;
  for (const auto& [name, is_there] :
       {std::pair("the IMU", has_imu_), std::pair("the odometry", has_odometry_),
        std::pair("the wheels", has_wheels_)}) {
    if (is_there) sensors += (sensors.empty() ? "" : " and ") + std::string(name);
  }
  for (TimeSpan span : monitor_.failures(now_ns_)) {
    span.from_ns = std::max(span.from_ns, start_ns_);
    all.push_back(finding_of(
        has_odometry_ || has_wheels_ ? "motion_mismatch" : "imu_unusable", span, start_ns_,
        "the motion by " + sensors + " did not fit the fixes, so the position comes from the fixes alone."));
  }
  sort_findings(all);
  return all;
}

SmoothedDrive Arbiter::finish() {
  rival_.reset();
  const Quaterniond mounting = aided_.value().fusion.mounting();
  const auto run_again = [&] {
    aided_.emplace(options_, parameters_).fusion.set_mounting(mounting);
    return history_.run(*aided_, screen_.value(), monitor_.failures(now_ns_));
  };
  const bool knows_better =
      !history_.empty() && (screen_.value().has_amendments() || !monitor_.failures(now_ns_).empty());
  if (!knows_better) history_ = {};
  SmoothedDrive drive = knows_better ? run_again() : aided_.value().fusion.finish();
  // Where the motion sensors come back, they make a start that the live pass never tried.
  for (int run = 0; !monitor_.failures(now_ns_).empty() && run < kMostFurtherRuns; ++run) {
    const std::vector<TimeSpan> lost = history_.lost_spans(drive.estimates);
    if (lost.empty()) break;
    for (const TimeSpan& span : lost) monitor_.add_failure(span);
    drive = run_again();
  }
  history_ = {};
  for (Estimate& row : drive.estimates) add_clock_doubt(row, options_.gnss_clock_sigma_s);
  return drive;
}

}  // namespace wayfix
