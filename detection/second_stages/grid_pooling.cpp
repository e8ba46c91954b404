#include "second_stages/grid_pooling.h"

#include <lode/engine/views.h>

#include <algorithm>

#include "engine/check.h"
#include "layers/normed.h"

namespace lode {

GridPooling::GridPooling(const Section& stage, std::string_view key, const VoxelGrid& grid,
                         const std::vector<LevelShape>& shapes) {
  if (shapes.empty())
    stage.reject("type", "pools from the levels of a sparse backbone, and this model's backbone has none");
  const Section pooling = stage.section(key);
  pooling.read("grid", grid_, {1, 16});
  pooling.read("aligned", is_aligned_);
  const auto levels = pooling.get<std::vector<int>>("levels", {1, static_cast<double>(shapes.size())});
  if (levels.empty() || !std::ranges::is_sorted(levels))
    pooling.reject("levels", "needs the backbone's stage for each scale, at least one and the finest first");
  const auto radii = pooling.get_matching<float>("radii", "levels", levels.size(), kPositive);
  const auto reaches = pooling.get_matching<int>("reaches", "levels", levels.size(), {0, 16});
  const auto neighbours = pooling.get_or<std::int64_t>("neighbours", 16, {1, 128});
  const auto width = pooling.get_or<std::int64_t>("width", 32, kLayerWidth);

  std::vector<VoxelPooling::Scale> scales;
  for (std::size_t index = 0; index < levels.size(); ++index) {
    const int reach = reaches[index];
    scales.push_back({{reach, reach, reach}, radii[index], neighbours, width});
    if (index + 1 < levels.size() && levels[index + 1] == levels[index]) continue;
    const std::size_t level = levels[index] - 1;
    const LevelShape& shape = shapes[level];
    auto module = std::make_unique<VoxelPooling>(shape.channels, grid, shape.stride, scales);
    out_width_ += module->out_width() * grid_[0] * grid_[1] * grid_[2];
    sources_.push_back({level, &add_child(std::to_string(sources_.size()), std::move(module))});
    scales.clear();
  }
}

GridPooling::Prepared GridPooling::prepare(const std::vector<SparseTensor>& levels) const {
  Prepared prepared;
  for (const Source& source : sources_) prepared.push_back(source.pooling->prepare(levels[source.level]));
  return prepared;
}

Tensor GridPooling::pool(const Prepared& prepared, const Tensor& rois) const {
  const RoiGrid grid = grid_points(rois, grid_);
  const Tensor headings = is_aligned_ ? grid.headings : Tensor();
  std::vector<Tensor> parts;
  parts.reserve(sources_.size());
  for (std::size_t index = 0; index < sources_.size(); ++index)
    parts.push_back(sources_[index].pooling->pool(prepared[index], grid.points, headings));
  return reshape(concatenate(parts, 1), {rois.size(0) * rois.size(1), out_width_});
}

}  // namespace lode
