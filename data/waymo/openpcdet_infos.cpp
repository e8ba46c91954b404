// The labels in OpenPCDet's processed folders: a pickled list with a dictionary for each frame, which holds
// NumPy arrays. Nothing in it is executed.

#include <algorithm>

#include "data/binary_table.h"
#include "data/geometry.h"
#include "data/pickle.h"
#include "data/waymo_format.h"

namespace lode {
namespace {

using Kind = PickleValue::Kind;

const PickleValue* find(const PickleValue& dictionary, std::string_view key) {
  for (std::size_t index = 0; index + 1 < dictionary.items.size(); index += 2) {
    if (dictionary.items[index]->text == key) return dictionary.items[index + 1];
  }
  return nullptr;
}

const PickleValue& member(const PickleValue& dictionary, std::string_view key) {
  const PickleValue* const value = find(dictionary, key);
  require(value != nullptr, "a frame has no '{}', so OpenPCDet did not write this for Waymo", key);
  return *value;
}

const PickleValue& item(const PickleValue* sequence, std::size_t index) {
  require(sequence != nullptr && index < sequence->items.size(),
          "it holds an array that NumPy did not write");
  return *sequence->items[index];
}

/// NumPy pickles an array as an empty one and a state (version, shape, type, by columns, bytes), or since
/// protocol 5 as a call with (bytes, type, shape, order).
struct PickledArray {
  /// Such as "f4", or "U10" for ten letters of four bytes.
  std::string_view type;
  std::string_view bytes;
  std::vector<std::uint64_t> shape;
  bool by_columns = false;

  explicit PickledArray(const PickleValue& value) {
    const bool has_state = value.state != nullptr;
    const auto part = [&](std::size_t in_state, std::size_t in_call) -> const PickleValue& {
      return has_state ? item(value.state, in_state) : item(value.arguments, in_call);
    };
    type = item(part(2, 1).arguments, 0).text;
    bytes = part(4, 0).text;
    by_columns = part(3, 3).integer != 0 || part(3, 3).text == "F";
    for (const PickleValue* size : part(1, 2).items) shape.push_back(size->integer);
    require(shape.size() == 1 || shape.size() == 2, "it holds an array of rank {}", shape.size());
  }

  BinaryTable numbers(std::uint64_t rows) const {
    const std::optional<NumberType> number = NumberType::of_numpy(fmt::format("<{}", type));
    require(number && shape[0] == rows, "an array does not hold numbers for each of {} labels", rows);
    return matrix_table(*number, rows, shape.size() == 2 ? shape[1] : 1, by_columns, bytes);
  }

  std::string text(std::uint64_t row) const {
    require(type.starts_with('U') && bytes.size() % (4 * shape[0]) == 0,
            "the names of the labels are not texts");
    const std::string_view letters = bytes.substr(row * (bytes.size() / shape[0]), bytes.size() / shape[0]);
    std::string name;
    for (std::size_t at = 0; at < letters.size() && letters[at] != 0; at += 4) name += letters[at];
    return name;
  }
};

/// Python's own, or a NumPy scalar.
std::int64_t integer_of(const PickleValue& value) {
  if (value.kind == Kind::integer) return value.integer;
  return ByteReader(item(value.arguments, 1).text).get<std::int64_t>();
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
    const PickleValue* const labels = find(*frame, "annos");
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
