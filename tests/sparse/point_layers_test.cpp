// Set abstraction and voxel pooling against the networks as published: padded lists from a scan of all
// points, and an ordinary batch norm after each layer. The layers themselves form neither.

#include <lode/engine/batch_norm.h>
#include <lode/engine/ops.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>

#include "sparse/set_abstraction.h"
#include "sparse/voxel_pooling.h"
#include "support/devices.h"
#include "support/tensors.h"

namespace lode::test {
namespace {

constexpr std::int64_t kFrames = 2;
constexpr std::int64_t kQueries = 19;  // In each frame.

Tensor uniform(const Dims& shape, double bound, std::string_view purpose) {
  return Init::uniform(bound).draw(shape, RandomKey(0).fork(purpose));
}

/// What a query finds, in `capacity` slots: rows [slots], -1 if none, and offsets [slots, 3].
struct Padded {
  Tensor rows, offsets;
  std::int64_t capacity;

  Tensor pooled(const Tensor& x) const {
    return reshape(max(reshape(x, {-1, capacity, x.size(1)}), 1), {-1, x.size(1)});
  }
};

struct Place {
  std::int64_t frame;
  std::int32_t row;
  std::array<float, 3> position;
};

/// The places are in the order of preference.
Padded scan(const std::vector<Place>& places, const Tensor& queries, float radius, std::int64_t capacity) {
  const auto centres = queries.to_vector<float>();
  std::vector<std::int32_t> rows;
  std::vector<double> offsets;
  for (std::int64_t query = 0; query < kFrames * kQueries; ++query) {
    std::vector<Place> found;
    for (Place place : places) {
      for (int axis = 0; axis < 3; ++axis) place.position[axis] -= centres[3 * query + axis];
      const auto [x, y, z] = place.position;
      if (place.frame == query / kQueries && std::hypot(x, y, z) < radius) found.push_back(place);
    }
    if (found.empty()) found.push_back({0, -1, {}});
    for (std::int64_t slot = 0; slot < capacity; ++slot) {
      const Place& place = found[slot < std::ssize(found) ? slot : 0];
      rows.push_back(place.row);
      offsets.insert(offsets.end(), place.position.begin(), place.position.end());
    }
  }
  REQUIRE_GT(std::ranges::count(rows, -1), 0);
  return {Tensor::from(rows, {std::ssize(rows)}), Tensor::from(offsets, {std::ssize(rows), 3}), capacity};
}

/// Copies of a module's tensors, on the CPU.
struct PlainLayers {
  NamedTensors state;
  bool training;

  explicit PlainLayers(const Module& module) : training(module.is_training()) {
    for (const auto& [name, x] : module.buffers()) state[name] = x.to(Device{}).clone();
    for (const auto& [name, x] : module.parameters()) state[name] = x.detach().to(Device{}).clone().as_leaf();
  }

