#include <lode/nn/safetensors.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <span>
#include <utility>

#include "engine/check.h"
#include "engine/files.h"
#include "files/tensor_header.h"

namespace lode {
namespace {

static_assert(std::endian::native == std::endian::little, "safetensors files are little-endian");

constexpr std::size_t kLengthBytes = sizeof(std::uint64_t);

/// The tensors must cover the data exactly, so together they take at most twice the file's size.
void require_tiling(std::vector<TensorEntry>& entries, std::int64_t data_bytes) {
  std::ranges::stable_sort(entries, {},
                           [](const TensorEntry& entry) { return std::pair(entry.begin, entry.end); });
  std::int64_t end = 0;
  for (const TensorEntry& entry : entries) {
    require(entry.begin == end, "its tensors {} at byte {} of the data",
            entry.begin < end ? "overlap" : "leave a gap", std::min(entry.begin, end));
    end = entry.end;
  }
  require(end <= data_bytes, "it is cut off: its tensors need {} bytes, and it holds {}", end, data_bytes);
  require(end == data_bytes, "{} stray bytes follow its last tensor", data_bytes - end);
}

Tensor tensor_of(const TensorEntry& entry, std::span<const std::byte> bytes) {
  if (entry.widen == nullptr) return Tensor::from_bytes(bytes, entry.shape, entry.type);
  std::vector<float> values(entry.shape.count());
  for (std::size_t index = 0; index < values.size(); ++index) {
    std::uint16_t bits = 0;
    std::memcpy(&bits, &bytes[index * sizeof bits], sizeof bits);
    values[index] = entry.widen(bits);
  }
  return Tensor::from(values, entry.shape);
}

TensorFile decode(std::string_view bytes) {
  require(bytes.size() >= kLengthBytes, "it has only {} bytes", bytes.size());
  std::uint64_t length = 0;
  std::memcpy(&length, bytes.data(), kLengthBytes);
  bytes.remove_prefix(kLengthBytes);
  require(length <= kMaxTensorHeaderBytes, "it claims a header of {} bytes, and the limit is {}", length,
          kMaxTensorHeaderBytes);
  require(length <= bytes.size(), "it is cut off: its header needs {} bytes, and it holds {}", length,
          bytes.size());
  TensorHeader header = parse_header(bytes.substr(0, length));
  const auto data = std::as_bytes(std::span(bytes.substr(length)));
  require_tiling(header.entries, std::ssize(data));

  TensorFile content{.metadata = std::move(header.metadata)};
  for (const TensorEntry& entry : header.entries) {
    content.tensors.emplace(entry.name, tensor_of(entry, data.subspan(entry.begin, entry.end - entry.begin)));
    // Lode writes no such tensor, so another program has rounded the values that the digest was made of.
    if (entry.widen != nullptr) content.metadata.erase("digest");
  }
  return content;
}

}  // namespace

std::string encode_safetensors(const TensorFile& content) {
  TensorHeader header{.metadata = content.metadata};
  std::int64_t data_bytes = 0;
  // Wide types come first and the header is padded, so that a reader may map the file and find every tensor
  // aligned.
  for (const std::int64_t width : {8, 4}) {
    for (const auto& [name, tensor] : content.tensors) {
      require(tensor.defined(), "safetensors: the tensor '{}' is undefined", name);
      if (size_of(tensor.dtype()) != width) continue;
      const std::int64_t begin = std::exchange(data_bytes, data_bytes + tensor.count() * width);
      header.entries.push_back({name, tensor.dtype(), tensor.shape(), begin, data_bytes});
    }
  }
  std::string text = format_header(header);
  text.append((8 - text.size() % 8) % 8, ' ');
  const std::uint64_t length = text.size();
  const std::uint64_t total = kLengthBytes + length + data_bytes;
  require(
      length <= kMaxTensorHeaderBytes && total <= kMaxTensorFileBytes,
      "safetensors: a file of {} bytes with a header of {} could not be read back: the limits are {} and {}",
      total, length, kMaxTensorFileBytes, kMaxTensorHeaderBytes);

  std::string bytes(total, '\0');
  std::memcpy(bytes.data(), &length, kLengthBytes);
  text.copy(bytes.data() + kLengthBytes, length);
  const auto data = std::as_writable_bytes(std::span(bytes)).last(data_bytes);
  for (const TensorEntry& entry : header.entries) {
    content.tensors.at(entry.name).detach().to_bytes(data.subspan(entry.begin, entry.end - entry.begin));
  }
  return bytes;
}

TensorFile decode_safetensors(std::string_view bytes, std::string_view origin) {
  try {
    return decode(bytes);
  } catch (const Error& error) {
    fail("{}: not a usable safetensors file: {}. Check that it is the right file, and copy or save it again",
         origin, error.what());
  }
}

void write_safetensors(const std::filesystem::path& path, const TensorFile& content) {
  write_file(path, encode_safetensors(content));
}

TensorFile read_safetensors(const std::filesystem::path& path) {
  return decode_safetensors(read_file(path, kMaxTensorFileBytes), path.string());
}

}  // namespace lode
