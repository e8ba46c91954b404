#include "formats/pickled_array.h"

#include "engine/check.h"

namespace lode {

const PickleValue& pickled_item(const PickleValue* sequence, std::size_t index) {
  require(sequence != nullptr && index < sequence->items.size(),
          "it holds an array that NumPy did not write");
  return *sequence->items[index];
}

// NumPy pickles an array as an empty one and a state (version, shape, type, by columns, bytes), or since
// protocol 5 as a call with (bytes, type, shape, order).
PickledArray::PickledArray(const PickleValue& value) {
  const bool has_state = value.state != nullptr;
  const auto part = [&](std::size_t in_state, std::size_t in_call) -> const PickleValue& {
    return has_state ? pickled_item(value.state, in_state) : pickled_item(value.arguments, in_call);
  };
  type = pickled_item(part(2, 1).arguments, 0).text;
  bytes = part(4, 0).text;
  by_columns = part(3, 3).integer != 0 || part(3, 3).text == "F";
  for (const PickleValue* size : part(1, 2).items) shape.push_back(size->integer);
  require(shape.size() == 1 || shape.size() == 2, "it holds an array of rank {}", shape.size());
}

BinaryTable PickledArray::numbers(std::uint64_t rows) const {
  const std::optional<NumberType> number = NumberType::of_numpy(fmt::format("<{}", type));
  require(number && shape[0] == rows, "an array does not hold numbers in {} rows", rows);
  return matrix_table(*number, rows, shape.size() == 2 ? shape[1] : 1, by_columns, bytes);
}

std::string PickledArray::text(std::uint64_t row) const {
  require(type.starts_with('U') && row < shape[0] && shape[0] <= bytes.size() &&
              bytes.size() % (4 * shape[0]) == 0,
          "the names of the labels are not texts");
  const std::string_view letters = bytes.substr(row * (bytes.size() / shape[0]), bytes.size() / shape[0]);
  std::string name;
  for (std::size_t at = 0; at < letters.size() && letters[at] != 0; at += 4) name += letters[at];
  return name;
}

}  // namespace lode
