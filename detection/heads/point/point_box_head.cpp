// The first stage of PointRCNN (Shi, Wang and Li, CVPR 2019): each point tells its class, and the box it lies
// in. It shows its points as a map with one column, so that whatever works on maps works on it.

#include <lode/data/dataset.h>
#include <lode/detection/parts.h>
#include <lode/engine/ops.h>
#include <lode/nn/losses.h>

#include <algorithm>
#include <iterator>
#include <numeric>

#include "detection/candidates.h"
#include "engine/check.h"
#include "heads/center/box_loss.h"
#include "heads/point/point_coder.h"
#include "heads/target_boxes.h"
#include "layers/mlp.h"
#include "second_stages/keypoints/keypoint_geometry.h"
#include "second_stages/roi_targets.h"

namespace lode {
namespace {

/// Entries for other classes are checked and passed over, so that a recipe can train on fewer than it lists.
std::vector<float> read_sizes(const Section& head, const std::vector<std::string>& names) {
  const Section listed = head.section("sizes");
  const ClassList classes = {.names = names};
  std::vector<float> sizes(3 * names.size());
  for (const std::string& name : listed.keys()) {
    const auto size = listed.get_array<float, 3>(name, {0.01, 1000});
    if (const std::optional<int> label = classes.label_of(name))
      std::ranges::copy(size, sizes.begin() + 3L * *label);
  }
  if (const auto missing = std::ranges::find(sizes, 0.0F); missing != sizes.end()) {
    head.reject(
        "sizes",
        fmt::format("has none for the class '{0}'. Add its typical box, as in `{0}: [3.9, 1.6, 1.56]`",
                    names[(missing - sizes.begin()) / 3]));
  }
  return sizes;
}

class PointBoxHead final : public Head {
 public:
  PointBoxHead(const Section& recipe, const Section& head, const DetectorInput& input, std::int64_t in)
      : sizes_(read_sizes(head, input.classes)),
        classes_(std::ssize(input.classes)),
        margin_(head.get_or("margin", 0.2F, kNotNegative)),
        coder_{kMetricMap, head.get_or("axis", false)},
        box_loss_(recipe, coder_),
        scores_(in, read_widths(head, "widths", {256, 256}, 0), classes_,
                {.bias_init = Init::constant(head.get_or("prior", 0.0))}),
        boxes_(in, read_widths(head, "widths", {256, 256}, 0), coder_.codes()) {
    if (box_loss_.weights().overlap > 0 || box_loss_.weights().quality > 0)
      recipe.section("model").reject("loss",
                                     "a head on points has no `overlap` and no `quality`; set them to 0");
    add_child("cls_layers", scores_);
    add_child("box_layers", boxes_);
  }

  const char* name() const override { return "point_head"; }

  Outputs forward(const Scene& scene) const override {
    const Tensor& features = scene.points.features;
    const std::int64_t frames = scene.points.set.frame_count;
    const auto as_map = [&](const Tensor& rows) {
      return reshape(rows, {frames, rows.size(0) / frames, 1, rows.size(1)});
    };
    return {.features = FeatureMap::of(as_map(features)),
            .heatmap_logits = as_map(scores_.forward(features)),
            .box_codes = [codes = boxes_.forward(features)](const Tensor& cells) {
              return gather_rows(codes, cells);
            }};
  }

  Targets assign(const Outputs& outputs, const PerFrame<TargetBox>& boxes) const override {
    const PointSet& points = outputs.scene.points.set;
    const Device device = points.positions.device();
    upload_boxes(boxes, points.frame_count, classes_, device);
    const Tensor list = list_boxes(boxes, device);
    const KeypointTargets inside = keypoint_targets(points, list, margin_);
    const auto [classes, codes] =
        encode_point_boxes(coder_, sizes_on(device), points.positions, list, inside.owners);
    const Dims& shape = outputs.heatmap_logits.shape();
    return {.heatmap = reshape(classes, shape),
            .heatmap_weights = reshape(broadcast_to(inside.weights, classes.shape()), shape),
            .cells = all_rows(points),
            .box_codes = codes,
            .weights = inside.labels * inside.weights};
  }

  std::vector<LossTerm> loss(const Outputs& outputs, const Targets& targets) const override {
    const Tensor inside = maximum(sum(targets.heatmap), 1);
    const Tensor scores =
        sum(sigmoid_focal_loss(outputs.heatmap_logits, targets.heatmap) * targets.heatmap_weights);
    std::vector<LossTerm> terms = {{"heatmap", scores * box_loss_.weights().heatmap / inside}};
    std::ranges::move(
        box_loss_.terms(outputs.box_codes(targets.cells), targets.box_codes, targets.weights, inside),
        std::back_inserter(terms));
    return terms;
  }

  /// One for each point, whatever the count: the selection keeps the best.
  Tensor candidates(const Outputs& outputs, std::int64_t /*count*/, float /*min_score*/) const override {
    const PointSet& points = outputs.scene.points.set;
    const Tensor rows = decode_point_boxes(coder_, sizes_on(points.positions.device()), points.positions,
                                           reshape(outputs.heatmap_logits, {-1, classes_}),
                                           outputs.box_codes(all_rows(points)));
    return reshape(rows, {points.frame_count, -1, ScoredBox::kFields});
  }

 private:
  Tensor sizes_on(Device device) const { return Tensor::from(sizes_, {classes_, 3}, device); }

  static Tensor all_rows(const PointSet& points) {
    std::vector<std::int32_t> rows(points.frames.count());
    std::iota(rows.begin(), rows.end(), 0);
    return Tensor::from(rows, {std::ssize(rows)}, points.frames.device());
  }

  std::vector<float> sizes_;
  std::int64_t classes_;
  /// A point that is only inside a box with this added to each size is ignored.
  float margin_;
  BoxCoder coder_;
  BoxLoss box_loss_;
  Mlp scores_;
  Mlp boxes_;
};

}  // namespace

std::unique_ptr<Head> make_point_box_head(const Section& recipe, const DetectorInput& input,
                                          const SceneShape& scene) {
  return std::make_unique<PointBoxHead>(recipe, recipe.section("model").section("head"), input,
                                        scene.point_channels);
}

}  // namespace lode
