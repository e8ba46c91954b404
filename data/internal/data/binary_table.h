#pragma once

// Columns of numbers in a binary file, of any type and in any layout.

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace lode {

struct NumberType {
  /// 'i', 'u' or 'f', as NumPy and PCD call them.
  char kind = 'f';
  std::uint64_t bytes = 4;
  bool is_big_endian = false;

  /// From NumPy's "<f4".
  static std::optional<NumberType> of_numpy(std::string_view code);

  bool exists() const;
  double load(const char* place) const;
};

/// Row i of the column begins at the byte first + i * stride.
struct BinaryColumn {
  std::string name;
  NumberType type;
  std::uint64_t first = 0;
  std::uint64_t stride = 0;
};

/// Whoever makes one has checked that `bytes` holds all rows of all columns.
struct BinaryTable {
  std::vector<BinaryColumn> columns;
  std::uint64_t rows = 0;
  std::string_view bytes;

  double at(std::uint64_t row, std::size_t column) const {
    return columns[column].type.load(&bytes[columns[column].first + row * columns[column].stride]);
  }
};

inline constexpr std::uint64_t kMaxColumns = 2048;

/// Unnamed columns of one type, laid out by rows or by columns. `bytes` must hold just these.
BinaryTable matrix_table(NumberType type, std::uint64_t rows, std::uint64_t columns, bool by_columns,
                         std::string_view bytes);

/// The nearest float, or an infinity.
float narrowed(double value);

}  // namespace lode
