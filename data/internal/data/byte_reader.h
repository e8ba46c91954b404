#pragma once

#include <cstdint>
#include <string_view>

#include "engine/check.h"

namespace lode {

/// Takes bytes from the front of a buffer, and fails where there are too few.
class ByteReader {
 public:
  explicit ByteReader(std::string_view bytes) : bytes_(bytes) {}

  std::size_t position() const { return position_; }
  std::string_view rest() const { return bytes_.substr(position_); }

  std::string_view take(std::uint64_t count) {
    const std::size_t left = bytes_.size() - position_;
    require(count <= left, "it is cut off: {} bytes should follow byte {}, and {} do", count, position_,
            left);
    position_ += count;
    return bytes_.substr(position_ - count, count);
  }

  /// `size` is above zero.
  std::string_view take(std::uint64_t count, std::uint64_t size) {
    require(count <= rest().size() / size,
            "it is cut off: {} items of {} bytes should follow byte {}, and {} bytes do", count, size,
            position_, rest().size());
    return take(count * size);
  }

  /// A plain value, as it lies in memory.
  template <class T>
  T get() {
    T value{};
    take(sizeof(T)).copy(reinterpret_cast<char*>(&value), sizeof(T));
    return value;
  }

  /// Unsigned and little-endian, of at most 8 bytes.
  std::uint64_t number(std::size_t width) {
    std::uint64_t value = 0;
    const std::string_view bytes = take(width);
    for (std::size_t index = 0; index < width; ++index)
      value |= std::uint64_t{static_cast<unsigned char>(bytes[index])} << (8 * index);
    return value;
  }

  /// Without its newline.
  std::string_view line() {
    const std::size_t end = bytes_.find('\n', position_);
    require(end != std::string_view::npos, "it is cut off in the line at byte {}", position_);
    const std::string_view text = take(end - position_);
    take(1);
    return text;
  }

 private:
  std::string_view bytes_;
  std::size_t position_ = 0;
};

}  // namespace lode
