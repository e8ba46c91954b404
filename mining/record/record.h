#pragma once

// All that a run has mined: the instance bank with its history, and the thresholds of each round. It is the
// state that a resumed run needs, and the content of mined.safetensors.

#include <lode/data/box.h>
#include <lode/mining/miner.h>
#include <lode/nn/named_tensors.h>

#include <cstdint>
#include <filesystem>
#include <limits>
#include <map>
#include <string>
#include <vector>

#include "mining/background.h"

namespace lode {

// Besides the miner's thresholds, a round's values have these if it deletes points. The first is one number
// for all classes: the share of the mined frames' points.
inline constexpr const char* kDeletedShare = "deleted points";
inline constexpr const char* kMinScoreToDelete = "least score to delete";
/// With `method.rounds.weigh_classes`.
inline constexpr const char* kTrust = "trust in the class";

struct MinedBox : PseudoLabel {
  static constexpr std::int32_t kNever = std::numeric_limits<std::int32_t>::max();

  /// Rounds are counted from 0 through the whole run. The box is in the bank from `added` until before
  /// `removed`.
  std::int32_t added = 0;
  std::int32_t removed = kNever;
};

struct MinedFrame {
  std::vector<MinedBox> boxes;
  /// The points that the last round deleted.
  PointMask deleted;

  std::vector<PseudoLabel> bank_in(std::int64_t round) const;
  std::vector<PseudoLabel> bank() const { return bank_in(MinedBox::kNever - 1); }
};

inline std::vector<Detection> without_weights(const std::vector<PseudoLabel>& labels) {
  return {labels.begin(), labels.end()};
}

struct MiningRecord {
  /// One for each frame of the training split.
  std::vector<MinedFrame> frames;
  std::vector<ClassValues> rounds;

  NamedTensors tensors() const;
  /// Fails, naming `origin`, unless the tensors make a sound record for so many frames and classes.
  static MiningRecord from(const NamedTensors& tensors, std::int64_t frames, std::int64_t classes,
                           std::string_view origin);
};

struct MinedFile {
  MiningRecord record;
  std::vector<std::string> frame_names;
  /// For each frame, since most datasets name their frames alike.
  std::vector<std::int32_t> scan_digests;
  /// The run's, resolved. Its data.classes names the labels.
  std::string recipe;
};

void write_mined_file(const std::filesystem::path& path, const MinedFile& file);
MinedFile read_mined_file(const std::filesystem::path& path);

}  // namespace lode
