#include "data/training_set.h"

#include <lode/engine/log.h>

#include <numeric>
#include <set>

#include "data/augment.h"
#include "data/dataset_check.h"
#include "data/point_grid.h"
#include "engine/check.h"
#include "engine/spelling.h"

namespace lode {
namespace {

bool in_range(const TrainingSetSettings& settings, int axis, float value) {
  return value >= settings.range_min[axis] && value <= settings.range_max[axis];
}

bool in_range(const TrainingSetSettings& settings, const Box& box) {
  return in_range(settings, 0, box.x) && in_range(settings, 1, box.y) && in_range(settings, 2, box.z);
}

/// A box with too few points is no target, but it still keeps pasted objects away.
void demote_sparse_boxes(Sample& sample, int min_points) {
  if (min_points == 0) return;
  const PointCloud measured = measured_points(sample.points);
  const PointGrid grid(measured);
  std::erase_if(sample.boxes, [&](const TargetBox& target) {
    const bool sparse = std::ssize(grid.points_in(target.box)) < min_points;
    if (sparse) sample.other_boxes.push_back(target.box);
    return sparse;
  });
}

void shuffle(PointCloud& points, RandomKey key) {
  RandomStream random(key);
  for (std::int64_t left = points.size(); left > 1; --left) {
    const std::int64_t chosen = random.below(left);
    if (chosen != left - 1) std::swap_ranges(points.row(left - 1), points.row(left), points.row(chosen));
  }
}

void require_some_target(const Dataset& dataset, const TrainingSetSettings& settings) {
  std::set<std::string> class_names;
  std::int64_t of_trained_class = 0;
  std::int64_t within_range = 0;
  for (std::int64_t frame = 0; frame < dataset.size(); ++frame) {
    for (const LabelledObject& object : dataset.objects(frame)) class_names.insert(object.class_name);
    Sample sample = read_sample(dataset, frame, settings.classes);
    of_trained_class += std::ssize(sample.boxes);
    std::erase_if(sample.boxes, [&](const TargetBox& target) { return !in_range(settings, target.box); });
    within_range += std::ssize(sample.boxes);
    demote_sparse_boxes(sample, settings.min_points);
    if (!sample.boxes.empty()) return;
  }
  constexpr std::string_view kProblem = "there is no box to train on";
  require(!class_names.empty(), "{}: none of the {} frames has a label. Add labels, or choose another split",
          kProblem, dataset.size());
  require(of_trained_class > 0,
          "{}: the class filter removed them all. data.classes is {}, but the labels are {}", kProblem,
          join(settings.classes.names), join(std::vector(class_names.begin(), class_names.end())));
  const auto& low = settings.range_min;
  const auto& high = settings.range_max;
  require(within_range > 0,
          "{}: the range filter removed all {}. None is centred within x {} to {}, y {} to {} and z {} to "
          "{}. Widen "
          "the range, or check the labels' units and axes",
          kProblem, of_trained_class, low[0], high[0], low[1], high[1], low[2], high[2]);
  fail("{}: the point filter removed all {}. None holds {} points. Lower data.min_points", kProblem,
       within_range, settings.min_points);
}

/// Class-balanced sampling (Zhu et al., 2019): each class gives equally many draws, spread evenly over the
/// frames that hold it.
std::vector<std::int64_t> balanced(const Dataset& dataset, std::span<const std::int64_t> frames,
                                   const ClassList& classes) {
  std::map<int, std::vector<std::int64_t>> by_class;
  std::size_t total = 0;
  for (const std::int64_t frame : frames) {
    std::set<int> present;
    for (const LabelledObject& object : dataset.objects(frame)) {
      if (const std::optional<int> label = classes.label_of(object.class_name)) present.insert(*label);
    }
    for (const int label : present) by_class[label].push_back(frame);
    total += present.size();
  }
  std::vector<std::int64_t> drawn;
  for (const auto& [label, holders] : by_class) {
    const std::size_t draws = total / by_class.size();
    for (std::size_t draw = 0; draw < draws; ++draw) drawn.push_back(holders[draw * holders.size() / draws]);
  }
  return drawn;
}

void require_road_planes(const Dataset& dataset) {
  std::vector<std::string> missing;
  for (std::int64_t frame = 0; frame < dataset.size(); ++frame) {
    if (!dataset.road_plane(frame)) missing.push_back(dataset.name(frame));
  }
  if (missing.empty()) return;
  fail(
      "augment.paste.placement=road_plane needs a road plane for every frame, but {} of {} have none, the "
      "first "
      "being planes/{}.txt. Add the files, or use --set augment.paste.placement=ground, which estimates the "
      "ground "
      "from the scan",
      missing.size(), dataset.size(), missing.front());
}

}  // namespace

TrainingSet::TrainingSet(const Dataset& dataset, TrainingSetSettings settings,
                         std::optional<std::uint64_t> fingerprint)
    : dataset_(dataset), settings_(std::move(settings)) {
  const ClassList& classes = settings_.classes;
  const PasteSettings& paste = settings_.augment.paste;
  check_settings(settings_.augment, std::ssize(classes.names));
  require(settings_.min_points >= 0, "data.min_points is {}, but cannot be negative", settings_.min_points);
  for (const auto& [alias, name] : classes.aliases) {
    require(ClassList{classes.names}.label_of(name).has_value(),
            "data.aliases turns {} into {}, which is none of {}", alias, name, join(classes.names));
  }
  require_some_target(dataset, settings_);
  for (std::int64_t frame = 0; frame < dataset.size(); ++frame) {
    if (dataset.label_status(frame) != LabelStatus::none) frames_.push_back(frame);
  }
  if (settings_.balance_classes) frames_ = balanced(dataset, frames_, classes);

  if (paste.until == 0 || std::reduce(paste.counts.begin(), paste.counts.end()) == 0) return;
  if (paste.placement == Placement::road_plane) require_road_planes(dataset);
  if (!fingerprint) fingerprint = require_sound_dataset(dataset).fingerprint;
  database_ =
      std::make_unique<PasteDatabase>(cached_cut_outs(dataset, *fingerprint), classes, paste.min_points);
  for (int label = 0; label < std::ssize(paste.counts); ++label) {
    if (paste.counts[label] > 0 && database_->objects(label).empty()) {
      warn(
          fmt::format("no {} can be pasted: the training labels have none with {} points or more, leaving "
                      "aside any that are too small, hidden or cut off to be scored",
                      classes.names[label], paste.min_points));
    }
  }
}

TrainingSet::TrainingSet(const TrainingSet& other, CutOuts cut_outs)
    : dataset_(other.dataset_), settings_(other.settings_), frames_(other.frames_) {
  if (!other.pastes()) return;
  database_ = std::make_unique<PasteDatabase>(std::move(cut_outs), settings_.classes,
                                              settings_.augment.paste.min_points);
}

TrainingSet::~TrainingSet() = default;

Sample TrainingSet::sample(std::int64_t index, RandomKey key, double progress) const {
  const std::int64_t frame = frames_.at(index);
  return augmented(read_sample(dataset_, frame, settings_.classes), frame, key, progress);
}

Sample TrainingSet::augmented(Sample sample, std::int64_t frame, RandomKey key, double progress) const {
  const auto& [noise, paste, global, pyramids] = settings_.augment;
  demote_sparse_boxes(sample, settings_.min_points);
  add_object_noise(sample, noise, key.fork("object noise"));
  if (database_ && progress < paste.until) {
    const PasteSite site{paste.placement == Placement::road_plane ? dataset_.road_plane(frame) : std::nullopt,
                         std::max({-settings_.range_min[0], -settings_.range_min[1], settings_.range_max[0],
                                   settings_.range_max[1]})};
    paste_objects(sample, *database_, paste, site, key.fork("paste"));
  }
  transform_sample(sample, draw_transform(global, key.fork("transform")));
  vary_pyramids(sample, pyramids, key.fork("pyramids"));
  discard_virtual_points(sample.points, settings_.discard, key.fork("discard"));

  sample.points.keep_if(
      [&](const float* p) { return in_range(settings_, 0, p[0]) && in_range(settings_, 1, p[1]); });
  std::erase_if(sample.boxes, [&](const TargetBox& target) { return !in_range(settings_, target.box); });
  if (settings_.shuffle_points) shuffle(sample.points, key.fork("shuffle"));
  put_measured_first(sample.points);
  return sample;
}

}  // namespace lode
