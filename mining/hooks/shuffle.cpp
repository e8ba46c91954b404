#include "hooks/shuffle.h"

#include <lode/engine/autograd.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "engine/check.h"
#include "hooks/hooks.h"

namespace lode {
namespace {

/// Along x and y, in patches.
std::array<int, 2> move_between(int from, int to, PatchCounts counts) {
  return {to / counts[1] - from / counts[1], to % counts[1] - from % counts[1]};
}

}  // namespace

PointCloud shuffled(PointCloud points, const DetectorInput& input, PatchCounts counts,
                    const PatchOrder& order) {
  const auto side = [&](int axis) {
    return (static_cast<double>(input.range_max[axis]) - input.range_min[axis]) / counts[axis];
  };
  const auto place = [&](const float* point, int axis) {
    return std::floor((static_cast<double>(point[axis]) - input.range_min[axis]) / side(axis));
  };
  points.keep_if([&](const float* point) {
    return place(point, 0) >= 0 && place(point, 0) < counts[0] && place(point, 1) >= 0 &&
           place(point, 1) < counts[1];
  });
  for (std::int64_t row = 0; row < points.size(); ++row) {
    float* const point = points.row(row);
    const auto patch = static_cast<int>(place(point, 0) * counts[1] + place(point, 1));
    const std::array<int, 2> move = move_between(patch, order[patch], counts);
    for (int axis = 0; axis < 2; ++axis)
      point[axis] = static_cast<float>(point[axis] + move[axis] * side(axis));
  }
  return points;
}

SparseTensor unshuffled(const SparseTensor& x, PatchCounts counts, std::span<const PatchOrder> orders) {
  const Dims& grid = x.sites.grid();
  require(grid.rank() == 3, "unshuffled: needs a 3D grid, but got {}", grid.text());
  require(
      grid[2] % counts[0] == 0 && grid[1] % counts[1] == 0,
      "method.shuffle.patches is [{}, {}], but must divide a level of the backbone that has {} cells along "
      "x and {} along y. Choose other numbers, or another data.range",
      counts[0], counts[1], grid[2], grid[1]);
  const auto side_x = static_cast<std::int32_t>(grid[2] / counts[0]);
  const auto side_y = static_cast<std::int32_t>(grid[1] / counts[1]);

  // Rows of (frame, z, y, x).
  const Tensor before = x.sites.coordinates();
  std::vector<std::int32_t> cells = before.to_vector<std::int32_t>();
  for (std::size_t row = 0; row < cells.size(); row += 4) {
    const PatchOrder& order = orders[cells[row]];
    const int place = cells[row + 3] / side_x * counts[1] + cells[row + 2] / side_y;
    const auto home = static_cast<int>(std::ranges::find(order, place) - order.begin());
    const std::array<int, 2> move = move_between(place, home, counts);
    cells[row + 3] += move[0] * side_x;
    cells[row + 2] += move[1] * side_y;
  }
  return make_sparse(x.features, Tensor::from(cells, before.shape(), before.device()), x.sites.batch_size(),
                     grid);
}

void shuffle_batch(Batch& batch, std::span<const Sample> samples, const HookContext& context,
                   PatchCounts counts) {
  std::vector<PatchOrder> orders;
  std::vector<Sample> shown;
  for (const Sample& sample : samples) {
    PatchOrder order(static_cast<std::size_t>(counts[0]) * counts[1]);
    std::iota(order.begin(), order.end(), 0);
    if (sample.label_status != LabelStatus::full)
      RandomStream(batch.key.fork("patches").fork(orders.size())).shuffle(order);
    shown.push_back({.name = sample.name, .points = shuffled(sample.points, context.input, counts, order)});
    orders.push_back(std::move(order));
  }
  batch.backbone_clouds = context.make_batch(shown, batch.key).clouds;
  batch.backbone_hook = [counts, orders](SparseTensor& output) {
    output = unshuffled(output, counts, orders);
  };
}

namespace {

class ShuffleHook final : public StepHook {
 public:
  ShuffleHook(const HookContext& context, PatchCounts counts) : context_(context), counts_(counts) {}

  void start() override {
    Detector& detector = context_.detector;
    require(
        detector.has_voxels(),
        "method.shuffle needs a voxel backbone, whose grids it can put back in order before the head reads "
        "them. Use --set method.shuffle.enabled=false");
    require(
        !detector.uses_camera(),
        "method.shuffle cannot work with NRConv: a patch that has changed its place is no longer where the "
        "camera saw it. Use --set method.shuffle.enabled=false");
    // An empty scene shows whether the patches divide each of the backbone's grids.
    const std::array empty = {Sample{.points = {.fields = context_.input.fields}}};
    Batch batch = context_.make_batch(empty, RandomKey(0));
    shuffle_batch(batch, empty, context_, counts_);
    const NoGradScope no_gradients;
    detector.set_training(false);
    detector.forward(batch);
  }

  void before_forward(const Step& step, Batch& batch) override {
    if (step.is_in_rounds) shuffle_batch(batch, step.samples, context_, counts_);
  }

 private:
  const HookContext& context_;
  PatchCounts counts_;
};

}  // namespace

std::unique_ptr<StepHook> make_shuffle_hook(const Section& settings, const HookContext& context) {
  PatchCounts counts = {2, 2};
  settings.read("patches", counts, {1, 64});
  if (!settings.get_or("enabled", false)) return nullptr;
  if (!context.has_rounds)
    settings.reject("enabled", "it shuffles in the rounds of self-training, and this method has none");
  return std::make_unique<ShuffleHook>(context, counts);
}

}  // namespace lode
