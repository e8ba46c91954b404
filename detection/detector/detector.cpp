// Every detector: a backbone, a head, and perhaps a second stage that refines the head's boxes.

#include <lode/detection/detector.h>

#include <lode/engine/autograd.h>
#include <lode/engine/elementwise.h>

#include <algorithm>
#include <iterator>

#include "detection/candidates.h"
#include "detection/settings.h"
#include "detector/moved_view.h"
#include "detector/near_points.h"
#include "detector/registry.h"
#include "engine/check.h"
#include "heads/target_boxes.h"

namespace lode {
namespace {

/// The logit of a score that is exactly 0 in float32.
constexpr double kNever = -1000;

class AssembledDetector final : public Detector {
 public:
  AssembledDetector(const Section& recipe, const DetectorInput& input)
      : classes_(std::ssize(input.classes)),
        backbone_(make_backbone(recipe, input)),
        head_(make_head(recipe, input, backbone_->shape())),
        second_stage_(make_second_stage(recipe, input, backbone_->shape())) {
    require_all_is_read(recipe.section("model"));
    add_child("", *backbone_);
    add_child(head_->name(), *head_);
    if (second_stage_ == nullptr) return;
    add_child("", *second_stage_);
    const Section proposals = recipe.section("model").section("proposals");
    read_selection(proposals.section("training"), training_proposals_);
    read_selection(proposals.section("inference"), inference_proposals_);
    proposals.read("near_points", near_points_, {0, 1024});
    if (near_points_ > 0 && backbone_->shape().map.channels == 0)
      proposals.reject("near_points", "needs a backbone that makes a bird's-eye map");
  }

  bool uses_camera() const override { return backbone_->uses_camera(); }
  bool has_voxels() const override { return backbone_->has_voxels(); }
  bool draws_in_inference() const override {
    return backbone_->draws_in_inference() || head_->draws_in_inference() || second_stage_ != nullptr;
  }
  void prepare(std::span<Batch> batches) const override { backbone_->prepare(batches); }

  Outputs forward(const Batch& batch) override {
    if (second_stage_ == nullptr) return first_stage(batch);
    require(!is_training() || batch.boxes.size() == batch.clouds.size(),
            "forward: in training a second stage samples its RoIs by the batch's boxes, but the batch has {} "
            "frames and boxes for {}",
            batch.clouds.size(), batch.boxes.size());
    Outputs outputs = is_training() || second_stage_->views().empty()
                          ? first_stage(batch)
                          : in_views(batch, second_stage_->views());
    second_stage_->forward(
        batch, first_stage_boxes(outputs, is_training() ? training_proposals_ : inference_proposals_),
        outputs);
    return outputs;
  }

  Targets assign(const Outputs& outputs, const PerFrame<TargetBox>& boxes) const override {
    require_targets(boxes, classes_);
    Targets targets = head_->assign(outputs, boxes);
    if (second_stage_ != nullptr) second_stage_->assign(outputs, boxes, targets);
    return targets;
  }

  std::vector<LossTerm> loss(const Outputs& outputs, const Targets& targets) const override {
    std::vector<LossTerm> terms = head_->loss(outputs, targets);
    if (second_stage_ != nullptr)
      std::ranges::move(second_stage_->loss(outputs, targets), std::back_inserter(terms));
    return terms;
  }

  PerFrame<Prediction> decode(const Outputs& outputs, const DecodeOptions& options) const override {
    if (second_stage_ == nullptr || options.first_stage)
      return checked_predictions(first_stage_boxes(outputs, options));
    const NoGradScope no_grad;
    return checked_predictions(
        select_boxes(second_stage_->candidates(outputs), outputs.scene.voxel_frames, options));
  }

 private:
  /// Layers whose results nobody reads would never learn.
  void require_all_is_read(const Section& model) const {
    const SceneShape& shape = backbone_->shape();
    if (model.has("decoder") && shape.point_channels > 0 &&
        (second_stage_ == nullptr || !second_stage_->reads_decoded_points()))
      model.reject("decoder", "only a second stage such as part-a2 reads it");
    if (!shape.virtual_levels.empty() && (second_stage_ == nullptr || !second_stage_->reads_virtual_levels()))
      model.reject("virtual_stream", "only a second stage such as virconv reads it");
  }

  /// A registered part may give any label, and all that follows indexes by it.
  PerFrame<Prediction> checked_predictions(const Tensor& list) const {
    PerFrame<Prediction> found = to_predictions(list);
    for (const std::vector<Prediction>& frame : found) {
      for (const Prediction& each : frame) {
        require(each.label >= 0 && each.label < classes_,
                "the detector gave a box the label {}, but it has {} classes", each.label, classes_);
      }
    }
    return found;
  }

  Outputs first_stage(const Batch& batch) const {
    Scene scene = backbone_->forward(batch, second_stage_ == nullptr ? SceneParts::map : SceneParts::all);
    scene.key = batch.key.fork("head");
    Outputs outputs = head_->forward(scene);
    outputs.scene = std::move(scene);
    if (near_points_ > 0 && !is_training()) {
      outputs.heatmap_logits =
          where(cells_near_points(batch.clouds, backbone_->shape().map.geometry, near_points_),
                outputs.heatmap_logits, kNever);
    }
    return outputs;
  }

  Outputs in_views(const Batch& batch, std::span<const GlobalTransform> views) const {
    Outputs outputs = first_stage(moved_batch(batch, views.front()));
    outputs.scene.view = views.front();
    for (const GlobalTransform& view : views.subspan(1)) {
      outputs.further_views.push_back(backbone_->forward(moved_batch(batch, view), SceneParts::levels));
      outputs.further_views.back().view = view;
    }
    return outputs;
  }

  Tensor first_stage_boxes(const Outputs& outputs, const DecodeOptions& selection) const {
    const NoGradScope no_grad;
    const Tensor list = head_->boxes(outputs, selection);
    return outputs.scene.view ? move_list_back(list, *outputs.scene.view) : list;
  }

  std::int64_t classes_;
  std::unique_ptr<Backbone> backbone_;
  std::unique_ptr<Head> head_;
  std::unique_ptr<SecondStage> second_stage_;
  std::int64_t near_points_ = 0;
  DecodeOptions training_proposals_ = {
      .min_score = 0, .max_boxes = 9000, .nms_overlap = 0.8F, .max_kept = 512};
  DecodeOptions inference_proposals_ = {
      .min_score = 0, .max_boxes = 1024, .nms_overlap = 0.7F, .max_kept = 100};
};

}  // namespace

Tensor Head::boxes(const Outputs& outputs, const DecodeOptions& selection) const {
  return select_boxes(candidates(outputs, selection.max_boxes, selection.min_score),
                      outputs.scene.voxel_frames, selection);
}

std::unique_ptr<Detector> make_detector(const Section& recipe, const DetectorInput& input) {
  return std::make_unique<AssembledDetector>(recipe, input);
}

}  // namespace lode
