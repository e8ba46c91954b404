#pragma once

#include <lode/mining/miner.h>
#include <lode/nn/weight_average.h>

#include <optional>
#include <vector>

#include "detection/pipeline.h"
#include "mining/background.h"

namespace lode {

struct TeacherSettings {
  /// As shares of a stage's steps: how far back its average of the student's weights reaches, and when it
  /// first does.
  double horizon = 0.1;
  double warm_up = 0.08;
  /// It reports boxes from this score on.
  float min_score = 0.1F;
  /// The second view, against which a box's consistency is measured...
  GlobalSettings second_view;
  /// ...unless the boxes are fused from these.
  std::optional<ViewSettings> views;
};

/// Takes the root of the recipe.
TeacherSettings read_teacher_settings(const Section& recipe);

/// What the teacher makes of one scan.
struct TeacherPredictions {
  /// By falling score.
  std::vector<Candidate> candidates;
  /// Empty unless the background is mined.
  std::vector<Prediction> suspects;
};

/// A second detector, whose weights are a moving average of the student's (SS3D++'s Eq. 20).
class Teacher {
 public:
  /// The student must outlive it.
  Teacher(const Section& recipe, const Pipeline& student, TeacherSettings settings,
          const BackgroundSettings& background);

  /// Takes on the student's present weights, to follow it for so many steps.
  void restart(std::int64_t steps);
  void follow(std::int64_t step);

  /// Only one thread may call it at a time.
  TeacherPredictions predict(const Sample& scene, RandomKey key);

  const NamedTensors& state() const { return average_->state(); }
  void load_state(const NamedTensors& tensors, std::string_view origin);

 private:
  std::vector<Candidate> checked_in_second_view(const Sample& scene, const std::vector<Prediction>& found,
                                                RandomKey key);

  const Pipeline& student_;
  Pipeline pipeline_;
  TeacherSettings settings_;
  DecodeOptions candidate_options_;
  std::optional<DecodeOptions> suspect_options_;
  std::unique_ptr<WeightAverage> average_;
  /// Whether the pipeline has the average's weights. They are copied only when needed.
  bool is_current_ = false;
};

}  // namespace lode
