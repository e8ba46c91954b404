#pragma once

// NumPy's .npy files that hold a matrix of real numbers.

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

namespace lode {

struct NpyMatrix {
  std::int64_t rows = 0;
  std::int64_t columns = 0;
  /// Row by row.
  std::vector<float> values;
};

/// Takes little-endian floats of 16, 32 or 64 bits, by rows or by columns.
NpyMatrix read_npy(const std::filesystem::path& path);

/// As float32.
std::string encode_npy(const NpyMatrix& matrix);

}  // namespace lode
