#include "second_stages/keypoints/keypoint_encoder.h"

#include <lode/engine/ops.h>

#include <algorithm>

#include "engine/check.h"
#include "second_stages/keypoints/ball_scales.h"
#include "second_stages/keypoints/keypoint_geometry.h"
#include "sparse/voxel_points.h"

namespace lode {

KeypointEncoder::KeypointEncoder(const Section& stage, const DetectorInput& input, const SceneShape& scene)
    : scene_(scene),
      low_{input.range_min[0], input.range_min[1]},
      high_{input.range_max[0], input.range_max[1]} {
  const Section keypoints = stage.section("keypoints");
  keypoints.read("count", count_, {1, 65536});
  keypoints.read_enum("map", map_, {"input", "output"});
  keypoints.read_enum("order", order_, {"published", "scattered", "first_points"});
  width_ = map_shape().channels;
  add_sources(keypoints, std::ssize(input.fields) - 3);
  const auto fused = keypoints.get_or<std::int64_t>("fused_width", 128, kLayerWidth);
  fusion_ = &add_child("vsa_point_feature_fusion",
                       std::make_unique<Normed<Linear>>(LayerNames{}, NormOptions{.relu = true}, width_,
                                                        fused, WeightOptions{.bias = false}));
}

void KeypointEncoder::add_sources(const Section& keypoints, std::int64_t point_features) {
  const std::vector<SetAbstraction::Scale> scales = read_ball_scales(keypoints);
  const auto levels = keypoints.get<std::vector<int>>("levels", kNotNegative);
  if (levels.size() != scales.size() || !std::ranges::is_sorted(levels)) {
    keypoints.reject("levels",
                     fmt::format("needs {} values, as `radii` has, and the finest first", scales.size()));
  }
  if (levels.back() > std::ssize(scene_.levels)) {
    keypoints.reject("levels", fmt::format("asks for stage {} of the sparse backbone, but this model has {} "
                                           "such stages; 0 stands for the points of the scan",
                                           levels.back(), scene_.levels.size()));
  }

  int voxel_sources = 0;
  for (auto first = levels.begin(); first != levels.end();) {
    const int level = *first;
    const auto last = std::upper_bound(first, levels.end(), level);
    const std::vector own(scales.begin() + (first - levels.begin()),
                          scales.begin() + (last - levels.begin()));
    const std::int64_t in = level == 0 ? point_features : scene_.levels[level - 1].channels;
    const std::string name = level == 0 ? "SA_rawpoints" : fmt::format("SA_layers.{}", voxel_sources++);
    sources_.push_back({level, &add_child(name, std::make_unique<SetAbstraction>(in, own))});
    width_ += sources_.back().abstraction->out_width();
    first = last;
  }
}

Keypoints KeypointEncoder::forward(const std::vector<Tensor>& clouds, const Scene& scene) const {
  const PointSet scan = PointSet::of(clouds, low_, high_);
  const Tensor rows = reshape(farthest_points(scan, count_), {scan.frame_count * count_});
  const Tensor positions = reshape(gather_rows(scan.positions, rows), {scan.frame_count, count_, 3});

  std::vector parts = {sample_map(map_ == Map::input ? scene.compressed : scene.map, map_shape().geometry,
                                  PointSet::of(positions))};
  for (const Source& source : sources_) {
    const auto pool = [&](const PointSet& points, const Tensor& features) {
      parts.push_back(source.abstraction->forward(order_ == Order::scattered ? scattered(points) : points,
                                                  features, positions));
    };
    if (source.level == 0) {
      pool(scan, slice(concatenate(clouds, 0), 1, 3, clouds.front().size(1)));
    } else {
      const SparseTensor& level = scene.levels.at(source.level - 1);
      const int stride = scene_.levels[source.level - 1].stride;
      PointSet centres = voxel_centres(level.sites, scene_.grid, stride);
      if (order_ == Order::first_points && stride == 1)
        centres.order = order_of_first_points(level.sites, clouds, scene_.grid);
      pool(centres, level.features);
    }
  }
  const Tensor features = concatenate(parts, 1);
  return {positions, features, fusion_->forward(features)};
}

}  // namespace lode
