#pragma once

// Keypoints are float32 [frames, n, 3], and "rows" are the frames * n of them.

#include "detection/keypoints.h"
#include "networks/scene_shape.h"
#include "sparse/feature_map.h"

namespace lode {

/// [rows, channels]: bilinear samples of a map, which pass gradients to it. As published, a cell's value sits
/// at its lowest corner, and the four cells are moved onto the map before their weights are taken. So a
/// sample is zero from the last row or column on.
Tensor sample_map(const FeatureMap& map, const MapGeometry& geometry, const Tensor& keypoints);

/// `boxes` is a list as list_boxes gives it. The first box that holds a keypoint gives its weight. One that
/// is only inside a box with `margin` added to each size is ignored.
KeypointTargets keypoint_targets(const Tensor& keypoints, const Tensor& boxes, float margin);

}  // namespace lode
