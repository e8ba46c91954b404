#pragma once

// The safetensors format: the length of a JSON header in 8 bytes, the header, then the tensors' elements.

#include <lode/nn/named_tensors.h>

#include <cstdint>
#include <filesystem>
#include <map>
#include <string>
#include <string_view>

namespace lode {

struct TensorFile {
  NamedTensors tensors;
  /// Names and texts are UTF-8.
  std::map<std::string, std::string> metadata;
};

inline constexpr std::int64_t kMaxTensorFileBytes = std::int64_t{8} << 30;
inline constexpr std::int64_t kMaxTensorHeaderBytes = std::int64_t{16} << 20;

/// Takes tensors from any device. Equal content gives equal bytes.
std::string encode_safetensors(const TensorFile& content);
/// Gives tensors on the CPU, of the types F32, F64, I32 and I64. F16 and BF16 become F32, and such a file
/// loses its metadata entry `digest`. Errors begin with `origin`.
TensorFile decode_safetensors(std::string_view bytes, std::string_view origin);

/// After a crash or a full disk, the path holds either its old content or all of the new.
void write_safetensors(const std::filesystem::path& path, const TensorFile& content);
TensorFile read_safetensors(const std::filesystem::path& path);

}  // namespace lode
