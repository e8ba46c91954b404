// The head of SECOND (Yan, Mao and Li, Sensors 2018) and PointPillars (Lang et al., CVPR 2019). It scores
// every anchor, and predicts how to move, stretch and turn it only for those that a loss or a list of boxes
// needs.

#include <lode/detection/parts.h>
#include <lode/engine/ops.h>
#include <lode/nn/layers.h>
#include <lode/nn/losses.h>

#include "engine/arguments.h"
#include "engine/check.h"
#include "heads/anchor/anchors.h"

namespace lode {
namespace {

/// The logit of 0.01, so that the background does not swamp the first steps.
constexpr double kPrior = -4.59511985;

Tensor aligned_anchor_overlaps(const Tensor& anchor_boxes, const Tensor& predicted, const Tensor& wanted) {
  const Tensor anchor_size = slice(anchor_boxes, 1, ResidualCoder::kSize, ResidualCoder::kYaw);
  const auto size = [&](const Tensor& codes) {
    return anchor_size * exp(clamp(slice(codes, 1, ResidualCoder::kSize, ResidualCoder::kYaw),
                                   -ResidualCoder::kMaxLogRatio, ResidualCoder::kMaxLogRatio));
  };
  const Tensor footprint = slice(anchor_size, 1, 0, 2);
  const Tensor diagonal = sqrt(sum(footprint * footprint, 1));
  const Tensor unit = concatenate({diagonal, diagonal, channel(anchor_size, 2)}, 1);
  const Tensor yaw = channel(anchor_boxes, ResidualCoder::kYaw) + channel(wanted, ResidualCoder::kYaw);
  return aligned_overlaps((slice(predicted, 1, 0, 3) - slice(wanted, 1, 0, 3)) * unit, size(predicted),
                          size(wanted), concatenate({cos(yaw), sin(yaw)}, 1));
}

class AnchorHead final : public Head {
 public:
  AnchorHead(const Section& recipe, const DetectorInput& input, const MapShape& map)
      : anchors_(read_anchors(recipe.section("model").section("head"), input.classes, map.geometry)),
        weights_(read_loss_weights(recipe)),
        rule_(read_score_rule(recipe, weights_)) {
    recipe.section("model").section("head").read("code_scale", code_scale_, kPositive);
    const Section loss = recipe.section("model").section("loss");
    loss.read("direction", direction_weight_, kNotNegative);
    loss.read("knee", knee_, kNotNegative);

    // The published 1x1 convolutions, as the linear layers that they are.
    const auto add_layer = [&](const char* name, std::int64_t per_anchor, const WeightOptions& options) {
      return &add_child(
          name, std::make_unique<Linear>(map.channels, anchors_.grid.per_cell() * per_anchor, options));
    };
    scores_ = add_layer("conv_cls", anchors_.grid.scores, {.bias_init = Init::constant(kPrior)});
    box_layers_ = {add_layer("conv_box", ResidualCoder::kCodes, {.weight_init = Init::normal(0.001)}),
                   add_layer("conv_dir_cls", DirectionBins::kCount, {})};
    if (weights_.quality > 0) box_layers_.push_back(add_layer("conv_iou", 1, {}));
  }

  bool draws_in_inference() const override { return false; }

  Outputs forward(const Scene& scene) const override {
    return {.features = scene.map,
            .heatmap_logits = to_dense(scene.map.with_rows(scores_->forward(scene.map.rows))),
            .channels_in_a_row = anchors_.grid.scores == 1 ? AnchorGrid::kHeadings : 1,
            .box_codes = [this, map = scene.map](const Tensor& places) { return predict(map, places); }};
  }

  Targets assign(const Outputs& outputs, const PerFrame<TargetBox>& boxes) const override {
    const Tensor& logits = checked_logits("assign", outputs);
    return match_anchors(anchors_,
                         upload_boxes(boxes, logits.size(0), anchors_.grid.classes, logits.device()));
  }

  std::vector<LossTerm> loss(const Outputs& outputs, const Targets& targets) const override {
    // Each term is the mean over the frames of a frame's sum, divided by its positive anchors.
    const std::int64_t frames = outputs.heatmap_logits.size(0);
    const auto frame_sums = [&](const Tensor& map) { return sum(reshape(map, {frames, -1}), 1); };
    const Tensor shares = 1 / (maximum(frame_sums(equal(targets.heatmap, 1)), 1) * frames);
    const Tensor focal =
        sigmoid_focal_loss(outputs.heatmap_logits, targets.heatmap) * targets.heatmap_weights;
    std::vector<LossTerm> terms = {{"heatmap", sum(frame_sums(focal) * shares) * weights_.heatmap}};

    const AnchorLookup positives = look_up_anchors(anchors_, targets.cells);
    const Tensor row_weights = targets.weights * gather_rows(shares, positives.frames);
    const auto add_term = [&](const char* name, const Tensor& losses) {
      terms.push_back({name, sum(losses * row_weights)});
    };
    const Tensor predicted = checked_codes("loss", outputs, targets.cells);
    const Tensor& wanted = targets.box_codes;
    add_term("box", residual_losses(predicted, wanted));
    const std::int64_t count = predicted.size(0);
    const Tensor bins = reshape(channel(wanted, kDirectionColumn).to(DType::int32), {count});
    const Tensor direction =
        softmax_cross_entropy(slice(predicted, 1, kDirectionColumn, kQualityColumn), bins);
    add_term("direction", reshape(direction, {count, 1}) * direction_weight_);
    if (weights_.overlap > 0)
      add_term("overlap",
               (1 - aligned_anchor_overlaps(positives.boxes, predicted, wanted)) * weights_.overlap);
    if (weights_.quality > 0) {
      const Tensor overlaps = residual_overlaps(positives.boxes, predicted, wanted);
      add_term("quality",
               binary_cross_entropy(channel(predicted, kQualityColumn), overlaps) * weights_.quality);
    }
    return terms;
  }

