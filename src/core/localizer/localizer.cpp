#include "wayfix/localizer.hpp"

#include "core/localizer/pipeline.hpp"
#include "core/localizer/sample_gate.hpp"
#include "core/localizer/validation.hpp"

namespace wayfix {

struct Localizer::Impl {
  explicit Impl(LocalizerOptions options)
      : gate(options,
             [this](const AnySample& sample, std::int64_t /*time_ns*/) { return pipeline.add(sample); }),
        pipeline(std::move(options)) {}

  SampleGate gate;
  Pipeline pipeline;
};

Localizer::Localizer(LocalizerOptions options) {
  check_options(options);
  impl_ = std::make_unique<Impl>(std::move(options));
}

Localizer::~Localizer() = default;
Localizer::Localizer(Localizer&& other) noexcept = default;
Localizer& Localizer::operator=(Localizer&& other) noexcept = default;

Refusal Localizer::offer(const AnySample& sample) {
  return impl_->gate.offer(sample);
}

bool Localizer::push(const ImuSample& sample) {
  return offer(sample) == Refusal::kNone;
}
bool Localizer::push(const GnssFix& fix) {
  return offer(fix) == Refusal::kNone;
}
bool Localizer::push(const MagnetometerSample& sample) {
  return offer(sample) == Refusal::kNone;
}
bool Localizer::push(const SpeedSample& sample) {
  return offer(sample) == Refusal::kNone;
}
bool Localizer::push(const PoseSample& sample) {
  return offer(sample) == Refusal::kNone;
}
bool Localizer::push(const FrameSample& frame) {
  return offer(frame) == Refusal::kNone;
}
bool Localizer::push(const PoseFix& fix) {
  return offer(fix) == Refusal::kNone;
}

void Localizer::advance_to(std::int64_t timestamp_ns) {
  if (const auto steady_ns = impl_->gate.advance_to(timestamp_ns)) impl_->pipeline.advance_to(*steady_ns);
}

std::vector<Estimate> Localizer::poll() {
  std::vector<Estimate> estimates = impl_->pipeline.poll();
  impl_->gate.restamp(estimates);
  return estimates;
}

TrackedFrame Localizer::tracked() const {
  TrackedFrame frame = impl_->pipeline.tracked();
  impl_->gate.restamp(frame);
  return frame;
}

Calibration Localizer::calibration() const {
  return impl_->pipeline.calibration();
}

std::vector<Finding> Localizer::findings() const {
  return impl_->gate.with_own_findings(impl_->pipeline.findings());
}

std::int64_t Localizer::wild_samples() const {
  return impl_->gate.wild_samples();
}

void Localizer::add_roads(const std::vector<Road>& roads) {
  check_roads(roads);
  impl_->pipeline.add_roads(roads);
}

Hindsight Localizer::finish() {
  if (impl_->gate.is_finished()) return {};
  impl_->gate.finish();
  Hindsight hindsight = impl_->pipeline.finish();
  impl_->gate.restamp(hindsight);
  return hindsight;
}

}  // namespace wayfix
