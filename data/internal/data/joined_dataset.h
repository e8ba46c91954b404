#pragma once

#include <lode/data/dataset.h>

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace lode {

/// The names of added frames begin with one of these.
inline constexpr std::string_view kUnlabelledFramePrefix = "unlabelled/";
inline constexpr std::string_view kFurtherFramePrefix = "further/";

inline bool is_added_frame(std::string_view name) {
  return name.starts_with(kUnlabelledFramePrefix) || name.starts_with(kFurtherFramePrefix);
}

struct AddedFrames {
  std::unique_ptr<Dataset> frames;
  std::string prefix;
  /// Every so many of them are taken, and each of those so many times.
  std::int64_t stride = 1;
  std::int64_t repeats = 1;
  bool keeps_labels = true;
  /// Unless empty, the fields that their points get. One that they lack is filled with zeros.
  std::vector<std::string> fields;
};

/// The frames of `first`, and then the added ones.
std::unique_ptr<Dataset> joined(std::unique_ptr<Dataset> first, AddedFrames added);

}  // namespace lode
