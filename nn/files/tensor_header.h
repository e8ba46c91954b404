#pragma once

// The JSON header of a safetensors file.

#include <lode/engine/dims.h>
#include <lode/engine/dtype.h>

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace lode {

struct TensorEntry {
  std::string name;
  DType type = DType::float32;
  Dims shape;
  /// In bytes from the end of the header.
  std::int64_t begin = 0;
  std::int64_t end = 0;
  /// Set if the file holds 16-bit floats, which are read as float32.
  float (*widen)(std::uint16_t bits) = nullptr;
};

struct TensorHeader {
  std::vector<TensorEntry> entries;
  std::map<std::string, std::string> metadata;
};

std::string format_header(const TensorHeader& header);

/// Checks each entry by itself: its offsets span exactly the bytes of its shape and type.
TensorHeader parse_header(std::string_view text);

}  // namespace lode
