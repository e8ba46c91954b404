#pragma once

// All that a run has mined: the instance bank with its history, and the figures of each round. It is the
// state that a resumed run needs, and the content of mined.safetensors.

#include <lode/data/box.h>
#include <lode/nn/named_tensors.h>

#include <cstdint>
#include <filesystem>
#include <limits>
#include <map>
#include <string>
#include <vector>

#include "mining/background.h"

namespace lode {

/// Named figures of one round, each with a value for every class.
using Figures = std::map<std::string, std::vector<double>>;

/// Among a round's figures, this one has a single value: the share of the mined frames' points.
inline constexpr const char* kDeletedShare = "deleted points";

struct MinedBox : Detection {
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

  std::vector<Detection> bank_in(std::int64_t round) const;
  std::vector<Detection> bank() const { return bank_in(MinedBox::kNever - 1); }
};

struct MiningRecord {
  /// One for each frame of the training split.
  std::vector<MinedFrame> frames;
  std::vector<Figures> rounds;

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

/// Of the places of the measured points.
std::int32_t scan_digest(const PointCloud& scan);

void write_mined_file(const std::filesystem::path& path, const MinedFile& file);
MinedFile read_mined_file(const std::filesystem::path& path);

}  // namespace lode
