#include "rounds/teacher.h"

#include <algorithm>

#include "data/augment.h"
#include "data/point_grid.h"
#include "detection/trainer.h"

namespace lode {

TeacherSettings read_teacher_settings(const Section& recipe) {
  const Section section = recipe.section("method").section("teacher");
  // A view that training never shows would measure the teacher's surprise, not the box.
  GlobalSettings trained;
  read_global_settings(recipe.section("augment").section("global"), trained);
  TeacherSettings teacher = {
      .second_view = {.flip_y_chance = 1, .rotation = trained.rotation, .scale = trained.scale}};
  section.read("horizon", teacher.horizon, kFraction);
  section.read("warm_up", teacher.warm_up, kFraction);
  section.read("min_score", teacher.min_score, kFraction);
  const bool fuses = section.get_or("fuse_views", false);
  const ViewSettings views = read_view_settings(section.section("views"));
  if (fuses) teacher.views = views;
  read_global_settings(section.section("second_view"), teacher.second_view);
  return teacher;
}

Teacher::Teacher(const Section& recipe, const Pipeline& student, TeacherSettings settings,
                 const BackgroundSettings& background)
    : student_(student),
      pipeline_(recipe, student.device()),
      settings_(std::move(settings)),
      candidate_options_(student.decoding()) {
  candidate_options_.min_score = settings_.min_score;
  candidate_options_.nms = true;
  if (background.enabled)
    suspect_options_ = {.min_score = background.min_score, .max_boxes = background.max_boxes, .nms = false};
}

void Teacher::restart(std::int64_t steps) {
  average_ = std::make_unique<WeightAverage>(student_.detector(),
                                             average_over(steps, settings_.horizon, settings_.warm_up));
  is_current_ = false;
}

void Teacher::follow(std::int64_t step) {
  average_->update(step);
  is_current_ = false;
}

void Teacher::load_state(const NamedTensors& tensors, std::string_view origin) {
  average_->load_state(tensors, origin);
  is_current_ = false;
}

std::vector<Candidate> Teacher::checked_in_second_view(const Sample& scene,
                                                       const std::vector<Prediction>& found, RandomKey key) {
  if (found.empty()) return {};
  const GlobalTransform view = draw_transform(settings_.second_view, key);
  const std::vector<Prediction> again = pipeline_.predict(scene, {&candidate_options_, 1}, view).front();
  std::vector<Candidate> candidates;
  for (const Prediction& each : found) {
    float best = 0;
    for (const Prediction& other : again) {
      if (other.label == each.label) best = std::max(best, bev_iou(each.box, other.box));
    }
    candidates.push_back({each, best});
  }
  return candidates;
}

TeacherPredictions Teacher::predict(const Sample& scene, RandomKey key) {
  if (!is_current_) pipeline_.detector().load_state(average_->state(), "the teacher's weights");
  is_current_ = true;

  TeacherPredictions predicted;
  if (settings_.views) {
    ViewsAndPlain found =
        pipeline_.predict_in_views_at_once(scene, candidate_options_, *settings_.views, suspect_options_);
    predicted.suspects = std::move(found.plain);
    for (const FusedBox& fused : found.fused)
      predicted.candidates.push_back({static_cast<const Prediction&>(fused), fused.agreement});
  } else {
    std::vector<DecodeOptions> wanted = {candidate_options_};
    if (suspect_options_) wanted.push_back(*suspect_options_);
    const PerFrame<Prediction> plain = pipeline_.predict(scene, wanted);
    if (suspect_options_) predicted.suspects = plain.back();
    predicted.candidates = checked_in_second_view(scene, plain.front(), key);
  }
  const PointCloud measured = measured_points(scene.points);
  const PointGrid grid(measured);
  for (Candidate& candidate : predicted.candidates)
    candidate.points = std::ssize(grid.points_in(candidate.box));
  return predicted;
}

}  // namespace lode
