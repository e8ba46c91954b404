#include "heads/target_boxes.h"

#include <cmath>

#include "engine/check.h"
#include "layers/records.h"

namespace lode {
namespace {

void require_target(const TargetBox& target, std::int64_t classes, std::size_t frame) {
  const Box& box = target.box;
  require(target.label >= 0 && target.label < classes,
          "assign: a box of frame {} has the label {}, but there are {} classes", frame, target.label,
          classes);
  require(box.length > 0 && box.width > 0 && box.height > 0 && target.weight >= 0 &&
              std::isfinite(box.x + box.y + box.z + box.length + box.width + box.height + box.yaw +
                            target.weight + target.velocity.x + target.velocity.y),
          "assign: a box of frame {} is not finite, or has no extent or a negative weight", frame);
}

}  // namespace

void require_targets(const PerFrame<TargetBox>& boxes, std::int64_t classes) {
  for (std::size_t frame = 0; frame < boxes.size(); ++frame) {
    for (const TargetBox& target : boxes[frame]) require_target(target, classes, frame);
  }
}

TargetBoxes upload_boxes(const PerFrame<TargetBox>& boxes, std::int64_t frames, std::int64_t classes,
                         Device device) {
  require_targets(boxes, classes);
  require(std::ssize(boxes) == frames, "assign: got boxes for {} frames, but the batch has {}", boxes.size(),
          frames);
  std::vector<ListedBox> listed;
  std::vector<std::int32_t> starts = {0};
  for (std::size_t frame = 0; frame < boxes.size(); ++frame) {
    for (const TargetBox& target : boxes[frame]) {
      listed.push_back(
          {target.box, target.weight, target.label, static_cast<std::int32_t>(frame), target.velocity});
    }
    starts.push_back(static_cast<std::int32_t>(listed.size()));
  }
  return {upload_records(listed, device), Tensor::from(starts, {std::ssize(starts)}, device)};
}

}  // namespace lode
