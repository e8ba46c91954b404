// A file is a signature, a version, the length of a header, that header as a Python dictionary, and the
// values.

#include "data/npy.h"

#include <charconv>
#include <cstring>

#include "data/half.h"
#include "engine/check.h"
#include "engine/digest.h"
#include "engine/files.h"
#include "engine/threads.h"

namespace lode {
namespace {

constexpr std::string_view kSignature = "\x93NUMPY";
constexpr std::int64_t kMaxBytes = std::int64_t{4} << 30;

template <class T>
T load(const char* bytes) {
  T value;
  std::memcpy(&value, bytes, sizeof value);
  return value;
}

/// What follows a key and its colon. Empty if the key is not there.
std::string_view entry(std::string_view header, std::string_view key) {
  const std::size_t start = header.find_first_not_of(": ", header.find(':', header.find(key)));
  return start == std::string_view::npos ? "" : header.substr(start);
}

/// The sizes in "(3, 8), ...".
std::vector<std::int64_t> parse_shape(std::string_view text) {
  std::vector<std::int64_t> sizes;
  text = text.substr(0, text.find(')'));
  for (std::size_t at = text.find_first_not_of("(, "); at != std::string_view::npos;
       at = text.find_first_not_of("L, ", at)) {
    std::int64_t size = 0;
    const auto [end, error] = std::from_chars(&text[at], text.data() + text.size(), size);
    if (error != std::errc() || size < 0) return {};
    sizes.push_back(size);
    at = end - text.data();
  }
  return sizes;
}

float element(const char* bytes, std::int64_t size) {
  if (size == 2) return half_to_float(load<std::uint16_t>(bytes));
  return size == 4 ? load<float>(bytes) : static_cast<float>(load<double>(bytes));
}

}  // namespace

NpyMatrix read_npy(const std::filesystem::path& path) {
  const std::string name = path.string();
  const std::string bytes = read_file(path, kMaxBytes);
  require(bytes.size() >= 12 && bytes.starts_with(kSignature) && bytes[6] >= 1 && bytes[6] <= 3,
          "{}: this is no .npy file of the versions 1 to 3. Write it with numpy.save", name);
  const std::size_t start = bytes[6] == 1 ? 10 : 12;
  const std::size_t length = bytes[6] == 1 ? load<std::uint16_t>(&bytes[8]) : load<std::uint32_t>(&bytes[8]);
  require(start + length <= bytes.size(), "{}: the file ends within its header. Copy it again", name);
  const std::string_view header = std::string_view(bytes).substr(start, length);
  const std::string_view data = std::string_view(bytes).substr(start + length);

  const std::string_view type = entry(header, "descr").substr(0, 5);
  require(type == "'<f2'" || type == "'<f4'" || type == "'<f8'",
          "{}: it must hold little-endian floats. Convert the array with astype('<f4')", name);
  const std::int64_t size = type[3] - '0';
  const std::vector<std::int64_t> shape = parse_shape(entry(header, "shape"));
  require(shape.size() == 2 && shape[1] > 0 && shape[1] <= kMaxBytes,
          "{}: it must hold a matrix, with a row for each point", name);
  NpyMatrix matrix = {shape[0], shape[1], {}};
  const std::int64_t row_bytes = matrix.columns * size;
  require(std::ssize(data) % row_bytes == 0 && std::ssize(data) / row_bytes == matrix.rows,
          "{}: its header announces {} rows of {} bytes, but {} bytes follow. Copy it again", name,
          matrix.rows, row_bytes, data.size());

  const bool by_columns = entry(header, "fortran_order").starts_with("True");
  matrix.values.reserve(matrix.rows * matrix.columns);
  for (std::int64_t row = 0; row < matrix.rows; ++row) {
    for (std::int64_t column = 0; column < matrix.columns; ++column) {
      const std::int64_t index = by_columns ? column * matrix.rows + row : row * matrix.columns + column;
      matrix.values.push_back(element(&data[index * size], size));
    }
  }
  return matrix;
}

std::string encode_npy(const NpyMatrix& matrix) {
  constexpr std::int64_t kPreamble = 10;
  std::string header = fmt::format("{{'descr': '<f4', 'fortran_order': False, 'shape': ({}, {}), }}",
                                   matrix.rows, matrix.columns);
  header.resize(round_up(kPreamble + std::ssize(header) + 1, 64) - kPreamble, ' ');
  header.back() = '\n';
  std::string bytes(kSignature);
  bytes += {1, 0, static_cast<char>(header.size()), 0};
  return bytes.append(header).append(bytes_of(matrix.values));
}

}  // namespace lode
