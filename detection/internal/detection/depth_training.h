#pragma once

#include <filesystem>
#include <vector>

#include "detection/depth_model.h"
#include "detection/training.h"

namespace lode {

struct DepthRunInputs {
  std::vector<std::filesystem::path> datasets;
  /// A depth network whose weights training starts from. May be empty.
  std::filesystem::path init;
  /// That of RunOptions.
  std::int64_t checkpoint_every = 0;
  Reporter reporter;
};

/// As `train` for a detector, in one process. The model must have settings for training.
RunOutcome train(DepthModel& model, const DepthRunInputs& inputs, const RunFolder& folder,
                 RunObserver& observer);

}  // namespace lode
