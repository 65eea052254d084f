#pragma once

#include "pipeline/places/importers.hpp"
#include "pipeline/places/locator.hpp"

// Street panoramas from the web. Keys come from the environment, and appear in no message and no file.

namespace wayfix {

enum class Service { kPanoramax, kMapillary, kGoogle };

struct FetchRequest {
  Service service = Service::kPanoramax;
  /// Empty for the service's own.
  std::string server;
  /// At most one panorama for each stretch of this length.
  double every_m = 10;
};

/// Adds the panoramas along a route. Google's may not be stored, so only their ids are.
void fetch_panoramas(const FetchRequest& request, const std::vector<Geodetic>& route,
                     const MapTarget& target);

/// Asks Google for a view whenever it is needed, with $GOOGLE_MAPS_API_KEY. `server` may be empty.
RemoteViews google_views(const std::string& server);

}  // namespace wayfix
