#pragma once

#include "pipeline/places/services.hpp"
#include "pipeline/run/inputs.hpp"
#include "pipeline/run/observer.hpp"

// The jobs of `wayfix places`.
namespace wayfix {

struct PlacesRequest {
  Path out;
  bool adds = false;
  int threads = 2;
  RecordingRequest recording;
  Path poses;
  std::optional<int> every;
  Path source;
  Path images;
  FetchRequest fetch;
};

/// From `recording` and `poses`.
void map_places_of_drive(const PlacesRequest& request, const Observer& observer);
/// These two from `source`.
void map_places_of_colmap(const PlacesRequest& request, const Observer& observer);
void map_places_of_photos(const PlacesRequest& request, const Observer& observer);
/// From the street panoramas along the track `source`.
void map_places_of_service(const PlacesRequest& request, const Observer& observer);

}  // namespace wayfix