  Tensor candidates(const Outputs& outputs, std::int64_t count, float /*min_score*/) const override {
    const Tensor& logits = checked_logits("decode", outputs);
    const AnchorGrid& grid = anchors_.grid;
    const std::int64_t frames = logits.size(0);
    const Tensor best = grid.scores > 1 ? max(reshape(logits, {-1, grid.scores}), 1) : logits;
    const Tensor ranked = top_k(reshape(best, {frames, grid.per_frame()}), count).indices;
    std::vector<std::int32_t> frame_starts;
    for (std::int64_t frame = 0; frame < frames; ++frame)
      frame_starts.push_back(static_cast<std::int32_t>(frame * grid.per_frame()));
    const Tensor places = ranked + Tensor::from(frame_starts, {frames, 1}, logits.device());
    return decode_anchors(anchors_, places, logits,
                          checked_codes("decode", outputs, reshape(places, {places.count()})), rule_);
  }

 private:
  /// Kernels index the scores by this head's grid, and a method may have replaced them.
  const Tensor& checked_logits(std::string_view operation, const Outputs& outputs) const {
    const AnchorGrid& grid = anchors_.grid;
    require_shape(operation, "the heatmap", outputs.heatmap_logits,
                  {-1, grid.rows, grid.columns, grid.per_cell() * grid.scores});
    return outputs.heatmap_logits;
  }

  static Tensor checked_codes(std::string_view operation, const Outputs& outputs, const Tensor& places) {
    require(outputs.box_codes != nullptr, "{}: the outputs have no box codes", operation);
    return outputs.box_codes(places);
  }

  /// For each place: its residuals, the logits of the direction bins, and perhaps the logit of its quality.
  Tensor predict(const FeatureMap& map, const Tensor& places) const {
    const AnchorLookup anchors = look_up_anchors(anchors_, places);
    const Tensor features = rows_at(map, anchors.cells);
    const std::int64_t per_cell = anchors_.grid.per_cell();
    std::vector<Tensor> parts;
    for (const Linear* layer : box_layers_) {
      const Tensor all = layer->forward(features);
      parts.push_back(
          gather_rows(reshape(all, {all.size(0) * per_cell, all.size(1) / per_cell}), anchors.picks));
    }
    if (code_scale_ != 1) {
      std::vector<float> scales(ResidualCoder::kCodes, code_scale_);
      scales[ResidualCoder::kYaw] = 1;
      parts.front() = parts.front() * Tensor::from(scales, {ResidualCoder::kCodes}, places.device());
    }
    return concatenate(parts, 1);
  }

  /// The error of the yaw counts by its sine, which is the same for a box and for that box turned about.
  Tensor residual_losses(const Tensor& predicted, const Tensor& wanted) const {
    const Tensor error =
        slice(predicted, 1, 0, ResidualCoder::kCodes) - slice(wanted, 1, 0, ResidualCoder::kCodes);
    const Tensor errors =
        concatenate({slice(error, 1, 0, ResidualCoder::kYaw), sin(channel(error, ResidualCoder::kYaw))}, 1);
    const HeadLossWeights& w = weights_;
    const Tensor code_weights =
        Tensor::from(std::vector{w.offset, w.offset, w.z, w.size, w.size, w.size, w.yaw},
                     {ResidualCoder::kCodes}, errors.device());
    return smooth_l1_loss(errors, Tensor::zeros(errors.shape(), errors.dtype(), errors.device()), knee_) *
           code_weights;
  }

  Anchors anchors_;
  HeadLossWeights weights_;
  ScoreRule rule_;
  /// Multiplies the predicted shifts and sizes. Those residuals are small, so at a high learning rate the
  /// optimiser's steps would otherwise be as large as the weights that they need.
  float code_scale_ = 1;
  float direction_weight_ = 0.2F;
  /// The loss on a residual is quadratic up to this error, and linear beyond.
  double knee_ = 1.0 / 9;
  const Linear* scores_ = nullptr;
  std::vector<const Linear*> box_layers_;
};

}  // namespace

std::unique_ptr<Head> make_anchor_head(const Section& recipe, const DetectorInput& input,
                                       const SceneShape& scene) {
  return std::make_unique<AnchorHead>(recipe, input, scene.map);
}

}  // namespace lode
