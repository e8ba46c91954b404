// The second stage of Part-A2 (Shi and others, TPAMI 2021). Each voxel of the U-Net predicts where in its
// object it lies. An RoI pools these parts into a grid of its own, whose empty cells stay empty, so that the
// grid shows how well the RoI fits. Sparse convolutions then read it.

#include <lode/engine/ops.h>
#include <lode/sparse/convolution.h>

#include "engine/check.h"
#include "second_stages/keypoints/keypoint_stage.h"
#include "second_stages/roi_lists.h"
#include "second_stages/roi_points.h"
#include "sparse/cell_groups.h"

namespace lode {
namespace {

class PartA2 final : public KeypointStage {
 public:
  PartA2(const Section& recipe, const DetectorInput& input, const SceneShape& scene)
      : KeypointStage(recipe, input) {
    const Section stage = stage_section(recipe);
    if (scene.point_channels == 0)
      stage.reject("type", "part-a2 needs a voxel backbone with the group model.decoder");
    const Section pooling = stage.section("pooling");
    pooling.read("grid", grid_, {1, 32});
    pooling.read("margin", margin_, kNotNegative);
    pooling.read("min_score", min_score_, kFraction);
    pooling.read("places", has_places_);
    const Mlp::Widths widths = read_widths(pooling, "widths", {64, 64});
    const NormOptions norm = backbone_norm(recipe.section("model"));
    part_layers_ = add_layers("roi_head.conv_part", has_places_ ? 7 : 4, widths, norm);
    feature_layers_ = add_layers("roi_head.conv_rpn", scene.point_channels, widths, norm);
    add_heads(stage, scene.point_channels, 2 * widths.back() * count_of(grid_), PointHead::Parts::predicted);
  }

  void forward(const Batch& batch, const Tensor& proposals, Outputs& outputs) const override {
    const PointFeatures& voxels = outputs.scene.points;
    const KeypointOutputs judged = outputs.extras.set(point_head().forward(voxels.set, voxels.features));
    const Tensor scores = sigmoid(judged.logits.detach());
    const Tensor parts =
        concatenate({where(less(scores, min_score_), 0, sigmoid(judged.part_logits)), scores}, 1);

    const RoiOutputs round = choose(batch, proposals, 0);
    const std::int64_t rois = row_count(round.rois);
    const Tensor boxes = boxes_of(round.rois, margin_);
    const Neighbours inside = box_query(voxels.set, boxes, voxels.features.size(0) + 1);
    const Tensor places = relative_offsets(inside, boxes);
    const CellGroups cells = group_by_cell(where(less(inside.rows, 0), -1, inside.queries), places + 0.5,
                                           rois, {grid_[0], grid_[1], grid_[2]});

    Tensor paired_parts = gather_rows(parts, inside.rows);
    if (has_places_) paired_parts = concatenate({paired_parts, places.to(parts.dtype())}, 1);
    const Tensor joined = concatenate(
        {through(feature_layers_, max_over_cells(gather_rows(voxels.features, inside.rows), cells)),
         through(part_layers_, mean_over_cells(paired_parts, cells))},
        1);
    outputs.stages.push_back(predict(
        batch, round, by_channel(to_dense(SparseTensor{cells.sites, joined}), rois, count_of(grid_))));
  }

  bool reads_decoded_points() const override { return true; }

 private:
  using Layers = std::vector<const Normed<SubmanifoldConv>*>;

  Layers add_layers(std::string_view name, std::int64_t in, const Mlp::Widths& widths,
                    const NormOptions& norm) {
    Layers layers;
    for (const std::int64_t width : widths) {
      layers.push_back(
          &add_child(fmt::format("{}.{}", name, layers.size()),
                     std::make_unique<Normed<SubmanifoldConv>>(LayerNames(), norm, in, width, Dims{3, 3, 3},
                                                               WeightOptions{.bias = false})));
      in = width;
    }
    return layers;
  }

  static Tensor through(const Layers& layers, SparseTensor x) {
    for (const Normed<SubmanifoldConv>* layer : layers) x = layer->forward(x);
    return x.features;
  }

  RoiGridSize grid_ = {12, 12, 12};
  /// Added to each size of an RoI.
  float margin_ = 0;
  /// A voxel that scores less has no part.
  float min_score_ = 0.3F;
  /// Whether a cell also learns the mean place of its voxels, which a coarse grid does not tell.
  bool has_places_ = false;
  Layers part_layers_;
  Layers feature_layers_;
};

}  // namespace

std::unique_ptr<SecondStage> make_part_a2(const Section& recipe, const DetectorInput& input,
                                          const SceneShape& scene) {
  return std::make_unique<PartA2>(recipe, input, scene);
}

}  // namespace lode
