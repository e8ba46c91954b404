#pragma once

// How well a run mined, judged by the labels that were withheld from it. This reads only what the run has
// written, so those labels cannot reach the model.

#include <lode/data/dataset.h>

#include <cstdint>
#include <span>
#include <vector>

#include "record/record.h"

namespace lode {

struct MiningScore {
  std::int64_t mined = 0;
  /// The mined boxes that each match a withheld object of their class.
  std::int64_t right = 0;
  std::int64_t withheld = 0;

  /// 0 if there is nothing to divide by.
  double precision() const { return mined > 0 ? static_cast<double>(right) / static_cast<double>(mined) : 0; }
  double recall() const {
    return withheld > 0 ? static_cast<double>(right) / static_cast<double>(withheld) : 0;
  }
};

class WithheldLabels {
 public:
  /// `truth` has the frames of `given` under the same names, fully labelled.
  WithheldLabels(const Dataset& given, const Dataset& truth, const ClassList& classes);

  std::span<const TargetBox> in(std::int64_t frame) const { return withheld_.at(frame); }

  /// One for each class. `frames` follows the given dataset. A mined box is right if its 3D IoU
  /// exceeds its class's entry in `min_overlaps`.
  std::vector<MiningScore> score(std::span<const MinedFrame> frames, std::int64_t round,
                                 std::span<const double> min_overlaps) const;
  /// For each class that has any, the percentage of its withheld objects' points that the last round kept
  /// from being learnt as background: it deleted them, or mined a box around them.
  std::vector<std::optional<double>> point_recalls(const Dataset& given, std::span<const MinedFrame> frames,
                                                   std::int64_t classes) const;

 private:
  std::vector<std::vector<TargetBox>> withheld_;
  /// False for the frames that were added to the dataset, of which the truth says nothing.
  std::vector<bool> is_known_;
};

}  // namespace lode
