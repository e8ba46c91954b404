// A user's own backbone and second stage, and the helpers for a new head.

#include <doctest/doctest.h>
#include <lode/detection/cell_targets.h>
#include <lode/detection/parts.h>
#include <lode/engine/ops.h>

#include "support/devices.h"

namespace lode::test {
namespace {

constexpr MapGeometry kMap = {
    .origin_x = 10, .origin_y = -2, .cell_x = 2, .cell_y = 1, .rows = 2, .columns = 3};
constexpr Box kBox = {0, 0, -1, 0.5F, 0.5F, 1, 0};

/// Each cell's one feature is its number.
class CountingBackbone final : public Backbone {
 public:
  const SceneShape& shape() const override { return shape_; }
  Scene forward(const Batch& batch, SceneParts /*parts*/) const override {
    const Device device = batch.clouds[0].device();
    return {.map = FeatureMap::of(Tensor::from(std::vector<float>{0, 1, 2, 3, 4, 5}, {1, 2, 3, 1}, device)),
            .voxel_frames = Tensor::zeros({1}, DType::int32, device)};
  }

 private:
  SceneShape shape_ = {.map = {kMap, 1}};
};

/// A box in each cell, with a tenth of its feature as the score.
class FixedHead final : public Head {
 public:
  Outputs forward(const Scene& scene) const override { return {.heatmap_logits = to_dense(scene.map)}; }
  Targets assign(const Outputs& /*outputs*/, const PerFrame<TargetBox>& /*boxes*/) const override {
    return {};
  }
  std::vector<LossTerm> loss(const Outputs& outputs, const Targets& /*targets*/) const override {
    return {{"first", sum(outputs.heatmap_logits)}};
  }
  Tensor candidates(const Outputs& outputs, std::int64_t /*count*/, float /*min_score*/) const override {
    const Tensor scores = reshape(outputs.heatmap_logits, {1, 6}) / 10;
    return box_list(reshape(cell_boxes(kMap, kBox, scores.device()), {1, 6, 7}), scores * 0, scores);
  }
};

/// Lifts each proposal.
class LiftingStage final : public SecondStage {
 public:
  explicit LiftingStage(float lift) : lift_(lift) {}

  void forward(const Batch& /*batch*/, const Tensor& proposals, Outputs& outputs) const override {
    std::vector<float> shift(12);
    shift[2] = lift_;
    outputs.extras.set(Lifted{proposals + Tensor::from(shift, {12}, proposals.device())});
  }
  void assign(const Outputs& /*outputs*/, const PerFrame<TargetBox>& boxes, Targets& targets) const override {
    targets.extras.set(boxes[0].size());
  }
  std::vector<LossTerm> loss(const Outputs& /*outputs*/, const Targets& targets) const override {
    return {{"second", Tensor::full({}, static_cast<double>(targets.extras.get<std::size_t>()))}};
  }
  Tensor candidates(const Outputs& outputs) const override { return outputs.extras.get<Lifted>().list; }

 private:
  struct Lifted {
    Tensor list;
  };
  float lift_;
};

TEST_CASE("a registered backbone, head and second stage make a detector together") {
  register_backbone(
      "counting", [](const Section&, const DetectorInput&) { return std::make_unique<CountingBackbone>(); });
  register_head("fixed", [](const Section&, const DetectorInput&, const SceneShape&) {
    return std::make_unique<FixedHead>();
  });
  register_second_stage("lifting", [](const Section& recipe, const DetectorInput&, const SceneShape&) {
    return std::make_unique<LiftingStage>(recipe.section("model").section("second_stage").get<float>("lift"));
  });
  Recipe recipe = Recipe::parse(
      "format: 1\nmodel: {backbone: counting, type: fixed, second_stage: {type: lifting, lift: 3}}",
      "mine.yaml");
  const auto detector = make_detector(recipe.root(), {{"Car"}, {"x", "y", "z"}, {10, -2, -3}, {16, 0, 1}});
  for (const Device device : available_devices()) {
    const Batch batch = {.clouds = {Tensor::zeros({1, 3}, DType::float32, device)},
                         .boxes = {{{kBox}, {kBox}}}};
    const Outputs outputs = detector->forward(batch);
    const std::vector<LossTerm> terms = detector->loss(outputs, detector->assign(outputs, batch.boxes));
    REQUIRE(terms.size() == 2);
    CHECK(terms[0].value.item() == 15);
    CHECK(terms[1].value.item() == 2);

    const std::vector<Prediction> found = detector->decode(outputs, {.min_score = 0.35F}).at(0);
    REQUIRE(found.size() == 2);
    CHECK(found[0].score == doctest::Approx(0.5));
    CHECK(std::array{found[0].box.x, found[0].box.y, found[0].box.z} == std::array<float, 3>{15, -0.5F, 2});
    CHECK(found[1].box.x == 13);
    CHECK(detector->decode(outputs, {.first_stage = true}).at(0).at(0).box.z == -1);
  }
}

TEST_CASE("centre targets give each box on the map its cell, its numbers and its weight") {
  const PerFrame<TargetBox> boxes = {{{{9, -1, 0, 4, 2, 1, 0}}},
                                     {{{12.5F, -0.25F, 1, 4, 2, 1.5F, 0.5F}, 1, 0.25F}}};
  for (const Device device : available_devices()) {
    const Targets targets = center_targets(kMap, boxes, 2, device);
    constexpr int kCell = (1 * 2 + 1) * 3 + 1;
    CHECK(targets.cells.to_vector<std::int32_t>() == std::vector<std::int32_t>{kCell});
    CHECK(targets.box_codes.to_vector<float>() == std::vector<float>{12.5F, -0.25F, 1, 4, 2, 1.5F, 0.5F});
    CHECK(targets.weights.to_vector<float>() == std::vector<float>{0.25F});
    CHECK(targets.heatmap.to_vector<float>().at(2 * kCell + 1) == 1);
    CHECK(targets.heatmap.to_vector<float>().at(2 * kCell) == 0);
    CHECK(targets.heatmap_weights.to_vector<float>().at(2 * kCell + 1) == 0.25F);
  }
}

}  // namespace
}  // namespace lode::test
