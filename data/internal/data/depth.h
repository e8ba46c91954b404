#pragma once

// Between a scan and the depths that its camera sees.

#include <lode/data/sample.h>

#include "data/image.h"

namespace lode {

/// From a scene that `transform` has changed to (u * depth, v * depth, depth) in the camera's image.
Affine image_map(const Calibration& calibration, const GlobalTransform& transform = {});

/// The depth of the nearest point in each pixel. Points behind the camera are left out.
DepthMap project_scan(const PointCloud& scan, const Calibration& calibration);

/// Fills the gaps between a projected scan's points. It adds no depth above or beside them, and none that
/// floats between two surfaces. The image has the size of the map, or is empty.
DepthMap complete_depth(const DepthMap& sparse, double focal_length, const Image& image);

/// The first half of that work, which fills the gaps within each line.
DepthMap join_lines(const DepthMap& sparse, double focal_length, const Image& image);
/// The second half.
DepthMap fill_between_lines(const DepthMap& lines, double focal_length, const Image& image);

/// The depths as colours, from red nearby to blue afar, over the image if there is one.
Image depth_picture(const DepthMap& depth, const Image& image);

}  // namespace lode
