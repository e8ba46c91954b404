#pragma once

#include "data/nuscenes_format.h"
#include "nuscenes/json_records.h"

namespace lode {

/// From "translation", and "rotation", a quaternion w, x, y, z.
Affine pose_in(const JsonRecord& record);

/// With that pose, and "size": width, length, height.
NuscenesBox box_in(const JsonRecord& record);

}  // namespace lode
