#include <lode/engine/autograd.h>

#include "detection/model_file.h"
#include "scan.h"

int main() {
  const lode::LoadedModel model = lode::load_model("models/centerpoint-lite.safetensors", {});
  lode::Detector& detector = model.pipeline.detector();
  detector.set_training(false);

  const lode::Outputs outputs = detector.forward({.clouds = {the_cloud()}});
  const lode::FeatureMap& map = outputs.scene.map;
  fmt::print("{} voxels become a map of {} x {} cells with {} channels\n", outputs.scene.voxel_frames.count(),
             map.height(), map.width(), map.channels());
  fmt::print("its heatmap is {}\n", outputs.heatmap_logits.shape().text());

  const std::vector<lode::Prediction> found = detector.decode(outputs, {.min_score = 0.2F}).front();
  fmt::print("{} boxes score 0.2 or more, and {} are left after suppression\n",
             detector.decode(outputs, {.min_score = 0.2F, .nms = false}).front().size(), found.size());
  const lode::Prediction& best = found.at(0);
  fmt::print("the best is a {} at ({:.1f}, {:.1f}), {:.1f} m long\n",
             model.pipeline.data().input.classes[best.label], best.box.x, best.box.y, best.box.length);

  // Suppose that a label puts it half a metre further on.
  lode::TargetBox label = {best.box, best.label};
  label.box.x += 0.5F;
  const lode::LossTerm term = detector.loss(outputs, detector.assign(outputs, {{label}})).at(1);
  backward(term.value);
  const lode::Tensor gradient = detector.parameters().at("dense_head.linear.bias").grad();
  fmt::print("the term '{}' is then {:.2f}, and its gradient at the bias of x is {:.2f}\n", term.name,
             term.value.item(), gradient.to_vector<float>()[0]);
}
