// PointNet++ (Qi and others, NIPS 2017) on a fixed number of points of each scan. On the way down each level
// pools the one before it around fewer points. On the way up each takes in the interpolated features of the
// next coarser.

#include <lode/detection/parts.h>
#include <lode/engine/ops.h>

#include "backbones/local_features.h"
#include "engine/check.h"
#include "layers/abstraction_level.h"
#include "layers/mlp.h"
#include "sparse/interpolation.h"

namespace lode {
namespace {

class PointBackbone final : public Backbone {
 public:
  PointBackbone(const Section& settings, const DetectorInput& input)
      : low_{input.range_min[0], input.range_min[1]},
        high_{input.range_max[0], input.range_max[1]},
        count_(settings.get<std::int64_t>("count", {1, 1e6})),
        far_(settings.get_or("far", 40.0F, kNotNegative)),
        is_local_(settings.choice("features", {"fields", "local"}, "fields") == "local") {
    const std::vector<Section> levels = settings.sections("levels");
    if (levels.empty() || levels.size() > 8) settings.reject("levels", "needs from 1 to 8 levels");
    Mlp::Widths widths = {std::ssize(input.fields) - 3 + (is_local_ ? kLocalFeatures : 0)};
    for (const Section& level : levels) {
      down_.push_back(
          &add_child(fmt::format("backbone_3d.SA_modules.{}", down_.size()),
                     std::make_unique<AbstractionLevel>(level, widths.back(), Init::fan_in_uniform())));
      widths.push_back(down_.back()->out_width());
    }
    up_.resize(levels.size());
    shape_.point_channels = widths.back();
    for (std::size_t level = levels.size(); level-- > 0;) {
      up_[level] = &add_child(
          fmt::format("backbone_3d.FP_modules.{}.mlp", level),
          std::make_unique<Mlp>(shape_.point_channels + widths[level], read_widths(levels[level], "up", {})));
      shape_.point_channels = up_[level]->out_width();
    }
  }

  const SceneShape& shape() const override { return shape_; }

  Scene forward(const Batch& batch, SceneParts /*parts*/) const override {
    require(!batch.backbone_hook && batch.backbone_clouds.empty(),
            "forward: a backbone on points has no grids to hook into, and no clouds of its own");
    const PointSet scan = scattered(PointSet::of(batch.clouds, low_, high_));
    const Tensor rows = reshape(sample_points(scan, count_, far_), {scan.frame_count * count_});
    const Tensor points = gather_rows(concatenate(batch.clouds, 0), rows);

    std::vector<PointFeatures> levels = {
        {PointSet::of(reshape(slice(points, 1, 0, 3), {scan.frame_count, count_, 3})), features_of(points)}};
    for (const AbstractionLevel* level : down_) levels.push_back(level->forward(levels.back()));
    for (std::size_t level = up_.size(); level-- > 0;) {
      const PointFeatures& coarser = levels[level + 1];
      const Tensor carried = blend_rows(coarser.features, nearest_three(coarser.set, levels[level].set));
      levels[level].features = up_[level]->forward(concatenate({carried, levels[level].features}, 1));
    }
    return {.points = levels.front(), .voxel_frames = scan.frames};
  }

 private:
  static constexpr std::int64_t kLocalFeatures = 4;

  /// The fields after x, y and z. Local ones begin with the bearing's cosine and sine, the range and z.
  Tensor features_of(const Tensor& points) const {
    if (!is_local_) return slice(points, 1, 3, points.size(1));
    const Tensor ground = slice(points, 1, 0, 2);
    const Tensor range = sqrt(sum(ground * ground, 1));
    return concatenate({ground / maximum(range, 1e-3), range / LocalFrame::kTypicalRange,
                        slice(points, 1, 2, points.size(1))},
                       1);
  }

  std::array<float, 2> low_;
  std::array<float, 2> high_;
  std::int64_t count_;
  /// All points from this distance on are kept.
  float far_;
  bool is_local_;
  std::vector<const AbstractionLevel*> down_;
  std::vector<const Mlp*> up_;
  SceneShape shape_{};
};

}  // namespace

std::unique_ptr<Backbone> make_point_backbone(const Section& recipe, const DetectorInput& input) {
  return std::make_unique<PointBackbone>(recipe.section("model").section("points"), input);
}

}  // namespace lode
