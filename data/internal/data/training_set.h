#pragma once

#include <lode/data/dataset.h>

#include <array>
#include <memory>
#include <vector>

#include "data/augment_settings.h"
#include "data/loader.h"
#include "data/virtual_points.h"

namespace lode {

class PasteDatabase;
struct CutOuts;

struct TrainingSetSettings {
  ClassList classes;
  /// The detector's range. After augmentation, points beyond it in x or y go, and boxes centred outside it.
  std::array<float, 3> range_min = {0, -40, -3};
  std::array<float, 3> range_max = {70.4F, 40, 1};
  /// A labelled object with fewer measured points is no target.
  int min_points = 0;
  /// Matters where a voxel keeps only its first points.
  bool shuffle_points = true;
  /// Repeats the frames that hold rare classes, until each class has about as many frames as any other.
  bool balance_classes = false;
  AugmentSettings augment;
  DiscardSettings discard = {.bins = 2};
};

/// A dataset's labelled frames, augmented and cropped. One without boxes trains as background.
class TrainingSet : public SampleSource {
 public:
  /// Checks the settings, that some box survives them, and that road planes exist if they are needed. Then
  /// loads or builds the paste database. `dataset` must outlive the set. Its `fingerprint`, from the dataset
  /// check, saves reading it again.
  TrainingSet(const Dataset& dataset, TrainingSetSettings settings,
              std::optional<std::uint64_t> fingerprint = {});
  /// The same set, pasting these objects.
  TrainingSet(const TrainingSet& other, CutOuts cut_outs);
  ~TrainingSet() override;
  TrainingSet(const TrainingSet&) = delete;
  TrainingSet& operator=(const TrainingSet&) = delete;

  std::int64_t size() const override { return std::ssize(frames_); }
  Sample sample(std::int64_t index, RandomKey key, double progress) const override;

  /// Augments and crops any frame of the dataset, whose points and boxes the caller may have changed.
  Sample augmented(Sample sample, std::int64_t frame, RandomKey key, double progress) const;
  bool pastes() const { return database_ != nullptr; }

 private:
  const Dataset& dataset_;
  TrainingSetSettings settings_;
  std::vector<std::int64_t> frames_;
  std::unique_ptr<const PasteDatabase> database_;
};

}  // namespace lode
