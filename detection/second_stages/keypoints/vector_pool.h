#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "layers/mlp.h"
#include "sparse/interpolation.h"

namespace lode {

/// VectorPool aggregation (Shi and others, "PV-RCNN++", IJCV 2023). Where set abstraction takes a maximum
/// over a ball, this divides a cube into cells, and gives each cell weights and channels of its own. So it
/// keeps where around the query each feature lay.
class VectorPool : public Module {
 public:
  /// Reads `rule`, `half_widths` and `sides` (one for each cube), `folded`, `cell_width`, `widths`,
  /// `out_width` and `position`. The points have `in` features.
  VectorPool(const Section& settings, std::int64_t in);

  std::int64_t out_width() const { return join_->out_width(); }

  /// From features [points, in] to [queries, out_width()]. For `headings`, see cube_query.
  Tensor forward(const PointSet& points, const Tensor& features, const PointSet& queries,
                 const Tensor& headings = {}) const;

 private:
  class Group;

  /// The channels are added up in runs of this many.
  std::int64_t folded_;
  bool has_position_;
  std::vector<const Group*> groups_;
  const Mlp* join_ = nullptr;
};

}  // namespace lode
