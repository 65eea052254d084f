#pragma once

#include <osmium/fwd.hpp>
#include <unordered_map>

#include "wayfix/roads.hpp"

namespace wayfix {

/// What OpenStreetMap's relations and nodes say of its ways: turn restrictions, and what jolts a vehicle.
class RoadNotes {
 public:
  /// Only a restriction for cars at all hours, by way of a node, is kept.
  void add(const osmium::Relation& relation);
  void add(const osmium::Node& node);

  /// Call it once all relations and nodes have been added.
  void annotate(const osmium::Way& way, Road& road) const;

 private:
  /// By the way that they lead from.
  std::unordered_map<std::int64_t, std::vector<TurnRestriction>> restrictions_;
  /// By node.
  std::unordered_map<std::int64_t, RoadFeature::Kind> features_;
};

}  // namespace wayfix
