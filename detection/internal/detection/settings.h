#pragma once

// The sections of a recipe, as typed settings. Each reader takes the recipe's root.

#include <lode/data/dataset.h>
#include <lode/data/recipe.h>
#include <lode/detection/detector.h>
#include <lode/detection/scores.h>
#include <lode/nn/optimizers.h>
#include <lode/nn/schedule.h>

#include <cstdint>
#include <string>

#include "data/placing.h"
#include "data/training_set.h"

namespace lode {

struct DataSettings {
  DatasetOptions dataset;
  std::string train_split = "train";
  std::string val_split = "val";
  /// How often an epoch shows each further dataset. Empty: once.
  std::vector<std::int64_t> also_repeats;
  DetectorInput input;
  /// For training, which moves its frames only if the recipe gives a ground height.
  PlacingSettings placing;
  /// Whether scans may be moved, covered in parts and given other intensities.
  bool places = true;
  /// The detector sees each intensity times this.
  float intensity_scale = 1;
  /// The same for the colours of virtual points, which run from 0 to 1.
  float colour_scale = 1;
  /// In inference. Training has its own, in `training_set`.
  DiscardSettings discard;
  /// All but `augment`, which is a section of its own.
  TrainingSetSettings training_set;
};

enum class OptimizerKind : std::uint8_t { adamw, sgd, muon, muon_all };

struct TrainSettings {
  std::int64_t seed = 0;
  /// The model that a run starts from, unless it is given another. May be empty.
  std::string default_init;
  std::int64_t epochs = 1;
  /// 0 for no limit.
  std::int64_t max_steps = 0;
  /// The frames of one micro-batch, which share their batch-norm statistics.
  std::int64_t batch_size = 2;
  std::int64_t micro_batches = 1;
  OptimizerKind optimizer = OptimizerKind::adamw;
  /// SGD takes only the weight decay from here.
  AdamWOptions adamw;
  double max_gradient_norm = 10;
  /// All but `total_steps`, which depends on the dataset.
  OneCycle schedule;
  /// As shares of the steps: how far back the saved average of the weights reaches, and when it first does.
  double average_horizon = 0.05;
  double average_warm_up = 0.3;

  std::int64_t frames_per_step() const { return batch_size * micro_batches; }
  /// For `length` times the epochs, before `max_steps`.
  std::int64_t steps(std::int64_t frames, double length = 1) const;
};

/// Takes the `data` section itself.
ClassList read_classes(const Section& data);
/// All but the fields and the virtual points.
DatasetOptions read_dataset_options(const Section& recipe);
/// Takes the `data` section itself.
PlacingSettings read_placing_settings(const Section& data);
DataSettings read_data_settings(const Section& recipe);
AugmentSettings read_augment_settings(const Section& recipe, std::int64_t class_count);
/// Takes the `model` section. A head that has a hidden layer before its scores anyway needs no other.
std::int64_t class_feature_width(const Section& model);
/// Reads a group like `augment.global`. The defaults are in `global`.
void read_global_settings(const Section& section, GlobalSettings& global);
TrainSettings read_train_settings(const Section& recipe);
/// Reads the keys that choose among boxes, which `decode` and the proposals share. Their defaults are in
/// `options`.
void read_selection(const Section& section, DecodeOptions& options);
DecodeOptions read_decode_options(const Section& recipe);
ScoreSettings read_score_settings(const Section& recipe, const DataSettings& data);

}  // namespace lode
