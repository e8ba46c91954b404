// CoIn's changes to the targets, on a map of one row.

#include "hooks/coin.h"

#include <doctest/doctest.h>

#include <cmath>

#include "detection/candidates.h"
#include "support/devices.h"
#include "support/tensors.h"

namespace lode {
namespace {

using doctest::Approx;
using test::values;
using test::Values;

/// Two classes and five cells. A car is centred on cell 0 and reaches cell 1. Cell 2 looks just like it, cell
/// 3 has the cosine 0.96, and cell 4 the cosine 0.6.
struct Scene {
  explicit Scene(Device where) : device(where) {
    outputs.features = FeatureMap::of(tensor({2, 0, 3, 0, 7, 0, 24, 7, 3, 4}, {1, 1, 5, 2}));
    outputs.heatmap_logits = tensor({9, 0, 8, 0, 1, 0, 2, 0, 0, 5}, {1, 1, 5, 2});
    targets.heatmap = tensor({1, 0, 0.5, 0, 0, 0, 0, 0, 0, 0}, {1, 1, 5, 2});
    targets.heatmap_weights = tensor(Values(10, 1), {1, 1, 5, 2});
  }

  Tensor tensor(const Values& elements, const Dims& shape) const {
    return Tensor::from(elements, shape).to(DType::float32).to(device);
  }
  std::vector<LossTerm> apply(LabelStatus status = LabelStatus::partial, double progress = 1) {
    return apply_coin(settings, {&status, 1}, 2, progress, outputs, targets);
  }

  Device device;
  CoinSettings settings = {.lpcont = 0.5F, .temperature = 0.5F, .keys = {1}, .similarity = 0.9F, .eta = 0.7F};
  Outputs outputs;
  Targets targets;
};

double term(const std::vector<LossTerm>& terms, std::string_view name) {
  const auto found = std::ranges::find(terms, name, &LossTerm::name);
  REQUIRE(found != terms.end());
  return found->value.item();
}

TEST_CASE("InF-Mining lifts the focal loss's penalty from look-alike cells, as Eq. 4's targets would") {
  for (const Device device : test::available_devices()) {
    Scene scene(device);
    CHECK(term(scene.apply(), "mined_cells") == 2);
    Values expected(10, 1);
    expected[4] = std::pow(1 - 0.7, 4);
    expected[6] = std::pow(1 - 0.7 * 0.96, 4);
    const Values weights = values(scene.targets.heatmap_weights);
    for (std::size_t i = 0; i < weights.size(); ++i) CHECK(weights[i] == Approx(expected[i]));
  }
}

TEST_CASE("nothing is mined in a fully labelled frame, too early, or without a label") {
  Scene scene({});
  SUBCASE("full") {
    scene.apply(LabelStatus::full);
  }
  SUBCASE("early") {
    scene.apply(LabelStatus::partial, 0.01);
  }
  SUBCASE("no label") {
    scene.targets.heatmap = scene.tensor(Values(10, 0), {1, 1, 5, 2});
    for (const LossTerm& each : scene.apply(LabelStatus::none)) CHECK(each.value.item() == 0);
  }
  CHECK(values(scene.targets.heatmap_weights) == Values(10, 1));
}

TEST_CASE("LPcont's keys are the prototype and the best cells outside the labels (Eq. 6)") {
  // The car's keys are the prototype and cell 3. The other class's is cell 4.
  const auto surprise = [](double cosine) { return std::log(1 + std::exp((0.6 - cosine) / 0.5)); };
  for (const Device device : test::available_devices())
    CHECK(term(Scene(device).apply(), "lpcont") == Approx(0.5 * (surprise(1) + surprise(0.96)) / 2));
}

TEST_CASE("an RoI that matches no label is an object, ignored or background, by its proposal's score") {
  for (const Device device : test::available_devices()) {
    Scene scene(device);
    Values rois;
    for (const double score : {0.9, 0.4, 0.2, 0.9})
      rois.insert(rois.end(), {0, 0, 0, 1, 1, 1, 0, 0, score, score, 0, 0});
    scene.outputs.stages = {{.rois = scene.tensor(rois, {1, 4, ScoredBox::kFields})}};
    scene.targets.stages = {{.overlaps = scene.tensor({0, 0, 0, 0.4}, {4, 1}),
                             .scores = scene.tensor({0, 0, 0, 0.25}, {4, 1}),
                             .is_scored = scene.tensor({1, 1, 1, 1}, {4, 1})}};
    // On a label of another class, it stays background.
    const LabelStatus partial = LabelStatus::partial;
    apply_coin({}, {&partial, 1}, 2, 1, scene.outputs, scene.targets, {{Box{0.2F, 0, 0, 1, 1, 1, 0}}});
    CHECK(values(scene.targets.stages[0].scores) == Values{0, 0, 0, 0.25});
    scene.apply();
    CHECK(values(scene.targets.stages[0].scores) == Values{1, 0, 0, 0.25});
    CHECK(values(scene.targets.stages[0].is_scored) == Values{1, 0, 1, 1});
  }
}

}  // namespace
}  // namespace lode
