// The pillar encoder's kernels.

#include <lode/engine/indexing.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "backbones/pillar_encoder.h"
#include "cases/suite.h"
#include "engine/check.h"

namespace lode::selftest {
namespace {

constexpr std::array<double, 3> kOrigin = {-0.75, -1, -0.5};
constexpr std::array<double, 3> kPillar = {0.25, 0.5, 1.25};
constexpr std::array<double, 3> kCells = {6, 3, 1};
constexpr std::int64_t kSlots = 4;

/// In the order of the points, which is independent of the order of the pillars.
Tensor describe(const Tensor& cloud, PillarFeatures kind) {
  const VoxelGrid grid{.origin = {-0.75F, -1, -0.5F}, .voxel = {0.25F, 0.5F, 1.25F}, .cells = {1, 3, 6}};
  const VoxelPoints pillars = group_by_voxel({cloud}, grid, {.points_per_voxel = kSlots});
  return scatter_rows(pillar_features(pillars, grid, kind), pillars.order, cloud.size(0));
}

Array describe_reference(const Array& cloud, PillarFeatures kind) {
  std::map<std::array<double, 3>, std::vector<std::int64_t>> pillars;
  for (std::int64_t point = 0; point < cloud.size(0); ++point) {
    std::array<double, 3> centre{};
    bool is_inside = true;
    for (int axis = 0; axis < 3; ++axis) {
      const double cell = std::floor((cloud.at({point, axis}) - kOrigin[axis]) / kPillar[axis]);
      is_inside = is_inside && cell >= 0 && cell < kCells[axis];
      centre[axis] = kOrigin[axis] + (cell + 0.5) * kPillar[axis];
    }
    if (is_inside && std::ssize(pillars[centre]) < kSlots) pillars[centre].push_back(point);
  }

  Array features({cloud.size(0), kind == PillarFeatures::local ? 11 : 10});
  for (const auto& [centre, points] : pillars) {
    std::array<double, 3> mean{};
    for (const std::int64_t point : points) {
      for (int axis = 0; axis < 3; ++axis)
        mean[axis] += cloud.at({point, axis}) / static_cast<double>(points.size());
    }
    for (const std::int64_t point : points) {
      const double x = cloud.at({point, 0});
      const double y = cloud.at({point, 1});
      const double z = cloud.at({point, 2});
      const double intensity = cloud.at({point, 3});
      const double range = std::hypot(x, y);
      const std::vector published = {x,
                                     y,
                                     z,
                                     intensity,
                                     x - mean[0],
                                     y - mean[1],
                                     z - mean[2],
                                     x - centre[0],
                                     y - centre[1],
                                     z - centre[2]};
      const std::vector local = {(x - centre[0]) / 0.125,
                                 (y - centre[1]) / 0.25,
                                 (z - centre[2]) / 0.625,
                                 x / range,
                                 y / range,
                                 range / 20,
                                 z,
                                 intensity,
                                 (x - mean[0]) / 0.125,
                                 (y - mean[1]) / 0.25,
                                 z - mean[2]};
      std::ranges::copy(kind == PillarFeatures::local ? local : published, &features.at({point, 0}));
    }
  }
  return features;
}

void add_features_case(Suite& suite, std::int64_t points, PillarFeatures kind) {
  suite.add_float32(
      {"pillar_features",
       fmt::format("{} points, {}", points, kind == PillarFeatures::local ? "local" : "published"),
       {suite.constant({points, 4})},
       [=](const Tensors& x) { return describe(x[0], kind); },
       [=](const Arrays& x) { return describe_reference(x[0], kind); }});
}

/// Each pillar has the first few of its own five rows.
void add_max_case(Suite& suite, std::int64_t pillars, std::int64_t slots) {
  constexpr std::int64_t kWidth = 7;
  const Array starts = tabulate({pillars}, [](const Dims& i) { return static_cast<double>(5 * i[0]); });
  Input rows = suite.distinct({5 * pillars, kWidth});
  // None may tie with the padding.
  for (double& value : rows.array.values) value = static_cast<float>(value + (value < 0 ? -0.125 : 0.125));
  suite.add({"pillar_max",
             fmt::format("{} pillars of {} slots", pillars, slots),
             {rows, {starts, Input::Role::int32}, suite.integers({pillars}, 1, kSlots + 1)},
             [=](const Tensors& x) { return pillar_max(x[0], x[1], x[2], slots); },
             [=](const Arrays& x) {
               return tabulate({pillars, kWidth}, [&](const Dims& i) {
                 const auto count = static_cast<std::int64_t>(x[2][i[0]]);
                 std::vector<double> padded(std::max(count, slots));
                 for (std::int64_t slot = 0; slot < count; ++slot)
                   padded[slot] = x[0].at({5 * i[0] + slot, i[1]});
                 return std::ranges::max(padded);
               });
             }});
}

}  // namespace

void add_pillar_cases(Suite& suite) {
  add_features_case(suite, 0, PillarFeatures::published);
  add_features_case(suite, 201, PillarFeatures::published);
  add_features_case(suite, 201, PillarFeatures::local);
  add_max_case(suite, 0, kSlots);
  add_max_case(suite, 23, kSlots);
  add_max_case(suite, 23, 0);
}

}  // namespace lode::selftest
