#pragma once

#include <lode/data/box.h>
#include <lode/detection/detector.h>
#include <lode/engine/tensor.h>

#include <cstdint>

namespace lode {

struct ListedBox {
  Box box;
  float weight;
  std::int32_t label;
  std::int32_t frame;
  Velocity velocity;
};

/// The target boxes of a batch, on a device.
struct TargetBoxes {
  /// Records (see records.h) of ListedBox, in order of frame.
  Tensor boxes;
  /// int32 [frames + 1]: where each frame's boxes begin, and where the last end.
  Tensor frame_starts;

  std::int64_t count() const { return boxes.size(0); }
};

/// Fails unless each box is finite and has an extent and a known label.
void require_targets(const PerFrame<TargetBox>& boxes, std::int64_t classes);

/// Requires that too, and a list for each frame.
TargetBoxes upload_boxes(const PerFrame<TargetBox>& boxes, std::int64_t frames, std::int64_t classes,
                         Device device);

}  // namespace lode
