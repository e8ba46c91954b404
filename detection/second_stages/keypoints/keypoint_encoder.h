#pragma once

#include <lode/detection/detector.h>
#include <lode/detection/scene.h>

#include <array>
#include <cstdint>
#include <vector>

#include "layers/normed.h"
#include "sparse/set_abstraction.h"

namespace lode {

struct Keypoints {
  Tensor positions;  // [frames, count, 3].
  /// [frames * count, width]: the sample of the map, and then what each scale pooled.
  Tensor features;
  /// The same after a further layer.
  Tensor fused;
};

/// PV-RCNN's voxel set abstraction. It spreads keypoints over each scan, and gives each the features of the
/// bird's-eye map under it, and of the points and voxels around it.
class KeypointEncoder : public Module {
 public:
  /// `stage` is `model.second_stage`. Reads `keypoints`.
  KeypointEncoder(const Section& stage, const DetectorInput& input, const SceneShape& scene);

  std::int64_t width() const { return width_; }
  std::int64_t fused_width() const { return fusion_->layer().weight().size(1); }

  Keypoints forward(const std::vector<Tensor>& clouds, const Scene& scene) const;

 private:
  enum class Map : std::uint8_t { input, output };
  /// `published` takes voxels by z, y and x. `first_points` takes the finest as OpenPCDet numbers them.
  enum class Order : std::uint8_t { published, scattered, first_points };

  struct Source {
    int level;  // 0 for the points of the scan, and else a stage of the sparse backbone.
    const SetAbstraction* abstraction;
  };

  void add_sources(const Section& keypoints, std::int64_t point_features);
  const MapShape& map_shape() const { return map_ == Map::input ? scene_.compressed : scene_.map; }

  SceneShape scene_;
  std::array<float, 2> low_;
  std::array<float, 2> high_;
  std::int64_t count_ = 2048;
  Map map_ = Map::input;
  Order order_ = Order::published;
  std::vector<Source> sources_;
  std::int64_t width_ = 0;
  const Normed<Linear>* fusion_ = nullptr;
};

}  // namespace lode
