#pragma once

// NumPy's .npy files that hold a matrix of numbers, or records of them.

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "data/binary_table.h"

namespace lode {

struct NpyMatrix {
  std::int64_t rows = 0;
  std::int64_t columns = 0;
  /// Row by row.
  std::vector<float> values;
};

/// Its errors do not name the file.
BinaryTable parse_npy(std::string_view bytes);

/// The bytes of the pickle that a file of Python objects holds.
std::string_view pickle_in_npy(std::string_view bytes);

NpyMatrix read_npy(const std::filesystem::path& path);

/// As float32.
std::string encode_npy(const NpyMatrix& matrix);

}  // namespace lode
