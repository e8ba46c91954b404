#include "data/image_boxes.h"

#include <fmt/core.h>

#include <cmath>

#include "data/stored_dataset.h"

namespace lode {

bool lacks_image_box(const KittiObject& object) {
  return std::fabs(object.image_box.height()) <= 1;
}

ImageBoxCount::ImageBoxCount(const Dataset& dataset) {
  const KittiBenchmark* const kitti = benchmark_of(dataset).kitti;
  for (std::int64_t frame = 0; kitti != nullptr && frame < dataset.size(); ++frame)
    add(kitti->camera_labels(frame));
}

void ImageBoxCount::add(std::span<const KittiObject> objects) {
  for (const KittiObject& object : objects) {
    if (object.is_dont_care()) continue;
    ++objects_;
    lacking_ += lacks_image_box(object) ? 1 : 0;
  }
}

std::optional<std::string> ImageBoxCount::warning(BoxRole role) const {
  // Any detector has some results beyond the image's edge.
  if (lacking_ <= (role == BoxRole::label ? 0 : objects_ / 2)) return std::nullopt;
  return fmt::format(
      "{} of the {} {} have no image box, so the kitti protocol leaves them out. To score without image "
      "boxes, add --set score.protocol=lidar, or in `lode score` use --protocol lidar",
      lacking_, objects_, role == BoxRole::label ? "labels" : "results");
}

}  // namespace lode
