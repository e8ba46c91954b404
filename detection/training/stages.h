#pragma once

#include <cstdint>
#include <vector>

#include "detection/method.h"

namespace lode {

/// A method's stages, laid end to end.
class Timetable {
 public:
  /// With a limit above 0 the stages shrink in proportion to fit it, though each keeps at least one step.
  Timetable(std::vector<Stage> stages, std::int64_t max_steps, std::int64_t frames_per_step);

  std::int64_t size() const { return std::ssize(stages_); }
  const Stage& operator[](std::int64_t index) const { return stages_.at(index); }

  std::int64_t steps_before(std::int64_t index) const;
  std::int64_t steps() const { return steps_before(size()); }
  /// The passes over its own frames that each stage has made by then, summed.
  double epochs_after(std::int64_t steps) const;

 private:
  std::vector<Stage> stages_;
  std::int64_t frames_per_step_;
};

/// The step of the stage at which a round begins.
inline std::int64_t first_step_of(const Stage& stage, std::int64_t round) {
  return round * stage.steps / stage.rounds;
}

}  // namespace lode
