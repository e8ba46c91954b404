#pragma once

// Reads what torch.save wrote, without running any of it.

#include <lode/engine/tensor.h>

#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <string>
#include <string_view>

namespace lode {

inline constexpr std::int64_t kMaxTorchFileBytes = std::int64_t{4} << 30;

struct ElementType {
  /// PyTorch's name for an array of them, such as "FloatStorage".
  std::string_view storage;
  std::int64_t bytes;
  /// Null unless they are real numbers.
  float (*to_float)(const char* element);
};

/// A view into an array of the file, which is known to hold all of it. Its shape may be vast even so, since a
/// stride may be zero.
struct StoredTensor {
  const ElementType* type = nullptr;
  std::shared_ptr<const std::string> storage;
  /// In elements.
  std::int64_t offset = 0;
  Dims shape;
  Dims strides;

  /// As float32. The elements must be real numbers.
  Tensor load() const;
};

using StateDict = std::map<std::string, StoredTensor>;

/// The entry `model_state` or `model` of a training checkpoint, or all of a saved state_dict(). Errors name
/// the file.
StateDict read_state_dict(const std::filesystem::path& path);

}  // namespace lode
