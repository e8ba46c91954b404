// The labels in OpenPCDet's processed folders: a pickled list with a dictionary for each frame, which holds
// NumPy arrays. Nothing in it is executed.

#include <algorithm>

#include "data/geometry.h"
#include "data/waymo_format.h"
#include "formats/pickled_array.h"

namespace lode {
namespace {

using Kind = PickleValue::Kind;

const PickleValue& member(const PickleValue& dictionary, std::string_view key) {
  const PickleValue* const value = dictionary.find(key);
  require(value != nullptr, "a frame has no '{}', so OpenPCDet did not write this for Waymo", key);
  return *value;
}

/// Python's own, or a NumPy scalar.
std::int64_t integer_of(const PickleValue& value) {
  if (value.kind == Kind::integer) return value.integer;
  return ByteReader(pickled_item(value.arguments, 1).text).get<std::int64_t>();
}

std::vector<WaymoObject> objects_in(const PickleValue& labels) {
  const PickledArray names(member(labels, "name"));
  const std::uint64_t count = names.shape[0];
  if (count == 0) return {};
  const BinaryTable boxes = PickledArray(member(labels, "gt_boxes_lidar")).numbers(count);
  const BinaryTable levels = PickledArray(member(labels, "difficulty")).numbers(count);
  const BinaryTable points = PickledArray(member(labels, "num_points_in_gt")).numbers(count);
  require(boxes.columns.size() >= 7, "a box has {} numbers, but needs 7", boxes.columns.size());
  std::vector<WaymoObject> objects;
  for (std::uint64_t row = 0; row < count; ++row) {
    const auto at = [&](std::size_t column) { return narrowed(boxes.at(row, column)); };
    const auto up_to = [](double value, double limit) {
      return static_cast<int>(value >= 0 && value <= limit ? value : 0);
    };
    objects.push_back({{at(0), at(1), at(2), at(3), at(4), at(5), at(6)},
                       waymo_type(names.text(row)),
                       up_to(levels.at(row, 0), 2),
                       up_to(points.at(row, 0), INT32_MAX)});
    require(is_finite(objects.back().box), "a box is not finite");
  }
  return objects;
}

}  // namespace

std::map<std::int64_t, WaymoLabels> parse_openpcdet_infos(std::string_view bytes) {
  ByteReader reader(bytes);
  const Pickle pickle(reader);
  require(pickle.root().kind == Kind::sequence, "it holds no list of frames");
  std::map<std::int64_t, WaymoLabels> frames;
  // A pickle can name one large array many times over, and a real one does not.
  std::size_t objects = 0;
  for (const PickleValue* frame : pickle.root().items) {
    const PickleValue& metadata = member(*frame, "metadata");
    const PickleValue* const labels = frame->find("annos");
    const std::int64_t number = integer_of(member(member(*frame, "point_cloud"), "sample_idx"));
    WaymoLabels read = {{std::string(member(metadata, "context_name").text.substr(0, 1000)),
                         integer_of(member(metadata, "timestamp_micros"))},
                        labels != nullptr ? objects_in(*labels) : std::vector<WaymoObject>()};
    objects += read.objects.size();
    require(objects <= bytes.size(), "it has more labels than bytes");
    require(frames.emplace(number, std::move(read)).second, "it has the frame {} twice", number);
  }
  return frames;
}

}  // namespace lode
