#include "backbones/pillar_encoder.h"

#include <doctest/doctest.h>
#include <lode/engine/ops.h>

#include "detection/detector/detectors.h"
#include "support/tensors.h"

namespace lode {
namespace {

void check_close(const Tensor& found, const Tensor& wanted) {
  REQUIRE(found.shape() == wanted.shape());
  CHECK(sum(abs(found.detach() - wanted.detach())).item() < 1e-9 * sum(abs(wanted.detach())).item());
}

/// For each pillar, the row in each of its slots. An unused slot has -1, or without padding the first row
/// again.
Tensor slot_rows(const VoxelPoints& pillars, std::int32_t slots, bool is_padded) {
  const std::vector<std::int32_t> starts = pillars.starts.to_vector<std::int32_t>();
  const std::vector<std::int32_t> counts = pillars.counts.to_vector<std::int32_t>();
  std::vector<std::int32_t> rows;
  for (std::size_t pillar = 0; pillar < starts.size(); ++pillar) {
    const std::int32_t unused = is_padded ? -1 : starts[pillar];
    for (std::int32_t slot = 0; slot < slots; ++slot)
      rows.push_back(slot < counts[pillar] ? starts[pillar] + slot : unused);
  }
  return Tensor::from(rows, {std::ssize(rows)});
}

TEST_CASE(
    "the pillar encoder equals the published layers on every slot, in values, statistics and gradients") {
  constexpr std::int64_t kWidth = 6;
  RandomStream random{RandomKey(3)};
  std::vector<float> points(4 * 150);
  for (float& value : points) value = static_cast<float>(random.uniform(0, 3));
  const std::vector<Tensor> clouds = {Tensor::from(points, {150, 4})};

  for (const std::int32_t slots : {4, 0}) {
    CAPTURE(slots);
    Recipe recipe = Recipe::parse("model: {pillars: {size: [0.5, 0.5], width: 6}}", "test",
                                  {"model.pillars.max_points=" + std::to_string(slots)});
    PillarEncoder encoder(recipe.root(), test::three_classes({0, 0, 0}, {3, 3, 3}), {});
    encoder.initialize(RandomKey(0));
    encoder.to(DType::float64);
    const NamedTensors state = encoder.state();
    // A negative scale turns the maximum of the linear layer into a minimum.
    state.at("norm.weight").copy_from(test::floats({1, -2, 0.5, -1, 3, 1}).to(DType::float64));
    state.at("norm.bias").copy_from(test::floats({0.5, 0.2F, -0.3F, -1, 0, 2}).to(DType::float64));
    NamedTensors plain;
    for (const auto& [name, tensor] : state) plain[name] = tensor.detach().clone();
    for (const auto& [name, tensor] : encoder.parameters()) plain[name] = plain[name].as_leaf();

    const VoxelPoints pillars = group_by_voxel(clouds, encoder.grid(), {slots});
    const Tensor features =
        pillar_features(pillars, encoder.grid(), PillarFeatures::published).to(DType::float64);
    for (const bool training : {true, false}) {
      const auto layers = [&](const Tensor& rows) {
        return batch_norm(
            matmul(rows, plain["linear.weight"]),
            {plain["norm.weight"], plain["norm.bias"], plain["norm.running_mean"], plain["norm.running_var"]},
            {.training = training, .relu = true, .epsilon = 1e-3, .momentum = 0.01});
      };
      const Tensor all = slots > 0 ? layers(gather_rows(features, slot_rows(pillars, slots, true)))
                                   : gather_rows(layers(features), slot_rows(pillars, 20, false));
      const Tensor wanted = reshape(max(reshape(all, {pillars.starts.count(), -1, kWidth}), 1), {-1, kWidth});
      encoder.set_training(training);
      const Tensor found = encoder.forward(clouds).features;
      check_close(found, wanted);
      backward(sum(found * found));
      backward(sum(wanted * wanted));
      for (const auto& [name, tensor] : state) check_close(tensor, plain[name]);
      for (const auto& [name, tensor] : encoder.parameters()) check_close(tensor.grad(), plain[name].grad());
    }
  }
}

}  // namespace
}  // namespace lode
