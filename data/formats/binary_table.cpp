#include "data/binary_table.h"

#include <bit>
#include <cfloat>
#include <cmath>

#include "engine/check.h"
#include "engine/half.h"

namespace lode {

std::optional<NumberType> NumberType::of_numpy(std::string_view code) {
  if (code.size() != 3 || std::string_view("<>|=").find(code[0]) == std::string_view::npos)
    return std::nullopt;
  const NumberType type = {code[1], static_cast<std::uint64_t>(code[2] - '0'), code[0] == '>'};
  return type.exists() ? std::optional(type) : std::nullopt;
}

bool NumberType::exists() const {
  if (bytes > 8 || !std::has_single_bit(bytes)) return false;
  return kind == 'i' || kind == 'u' || (kind == 'f' && bytes > 1);
}

double NumberType::load(const char* place) const {
  std::uint64_t bits = 0;
  for (std::uint64_t i = 0; i < bytes; ++i)
    bits = bits << 8U | static_cast<unsigned char>(place[is_big_endian ? i : bytes - 1 - i]);
  if (kind == 'u') return static_cast<double>(bits);
  // Shifting up and back down spreads the sign.
  const std::uint64_t spare = 64 - 8 * bytes;
  if (kind == 'i') return static_cast<double>(static_cast<std::int64_t>(bits << spare) >> spare);
  if (bytes == 2) return half_to_float(static_cast<std::uint16_t>(bits));
  return bytes == 4 ? std::bit_cast<float>(static_cast<std::uint32_t>(bits)) : std::bit_cast<double>(bits);
}

BinaryTable matrix_table(NumberType type, std::uint64_t rows, std::uint64_t columns, bool by_columns,
                         std::string_view bytes) {
  require(columns > 0 && columns <= kMaxColumns,
          "it must hold a matrix with a row for each point, but has {} columns", columns);
  const std::uint64_t row_bytes = columns * type.bytes;
  require(bytes.size() % row_bytes == 0 && bytes.size() / row_bytes == rows,
          "its header announces {} rows of {} bytes, but {} bytes follow. Copy it again", rows, row_bytes,
          bytes.size());
  BinaryTable table = {.rows = rows, .bytes = bytes};
  for (std::uint64_t column = 0; column < columns; ++column) {
    table.columns.push_back(
        {"", type, column * type.bytes * (by_columns ? rows : 1), by_columns ? type.bytes : row_bytes});
  }
  return table;
}

float narrowed(double value) {
  return std::fabs(value) > FLT_MAX ? std::copysign(HUGE_VALF, value > 0 ? 1.0F : -1.0F)
                                    : static_cast<float>(value);
}

}  // namespace lode
