#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "data/binary_table.h"
#include "data/pickle.h"

namespace lode {

/// Fails if the sequence is null or too short.
const PickleValue& pickled_item(const PickleValue* sequence, std::size_t index);

/// A NumPy array of rank 1 or 2, within a pickle.
struct PickledArray {
  /// Such as "f4", or "U10" for ten letters of four bytes.
  std::string_view type;
  std::string_view bytes;
  std::vector<std::uint64_t> shape;
  bool by_columns = false;

  explicit PickledArray(const PickleValue& value);

  /// Fails unless it has so many rows of numbers.
  BinaryTable numbers(std::uint64_t rows) const;
  std::string text(std::uint64_t row) const;
};

}  // namespace lode
