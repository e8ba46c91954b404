#pragma once

#include <lode/data/recipe.h>
#include <lode/detection/scene.h>

#include <cstdint>

#include "sparse/set_abstraction.h"

namespace lode {

/// One step down in PointNet++: it spreads fewer points over each frame, and gives them the features around
/// them.
class AbstractionLevel : public Module {
 public:
  /// Reads `count`, and `scales`, each with `radius`, `neighbours` and `widths`.
  AbstractionLevel(const Section& settings, std::int64_t in, Init weights);

  std::int64_t out_width() const { return abstraction_.out_width(); }
  PointFeatures forward(const PointFeatures& points) const;

 private:
  std::int64_t count_;
  SetAbstraction abstraction_;
};

}  // namespace lode