  /// The linear layer `list.item`, and the norm that is the list's next item.
  Tensor apply(const Tensor& x, const std::string& list, int item = 0) const {
    const NamedTensors norm = without_prefix(list + "." + std::to_string(item + 1) + ".", state);
    return batch_norm(matmul(x, state.at(list + "." + std::to_string(item) + ".weight")),
                      {norm.at("weight"), norm.at("bias"), norm.at("running_mean"), norm.at("running_var")},
                      {.training = training});
  }
};

void check_close(const Tensor& actual, const Tensor& expected) {
  REQUIRE_EQ(actual.shape(), expected.shape());
  const Tensor right = expected.detach();
  CHECK_LE(sum(abs(actual.detach().to(Device{}) - right)).item(), 1e-9 * (1 + sum(abs(right)).item()));
}

/// Compares the results, all gradients and the running statistics, in float64 and in both modes.
void check_same(Module& module, const Tensor& features, Device device,
                const std::function<Tensor(const Tensor&)>& forward,
                const std::function<Tensor(const Tensor&, const PlainLayers&)>& reference) {
  // Norms with negative scales too.
  for (const auto& [name, x] : module.parameters()) x.copy_from(uniform(x.shape(), 1, name));
  module.to(DType::float64);
  module.to(device);
  for (const bool training : {true, false}) {
    CAPTURE(training);
    module.set_training(training);
    module.clear_gradients();
    const PlainLayers plain(module);
    const Tensor input = features.to(DType::float64).to(device).as_leaf();
    const Tensor plain_input = features.to(DType::float64).as_leaf();
    const Tensor actual = forward(input);
    const Tensor expected = reference(plain_input, plain);
    check_close(actual, expected);

    const Tensor weights = uniform(expected.shape(), 1, "weights").to(DType::float64);
    backward(sum(actual * weights.to(device)));
    backward(sum(expected * weights));
    check_close(input.grad(), plain_input.grad());
    for (const auto& entry : module.state()) {
      CAPTURE(entry.first);
      const Tensor& twin = plain.state.at(entry.first);
      check_close(entry.second, twin);
      if (twin.requires_grad()) check_close(entry.second.grad(), twin.grad());
    }
  }
}

TEST_CASE("set abstraction equals the published network on padded lists") {
  constexpr std::int32_t kPoints = 60;
  const Tensor positions = uniform({kFrames, kPoints, 3}, 1, "points");
  const Tensor queries = uniform({kFrames, kQueries, 3}, 1.5, "queries");
  const auto xyz = positions.to_vector<float>();
  std::vector<Place> places;
  for (std::int32_t row = 0; row < kFrames * kPoints; ++row)
    places.push_back({row / kPoints, row, {xyz[3 * row], xyz[3 * row + 1], xyz[3 * row + 2]}});
  const std::vector<SetAbstraction::Scale> scales = {
      {0.5F, 3, {17}}, {0.7F, 6, {5, 18}}, {0.6F, 4, {3, 4, 5}}};

  const auto reference = [&](const Tensor& features, const PlainLayers& layers) {
    std::vector<Tensor> parts;
    for (const SetAbstraction::Scale& scale : scales) {
      const Padded lists = scan(places, queries, scale.radius, scale.neighbours);
      Tensor x = concatenate({lists.offsets, gather_rows(features, lists.rows)}, 1);
      for (int layer = 0; layer < std::ssize(scale.widths); ++layer)
        x = relu(layers.apply(x, "mlps." + std::to_string(parts.size()), 3 * layer));
      parts.push_back(lists.pooled(x));
    }
    return concatenate(parts, 1);
  };
  for (const Device device : available_devices()) {
    // A scan with nothing but x, y and z has no features.
    for (const std::int64_t width : {4, 0}) {
      SetAbstraction layer(width, scales);
      CHECK_EQ(layer.out_width(), 17 + 18 + 5);
      const auto forward = [&](const Tensor& features) {
        return layer.forward(PointSet::of(positions.to(device)), features, queries.to(device));
      };
      check_same(layer, uniform({kFrames * kPoints, width}, 1, "features"), device, forward, reference);
    }
  }
}

TEST_CASE("voxel pooling equals the published network on padded lists") {
  // The level has 4 x 4 x 4 cells of 0.5 m, and the windows are wider than the balls.
  const VoxelGrid grid = {.origin = {-1, -1, -1}, .voxel = {0.25F, 0.25F, 0.25F}, .cells = {8, 8, 8}};
  const std::vector<VoxelPooling::Scale> scales = {{.radius = 0.5F, .neighbours = 2, .width = 19},
                                                   {.radius = 0.8F, .neighbours = 5, .width = 3}};
  const Tensor queries = uniform({kFrames, kQueries, 3}, 1.5, "queries");
  std::vector<Place> places;
  std::vector<std::int64_t> coordinates;
  const auto centre = [](std::int64_t cell) { return 0.5F * static_cast<float>(cell) - 0.75F; };
  for (std::int64_t cell = 0; cell < kFrames * 64; ++cell) {
    if (RandomKey(1).uniform(cell) < 0.5) continue;
    const std::array<std::int64_t, 4> index = {cell / 64, cell / 16 % 4, cell / 4 % 4, cell % 4};
    coordinates.insert(coordinates.end(), index.begin(), index.end());
    places.push_back({index[0],
                      static_cast<std::int32_t>(places.size()),
                      {centre(index[3]), centre(index[2]), centre(index[1])}});
  }
  const std::int64_t voxels = std::ssize(places);

  const auto reference = [&](const Tensor& features, const PlainLayers& layers) {
    std::vector<Tensor> parts;
    for (const VoxelPooling::Scale& scale : scales) {
      const std::string number = std::to_string(parts.size());
      const Padded lists = scan(places, queries, scale.radius, scale.neighbours);
      const Tensor slots = gather_rows(layers.apply(features, "mlps_in." + number), lists.rows) +
                           layers.apply(lists.offsets, "mlps_pos." + number);
      parts.push_back(relu(layers.apply(lists.pooled(relu(slots)), "mlps_out." + number)));
    }
    return concatenate(parts, 1);
  };
  for (const Device device : available_devices()) {
    VoxelPooling layer(4, grid, 2, scales);
    const auto forward = [&](const Tensor& features) {
      const Tensor cells = Tensor::from(coordinates, {voxels, 4}, device);
      return layer.pool(layer.prepare(make_sparse(features, cells, kFrames, {4, 4, 4})), queries.to(device));
    };
    check_same(layer, uniform({voxels, 4}, 1, "features"), device, forward, reference);
  }
}

TEST_CASE("set abstraction without points or without queries stays finite, forward and backward") {
  for (const Device device : available_devices()) {
    for (const std::int64_t points : {0, 5}) {
      SetAbstraction layer(2, {{1, 4, {3}}, {1, 4, {3, 3}}});
      layer.initialize(RandomKey(0));
      layer.to(device);
      const Tensor result =
          layer.forward(PointSet::of(counting({1, points, 3}).to(device)), counting({points, 2}).to(device),
                        counting({1, 5 - points, 3}).to(device));
      CHECK_EQ(result.shape(), Dims{5 - points, 6});
      backward(sum(result));
      for (const auto& entry : layer.parameters()) CHECK(std::isfinite(sum(entry.second.grad()).item()));
      for (const auto& entry : layer.buffers()) CHECK(std::isfinite(sum(entry.second).item()));
    }
  }
}

}  // namespace
}  // namespace lode::test
