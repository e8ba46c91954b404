#pragma once

#include <lode/data/dataset.h>
#include <lode/mining/train.h>

#include <cstdint>
#include <memory>

#include "detection/pipeline.h"

namespace lode {

struct JobData {
  /// As it is placed for training.
  std::unique_ptr<PlacedDataset> training;
  /// Null if the dataset has no val split and the job can do without.
  std::unique_ptr<Dataset> validation;
  /// Of the training frames, and of the val frames.
  std::uint64_t fingerprint = 0;
  std::uint64_t val_fingerprint = 0;
  bool has_generated_frames = false;
};

/// Reads every file once, fails with a list of the bad ones, and warns of what would spoil the scores.
JobData open_job_data(const TrainOptions& job, const Pipeline& pipeline, const ProcessGroup& group);

}  // namespace lode
