// TensorFlow's container. Each record is a 64-bit length, a check of that, the content, and a check of that.

#include <bit>
#include <fstream>

#include "data/byte_reader.h"
#include "data/waymo_format.h"

namespace lode {
namespace {

constexpr std::uint64_t kLengthBytes = 8;
constexpr std::uint64_t kCheckBytes = 4;
/// A real frame has about 6 MB.
constexpr std::uint64_t kMaxRecordBytes = std::uint64_t{256} << 20;

/// CRC-32C, for each value of a byte.
constexpr std::array<std::uint32_t, 256> kRemainders = [] {
  std::array<std::uint32_t, 256> table{};
  for (std::uint32_t byte = 0; byte < table.size(); ++byte) {
    table[byte] = byte;
    for (int bit = 0; bit < 8; ++bit) table[byte] = table[byte] >> 1U ^ (table[byte] & 1U) * 0x82f63b78U;
  }
  return table;
}();

std::string read_checked(std::ifstream& file, const std::filesystem::path& path, const RecordPlace& place) {
  std::string bytes(place.size + kCheckBytes, '\0');
  file.seekg(static_cast<std::streamoff>(place.start));
  require(file.read(bytes.data(), std::ssize(bytes)).good(), "{}: it is cut off after byte {}. Copy it again",
          path.string(), place.start);
  const std::uint64_t check = ByteReader(std::string_view(bytes).substr(place.size)).number(kCheckBytes);
  bytes.resize(place.size);
  require(record_check(bytes) == check,
          "{}: the check of the bytes from {} on fails, so it is damaged or no TFRecord file", path.string(),
          place.start);
  return bytes;
}

}  // namespace

std::uint32_t record_check(std::string_view bytes) {
  std::uint32_t crc = ~0U;
  for (const char byte : bytes)
    crc = crc >> 8U ^ kRemainders[(crc ^ static_cast<unsigned char>(byte)) & 255U];
  return std::rotr(~crc, 15) + 0xa282ead8U;
}

std::vector<RecordPlace> index_records(const std::filesystem::path& path) {
  std::error_code error;
  const std::uint64_t size = std::filesystem::file_size(path, error);
  require(!error, "{}: cannot read: {}", path.string(), error.message());
  std::ifstream file(path, std::ios::binary);
  require(file.is_open(), "{}: it cannot be opened", path.string());
  std::vector<RecordPlace> places;
  for (std::uint64_t start = 0; start < size;
       start = places.back().start + places.back().size + kCheckBytes) {
    const std::uint64_t length =
        ByteReader(read_checked(file, path, {start, kLengthBytes})).number(kLengthBytes);
    places.push_back({start + kLengthBytes + kCheckBytes, length});
    require(length <= kMaxRecordBytes, "{}: record {} announces {} bytes, but the limit is {}", path.string(),
            places.size(), length, kMaxRecordBytes);
    require(places.back().start + length + kCheckBytes <= size,
            "{}: it is cut off within record {}. Copy it again", path.string(), places.size());
  }
  return places;
}

std::string read_record(const std::filesystem::path& path, const RecordPlace& place) {
  std::ifstream file(path, std::ios::binary);
  return read_checked(file, path, place);
}

}  // namespace lode
