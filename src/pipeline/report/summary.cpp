#include "pipeline/report/summary.hpp"

#include <cmath>
#include <nlohmann/json.hpp>

#include "io/writers/track_writers.hpp"

namespace wayfix {
namespace {

using Json = nlohmann::ordered_json;
constexpr int kSummaryFormat = 1;

double rounded(double value) {
  return std::round(value * 1e4) / 1e4;
}

Json to_json(const ErrorSummary& errors) {
  return {{"rmse_m", rounded(errors.rmse_m)},
          {"mean_m", rounded(errors.mean_m)},
          {"p95_m", rounded(errors.p95_m)},
          {"max_m", rounded(errors.max_m)}};
}

Json to_json(const Evaluation& evaluation) {
  Json json{{"compared", evaluation.compared}, {"length_m", rounded(evaluation.length_m)}};
  if (evaluation.unaligned) {
    json["unaligned"] = to_json(*evaluation.unaligned);
    json["max_jump_m"] = rounded(evaluation.max_jump_m);
  }
  if (evaluation.inside_radius) json["inside_radius"] = rounded(*evaluation.inside_radius);
  json["ate_se3"] = to_json(evaluation.ate_se3);
  json["ate_sim3"] = to_json(evaluation.ate_sim3);
  json["scale"] = rounded(evaluation.scale);
  if (evaluation.relative) json["relative_1s"] = to_json(*evaluation.relative);
  if (evaluation.drift_percent && evaluation.drift_deg_per_100_m) {
    json["kitti_drift"] = {{"percent", rounded(*evaluation.drift_percent)},
                           {"deg_per_100_m", rounded(*evaluation.drift_deg_per_100_m)}};
  }
  return json;
}

// A file's name need not be valid UTF-8.
std::string text_of(const Json& json) {
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

}  // namespace

std::string summary_json(const RunResult& result) {
  Json json{{"format_version", kSummaryFormat},
            {"wayfix_version", WAYFIX_VERSION},
            {"recording", result.name},
            {"recording_format", result.format},
            {"used", result.used},
            {"partial", result.warnings.is_partial},
            {"rows", result.live.size()},
            {"duration_s", rounded(result.duration_s())},
            {"distance_m", rounded(result.distance_m())},
            {"on_earth", result.is_on_earth()}};
  if (!result.is_on_earth()) json["why_not_on_earth"] = result.why_not_on_earth;
  for (const Status status : {Status::kSearching, Status::kTracking, Status::kCoasting})
    json["status_share"][name_of(status)] = rounded(result.share(status));
  json["gnss"] = {{"fixes", result.fixes.size()}, {"rejected", result.hindsight.rejected_fixes_ns.size()}};
  if (const auto& receiver = result.hindsight.receiver) {
    json["gnss"]["error_m"] = rounded(receiver->error_m);
    json["gnss"]["scatter_m"] = rounded(receiver->scatter_m);
    if (receiver->speed_lag_s) json["gnss"]["speed_lag_s"] = rounded(*receiver->speed_lag_s);
    json["gnss"]["false_speeds"] = receiver->speeds_are_false;
    json["gnss"]["false_bearings"] = receiver->bearings_are_false;
  }
  if (const OdometryCounts& counts = result.hindsight.counts; counts.frames > 0) {
    json["camera"] = {{"frames", counts.frames},
                      {"blind_frames", counts.blind_frames},
                      {"gated_features", counts.gated_features},
                      {"restarts", counts.restarts},
                      {"knocks", counts.knocks},
                      {"imu_used", counts.imu_used},
                      {"stabilised", counts.was_stabilised},
                      {"wrong_mounting", counts.mounting_was_wrong}};
  }
  if (const auto& places = result.places)
    json["places"] = {
        {"queries", places->queries}, {"located", places->located}, {"accepted", places->accepted}};
  if (const std::optional<RoadCondition>& condition = result.condition) {
    json["condition"] = {{"measured_m", rounded(condition->measured_m())},
                         {"bumps", condition->bumps.size()}};
    if (const std::optional<IriCalibration>& iri = condition->iri)
      json["condition"]["iri"] = {{"per_roughness", rounded(iri->iri_per_roughness)},
                                  {"sections", iri->sections},
                                  {"left_out_error", rounded(iri->left_out_error)}};
  }
  if (result.loops) json["loop_closures"] = *result.loops;
  for (const auto& [name, evaluation] : result.errors) json["errors"][name] = to_json(evaluation);
  json["notes"] = result.notes;
  json["warnings"] = std::vector<std::string>(result.warnings);
  json["findings"] = Json::array();
  for (const Finding& finding : result.warnings.findings) {
    json["findings"].push_back({{"code", finding.code},
                                {"from_ns", finding.from_ns},
                                {"to_ns", finding.to_ns},
                                {"text", finding.text}});
  }
  return text_of(json);
}

std::string evaluation_json(const Evaluation& evaluation) {
  return text_of(to_json(evaluation));
}

}  // namespace wayfix
