#pragma once

#include <lode/detection/scene.h>

#include "second_stages/keypoints/keypoints.h"
#include "sparse/map_operations.h"

namespace lode {

/// [rows, channels]: bilinear samples of a map, which pass gradients to it. As published, a cell's value sits
/// at its lowest corner, and the four cells are moved onto the map before their weights are taken. So a
/// sample is zero from the last row or column on.
Tensor sample_map(const FeatureMap& map, const MapGeometry& geometry, const PointSet& keypoints);

/// The same set, less the points whose distance from the nearest RoI's centre is not under that RoI's half
/// diagonal plus `margin`. `rois` is a list (see candidates.h).
PointSet near_rois(const PointSet& points, const Tensor& rois, float margin);

/// int32: the rows of about `count` points of each frame, spread by farthest-point sampling within each of
/// `sectors` around the sensor. A sector's share follows its points, rounded up. This waits for the device.
Tensor sample_by_sector(const PointSet& points, std::int64_t count, int sectors);

/// `boxes` is a list as list_boxes gives it. The first box that holds a keypoint gives its weight. One that
/// is only inside a box with `margin` added to each size is ignored.
KeypointTargets keypoint_targets(const PointSet& keypoints, const Tensor& boxes, float margin);

}  // namespace lode
