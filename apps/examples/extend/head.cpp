// A head for one class. Each cell of the map predicts a box, and whether an object's centre lies in it.
#include "parts.h"

class CellHead final : public Head {
 public:
  explicit CellHead(const MapShape& map) : map_(map.geometry), fc_(map.channels, 8) { add_child("fc", fc_); }
  Outputs forward(const Scene& scene) const override {
    const Tensor all = fc_.forward(to_dense(scene.map));
    const Tensor boxes = slice(all, 3, 1, 8) + cell_boxes(map_, {0, 0, -1, 4, 1.7F, 1.5F, 0}, all.device());
    return {.heatmap_logits = slice(all, 3, 0, 1) - 4, .extras = Extras::of(Boxes{reshape(boxes, {-1, 7})})};
  }
  Targets assign(const Outputs& outputs, const PerFrame<TargetBox>& boxes) const override {
    return center_targets(map_, boxes, 1, outputs.heatmap_logits.device());
  }
  std::vector<LossTerm> loss(const Outputs& outputs, const Targets& targets) const override {
    const Tensor objects = maximum(sum(targets.weights), 1);
    const Tensor heat = heatmap_focal_loss(outputs.heatmap_logits, targets.heatmap) * targets.heatmap_weights;
    const Tensor error = gather_rows(outputs.extras.get<Boxes>().rows, targets.cells) - targets.box_codes;
    const Tensor misfit =
        smooth_abs(concatenate({slice(error, 1, 0, 6), sin(slice(error, 1, 6, 7))}, 1), 0.1);
    return {{"heatmap", sum(heat) / objects}, {"box", sum(misfit * targets.weights) / objects}};
  }
  Tensor candidates(const Outputs& outputs, std::int64_t /*count*/, float /*min_score*/) const override {
    const Tensor scores = sigmoid(reshape(outputs.heatmap_logits, {-1, map_.rows * map_.columns}));
    const Tensor boxes = reshape(outputs.extras.get<Boxes>().rows, {scores.size(0), -1, 7});
    return box_list(boxes, /*labels=*/scores * 0, scores);
  }

 private:
  struct Boxes {
    Tensor rows;  // [cells, 7], in metres and radians.
  };
  MapGeometry map_;
  Linear fc_;
};

std::unique_ptr<Head> make_cell_head(const Section&, const DetectorInput&, const SceneShape& scene) {
  return std::make_unique<CellHead>(scene.map);
}
