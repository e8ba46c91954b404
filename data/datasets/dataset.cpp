#include <lode/data/dataset.h>

#include <algorithm>

#include "data/stored_dataset.h"
#include "engine/check.h"
#include "engine/spelling.h"

namespace lode {
std::string Dataset::place_of(std::int64_t frame, std::int64_t object) const {
  return fmt::format("frame {}, object {}", name(frame), object + 1);
}

const StoredDataset& StoredDataset::of(const Dataset& dataset) {
  const StoredDataset* const stored = dataset.stored();
  require(stored != nullptr, "labels can be withheld only from a dataset of a built-in kind, in its folder");
  return *stored;
}

std::optional<int> ClassList::label_of(std::string_view class_name) const {
  const auto index_of = [&](std::string_view name) -> std::optional<int> {
    for (int label = 0; label < std::ssize(names); ++label) {
      if (same_name(names[label], name)) return label;
    }
    return std::nullopt;
  };
  if (const std::optional<int> label = index_of(class_name)) return label;
  for (const auto& [alias, name] : aliases) {
    if (same_name(alias, class_name)) return index_of(name);
  }
  return std::nullopt;
}

Sample read_sample(const Dataset& dataset, std::int64_t frame, const ClassList& classes) {
  Sample sample{.name = dataset.name(frame),
                .points = dataset.points(frame),
                .calibration = dataset.calibration(frame),
                .other_cameras = dataset.other_cameras(frame),
                .label_status = dataset.label_status(frame)};
  for (const LabelledObject& object : dataset.objects(frame)) {
    if (const std::optional<int> label = classes.label_of(object.class_name)) {
      sample.boxes.push_back({object.box, *label, 1, object.velocity});
    } else {
      sample.other_boxes.push_back(object.box);
    }
  }
  return sample;
}

}  // namespace lode
