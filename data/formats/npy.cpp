// A file is a signature, a version, the length of a header, that header as a Python dictionary, and the
// values.

#include "formats/npy.h"

#include <lode/engine/detail/threads.h>

#include <charconv>

#include "data/byte_reader.h"
#include "engine/check.h"
#include "engine/digest.h"
#include "engine/files.h"
#include "formats/problems.h"

namespace lode {
namespace {

constexpr std::string_view kSignature = "\x93NUMPY";
constexpr std::uint64_t kMaxBytes = std::uint64_t{4} << 30;

/// What follows a key and its colon. Empty if the key is not there.
std::string_view entry(std::string_view header, std::string_view key) {
  // A field's name may hold the key too, but has no colon behind it.
  for (std::size_t at = 0; (at = header.find(key, at)) != std::string_view::npos;) {
    at += key.size();
    const std::size_t colon = header.find_first_not_of("'\" ", at);
    if (colon != std::string_view::npos && header[colon] == ':') return trimmed(header.substr(colon + 1));
  }
  return "";
}

/// The sizes in "(3, 8), ...".
std::vector<std::uint64_t> parse_shape(std::string_view text) {
  std::vector<std::uint64_t> sizes;
  text = text.substr(0, text.find(')'));
  for (std::size_t at = text.find_first_not_of("(, "); at != std::string_view::npos;
       at = text.find_first_not_of("L, ", at)) {
    std::uint64_t size = 0;
    const auto [end, error] = std::from_chars(&text[at], text.data() + text.size(), size);
    if (error != std::errc()) return {};
    sizes.push_back(size);
    at = end - text.data();
  }
  return sizes;
}

/// The next text in single quotes.
std::string_view take_quoted(std::string_view& text) {
  const std::size_t open = text.find('\'');
  const std::size_t close = open == std::string_view::npos ? open : text.find('\'', open + 1);
  require(close != std::string_view::npos, "its header names no type. Write it with numpy.save");
  const std::string_view quoted = text.substr(open + 1, close - open - 1);
  text.remove_prefix(close + 1);
  return quoted;
}

NumberType type_of(std::string_view code) {
  const std::optional<NumberType> type = NumberType::of_numpy(code);
  require(type.has_value(), "it holds values of the type '{:.20}', not numbers. Convert it with astype('f4')",
          code);
  return *type;
}

/// Of a field that is left out: padding, a text, a date, a duration or a complex number.
std::optional<std::uint64_t> bytes_to_skip(std::string_view code) {
  std::uint16_t count = 0;
  if (code.size() < 3 || std::string_view("VSUMmc").find(code[1]) == std::string_view::npos)
    return std::nullopt;
  std::from_chars(code.data() + 2, code.data() + code.size(), count);
  return count * (code[1] == 'U' ? 4U : 1U);
}

/// `fields` begins like "[('x', '<f4'), ('', '|V4'), ('time', '<M8[ns]')]".
BinaryTable record_table(std::string_view fields, std::uint64_t rows, std::string_view bytes) {
  BinaryTable table = {.rows = rows, .bytes = bytes};
  std::uint64_t width = 0;
  while (fields.find('\'') < fields.find(']')) {
    const std::string_view name = take_quoted(fields);
    const std::string_view code = take_quoted(fields);
    require(fields.starts_with(')'), "its field '{:.40}' must hold one number for each point", name);
    if (const std::optional<std::uint64_t> skipped = bytes_to_skip(code)) {
      width += *skipped;
    } else {
      table.columns.push_back({std::string(name), type_of(code == "|b1" ? "|u1" : code), width});
      width += table.columns.back().type.bytes;
    }
  }
  require(width > 0, "its records have no fields");
  ByteReader(bytes).take(rows, width);
  for (BinaryColumn& column : table.columns) column.stride = width;
  return table;
}

/// The header, and what follows it.
std::pair<std::string_view, std::string_view> split(std::string_view bytes) {
  require(bytes.size() >= 12 && bytes.starts_with(kSignature) && bytes[6] >= 1 && bytes[6] <= 3,
          "this is no .npy file of the versions 1 to 3. Write it with numpy.save");
  ByteReader reader(bytes.substr(8));
  const std::uint64_t length = reader.number(bytes[6] == 1 ? 2 : 4);
  require(length <= reader.rest().size(), "the file ends within its header. Copy it again");
  const std::string_view header = reader.take(length);
  return {header, reader.rest()};
}

}  // namespace

std::string_view pickle_in_npy(std::string_view bytes) {
  const auto [header, body] = split(bytes);
  require(entry(header, "descr").starts_with("'|O'"), "it holds plain numbers, not Python objects");
  return body;
}

BinaryTable parse_npy(std::string_view bytes) {
  const auto [header, body] = split(bytes);
  std::string_view type = entry(header, "descr");
  const bool has_records = type.starts_with('[');
  const bool by_columns = entry(header, "fortran_order").starts_with("True");
  std::vector<std::uint64_t> shape = parse_shape(entry(header, "shape"));
  if (has_records) shape.push_back(0);
  // A scan in rows and columns, like an image, but not one with its channels first.
  if (shape.size() == 3 && !by_columns && (shape[2] < 16 || shape[0] > 8) && shape[0] <= kMaxBytes / 2 &&
      shape[1] <= kMaxBytes / 2)
    shape = {shape[0] * shape[1], shape[2]};
  require(shape.size() == 2, "it must hold a matrix, with a row for each point");
  if (has_records) return record_table(type, shape[0], body);
  return matrix_table(type_of(take_quoted(type)), shape[0], shape[1], by_columns, body);
}

NpyMatrix read_npy(const std::filesystem::path& path) {
  const std::string bytes = read_file(path, kMaxBytes);
  const BinaryTable table = naming_errors(path.string(), [&] { return parse_npy(bytes); });
  NpyMatrix matrix = {static_cast<std::int64_t>(table.rows), std::ssize(table.columns), {}};
  matrix.values.reserve(matrix.rows * matrix.columns);
  for (std::uint64_t row = 0; row < table.rows; ++row) {
    for (std::size_t column = 0; column < table.columns.size(); ++column)
      matrix.values.push_back(narrowed(table.at(row, column)));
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
