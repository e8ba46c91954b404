#pragma once

// KITTI's lines that were written without a camera have placeholders for their image boxes. The kitti
// protocol takes those objects for too small to count.

#include <lode/data/dataset.h>

#include <cstdint>
#include <optional>
#include <span>
#include <string>

#include "data/kitti_format.h"

namespace lode {

bool lacks_image_box(const KittiObject& object);

class ImageBoxCount {
 public:
  ImageBoxCount() = default;
  /// Of the labels, if they are KITTI's.
  explicit ImageBoxCount(const Dataset& dataset);

  void add(std::span<const KittiObject> objects);
  std::optional<std::string> warning(BoxRole role) const;

 private:
  std::int64_t objects_ = 0;
  std::int64_t lacking_ = 0;
};

}  // namespace lode
