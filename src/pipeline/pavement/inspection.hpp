#pragma once

#include <functional>
#include <memory>
#include "io/recordings/recording.hpp"
#include "pipeline/pavement/damage_list.hpp"
#include "pipeline/pavement/mosaic.hpp"
#include "pipeline/pavement/surface_frame.hpp"
#include "wayfix/estimate.hpp"

namespace wayfix {

/// Ten metres of road.
struct Section {
  double from_m = 0;
  std::optional<Geodetic> position;
  /// Empty where the rig cannot resolve one.
  std::optional<Rut> rut = std::nullopt;
  double roughness_m = 0;
};

struct Inspection {
  SurfaceFrame frame;
  std::unique_ptr<Mosaic> surface;
  std::vector<Damage> damage;
  std::vector<Section> sections;
  /// The shallowest hole that the rig can resolve on its nearest road: the median over the pairs.
  double limit_m = 0;
  std::size_t pairs = 0;
  /// Pairs in which no road could be made out.
  std::size_t failed_pairs = 0;
  /// JPEGs of a few patches.
  std::vector<std::string> samples;
};

/// Throws InputError unless the recording has a calibrated stereo rig whose pictures line up.
void check_stereo_rig(const Recording& recording);

/// Whether the cameras look down at the road, as a drone's do.
bool looks_down(const Recording& recording);

/// `hindsight` places the pairs; without it they are unrelated stills, laid side by side. `go_on` gets the
/// share done. Throws InputError if no pair shows a road.
Inspection inspect_pavement(const Recording& recording, const Hindsight* hindsight, int threads,
                            const std::function<bool(double)>& go_on);

}  // namespace wayfix
