#pragma once

// Label budgets: which of a dataset's labels to keep, to find out what fewer would give.

#include <lode/data/dataset.h>

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "data/stored_dataset.h"

namespace lode {

/// `easy` objects are near and whole, and `hard` ones far or cut off by the image's edge, as in SS3D++'s
/// Table 7.
enum class ObjectChoice : std::uint8_t { random, most_points, fewest_points, easy, hard };

struct LabelBudget {
  /// Only objects of these classes are kept in a partly labelled frame.
  ClassList classes;
  /// How many labels a labelled frame keeps. Without a number it keeps all.
  std::optional<std::int64_t> per_frame = 1;
  ObjectChoice choice = ObjectChoice::random;
  /// The share of the frames that stay labelled. With one seed, a larger share includes a smaller one.
  double frame_share = 1;
  /// If given, these frames stay labelled, in place of a share.
  std::optional<std::vector<std::string>> frames;
  std::uint64_t seed = 0;
  /// Whether `frame_share` is one of whole sequences.
  bool by_sequence = false;
  /// If given, so many labels stay in all, each of another track, in place of a number for each frame.
  std::optional<std::int64_t> boxes;
};

/// One entry for each frame.
std::vector<KeptLabels> choose_labels(const Dataset& dataset, const LabelBudget& budget);

}  // namespace lode
