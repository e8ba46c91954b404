// The second stage of VirConv (Wu and others, CVPR 2023): CasA's rounds with two branches, of which one pools
// from the virtual points' stream if there is one. In inference each round may look at its own view of the
// scene, which the paper calls transformed refinement.

#include <lode/engine/ops.h>

#include "detector/moved_view.h"
#include "engine/check.h"
#include "second_stages/grid_pooling.h"
#include "second_stages/part_map.h"
#include "second_stages/roi_head.h"
#include "second_stages/round_attention.h"
#include "second_stages/towers.h"

namespace lode {
namespace {

PredictorLayout layout_named(const std::string& suffix) {
  return {.score_tower = "cls_layers" + suffix + ".0",
          .box_tower = "reg_layers" + suffix + ".0",
          .score_init = Init::normal(0.01),
          .box_init = Init::normal(0.01)};
}

std::vector<GlobalTransform> read_views(const Section& recipe) {
  const Section stage = stage_section(recipe);
  if (!stage.has("views")) return {};
  const Section settings = stage.section("views");
  const auto rotations = settings.get<std::vector<float>>("rotations", {-math::kPi, math::kPi});
  const auto mirrored = settings.get<std::vector<bool>>("mirrored");
  const auto scales = settings.get<std::vector<float>>("scales", {0.5, 2});
  for (const std::size_t count : {rotations.size(), mirrored.size(), scales.size()}) {
    if (count == 0 || count != rotations.size() || std::cmp_greater(count, read_rounds(recipe))) {
      stage.reject(
          "views",
          fmt::format("needs as many rotations, mirrored and scales, from 1 to the number of rounds, {}",
                      read_rounds(recipe)));
    }
  }
  std::vector<GlobalTransform> views;
  for (std::size_t index = 0; index < rotations.size(); ++index)
    views.push_back({.flip_y = mirrored[index], .rotation = rotations[index], .scale = scales[index]});
  // Rounds beyond the last view stay with it, which spares the backbone a pass.
  while (views.size() > 1 && views.back().affine().rows == views[views.size() - 2].affine().rows)
    views.pop_back();
  return views;
}

/// From one stream's voxels to the features of RoIs. Its own predictor only helps it to learn.
class Branch : public Module {
 public:
  struct Names {
    std::string pooling_key, layers, predictor;
  };

  Branch(const Section& stage, const SceneShape& scene, bool is_virtual, const Names& names)
      : is_virtual_(is_virtual),
        pooling_(stage, names.pooling_key, scene.grid, is_virtual ? scene.virtual_levels : scene.levels),
        shared_(stage, "shared", pooling_.out_width()),
        attention_(shared_.out_width(), read_attention_heads(stage, shared_.out_width())),
        predictor_(stage, width(), layout_named(names.predictor)) {
    add_child("roi_grid_pool_layers" + names.layers, pooling_);
    add_child("shared_fc_layers" + names.layers + ".0", shared_);
    add_child("cross_attention_layers" + names.layers + ".0", attention_);
    add_child("", predictor_);
  }

  /// What a branch remembers from round to round.
  struct Memory {
    GridPooling::Prepared levels;
    std::vector<Tensor> history;
  };

  std::int64_t width() const { return 2 * shared_.out_width(); }
  const RoiPredictor& predictor() const { return predictor_; }

  void look_at(const Scene& scene, Memory& memory) const {
    memory.levels = pooling_.prepare(is_virtual_ ? scene.virtual_levels : scene.levels);
  }

  Tensor describe(const RoiOutputs& round, RandomKey key, Memory& memory) const {
    return attention_.advance(memory.history, round.origins,
                              shared_.forward(pooling_.pool(memory.levels, round.rois), key));
  }

 private:
  bool is_virtual_;
  GridPooling pooling_;
  Tower shared_;
  RoundAttention attention_;
  RoiPredictor predictor_;
};

class VirConvHead final : public RoiHead {
 public:
  VirConvHead(const Section& recipe, const DetectorInput& input, const SceneShape& scene)
      : RoiHead(recipe, input, read_rounds(recipe)),
        rounds_(read_rounds(recipe)),
        views_(read_views(recipe)),
        branches_{Branch(stage_section(recipe), scene, !scene.virtual_levels.empty(),
                         {"virtual_pooling", "_mm", "_PI"}),
                  Branch(stage_section(recipe), scene, false, {"pooling", "", "_P"})},
        predictor_(stage_section(recipe), 2 * branches_[0].width(), layout_named("")) {
    for (Branch& branch : branches_) add_child("roi_head", branch);
    add_child("roi_head", predictor_);
    if (stage_section(recipe).has("parts"))
      parts_ = &add_child("roi_head.conv_part", std::make_unique<PartMap>(recipe, scene.map));
    weigh_side_predictions(stage_section(recipe).section("loss").get_or("branches", 0.5F, kPositive));
  }

  bool reads_virtual_levels() const override { return true; }
  std::span<const GlobalTransform> views() const override { return views_; }

  void forward(const Batch& batch, const Tensor& proposals, Outputs& outputs) const override {
    const Tensor parts = parts_ != nullptr ? parts_->forward(outputs.scene.map) : Tensor();
    std::array<Branch::Memory, 2> memories;
    const Scene* scene = &outputs.scene;
    for (std::int64_t index = 0; index < rounds_; ++index) {
      // Rounds beyond the last view stay with it.
      if (index <= std::ssize(outputs.further_views)) {
        if (index > 0) scene = &outputs.further_views[index - 1];
        for (std::size_t branch = 0; branch < 2; ++branch)
          branches_[branch].look_at(*scene, memories[branch]);
      }
      const Tensor list =
          index == 0 ? proposals : refine_rois(outputs.stages.back().rois, outputs.stages.back().codes);
      RoiOutputs round = choose(batch, list, index);
      const Tensor rois = round.rois;
      if (scene->view) round.rois = move_list(rois, *scene->view);
      predict(batch.key.fork("roi_head").fork(index), memories, round);
      if (scene->view) round.codes = move_codes_back(round.codes, *scene->view);
      round.rois = rois;
      if (parts.defined()) add_part_scores(parts, outputs.scene, round);
      outputs.stages.push_back(round);
    }
  }

 private:
  void predict(RandomKey key, std::array<Branch::Memory, 2>& memories, RoiOutputs& round) const {
    std::vector<Tensor> features;
    for (std::size_t index = 0; index < 2; ++index) {
      features.push_back(branches_[index].describe(round, key.fork(index).fork("shared"), memories[index]));
      if (!is_training()) continue;
      branches_[index].predictor().predict(features.back(), key.fork(index), round);
      round.sides.push_back({round.logits, round.codes});
    }
    predictor_.predict(concatenate(features, 1), key, round);
  }

  void add_part_scores(const Tensor& parts, const Scene& mapped, RoiOutputs& round) const {
    const Tensor scores =
        parts_->scores(parts, mapped.view ? move_list(round.rois, *mapped.view) : round.rois);
    round.logits = round.logits + scores;
    for (RoiOutputs::Side& side : round.sides) side.logits = side.logits + scores;
  }

  std::int64_t rounds_;
  std::vector<GlobalTransform> views_;
  /// In the order in which the predictor reads them.
  std::array<Branch, 2> branches_;
  RoiPredictor predictor_;
  const PartMap* parts_ = nullptr;
};

}  // namespace

std::unique_ptr<SecondStage> make_virconv(const Section& recipe, const DetectorInput& input,
                                          const SceneShape& scene) {
  return std::make_unique<VirConvHead>(recipe, input, scene);
}

}  // namespace lode
