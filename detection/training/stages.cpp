#include "training/stages.h"

#include <algorithm>
#include <cmath>

namespace lode {

Timetable::Timetable(std::vector<Stage> stages, std::int64_t max_steps, std::int64_t frames_per_step)
    : stages_(std::move(stages)), frames_per_step_(frames_per_step) {
  std::int64_t wanted = steps();
  std::int64_t allowed = max_steps > 0 ? std::min(max_steps, wanted) : wanted;
  for (Stage& stage : stages_) {
    const double share = static_cast<double>(stage.steps) / static_cast<double>(wanted);
    wanted -= stage.steps;
    stage.steps = std::max<std::int64_t>(1, std::llround(share * static_cast<double>(allowed)));
    allowed -= stage.steps;
    stage.rounds = std::min(stage.rounds, stage.steps);
  }
}

std::int64_t Timetable::steps_before(std::int64_t index) const {
  std::int64_t steps = 0;
  for (std::int64_t earlier = 0; earlier < index; ++earlier) steps += stages_[earlier].steps;
  return steps;
}

double Timetable::epochs_after(std::int64_t steps) const {
  double epochs = 0;
  for (const Stage& stage : stages_) {
    const std::int64_t taken = std::min(steps, stage.steps);
    epochs += static_cast<double>(taken * frames_per_step_) / static_cast<double>(stage.frames);
    steps -= taken;
  }
  return epochs;
}

}  // namespace lode
