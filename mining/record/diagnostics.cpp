#include "record/diagnostics.h"

#include <lode/engine/log.h>

#include <algorithm>
#include <map>

#include "data/joined_dataset.h"
#include "data/point_grid.h"
#include "engine/check.h"

namespace lode {

WithheldLabels::WithheldLabels(const Dataset& given, const Dataset& truth, const ClassList& classes)
    : withheld_(given.size()), is_known_(given.size()) {
  constexpr float kSameObject = 0.9F;
  std::int64_t given_labels = 0;
  std::int64_t found_again = 0;
  std::map<std::string, std::int64_t> truth_frames;
  for (std::int64_t frame = 0; frame < truth.size(); ++frame) truth_frames[truth.name(frame)] = frame;
  for (std::int64_t frame = 0; frame < given.size(); ++frame) {
    if (is_added_frame(given.name(frame))) continue;
    const auto found = truth_frames.find(given.name(frame));
    require(found != truth_frames.end() && truth.label_status(found->second) == LabelStatus::full,
            "the dataset with the withheld labels has no fully labelled frame {}. Name the one that the few "
            "labels were taken from",
            given.name(frame));
    is_known_[frame] = true;
    const std::vector<LabelledObject> kept = given.objects(frame);
    given_labels += std::ssize(kept);
    for (const LabelledObject& object : truth.objects(found->second)) {
      const auto is_it = [&](const LabelledObject& other) {
        return iou_3d(other.box, object.box) > kSameObject;
      };
      found_again += std::ranges::count_if(kept, is_it);
      const std::optional<int> label = classes.label_of(object.class_name);
      if (label && std::ranges::none_of(kept, is_it)) withheld_[frame].push_back({object.box, *label});
    }
  }
  if (2 * found_again < given_labels) {
    warn(
        fmt::format("only {} of the {} given labels are in the dataset of --truth. If it is of other scans, "
                    "the precision and recall mean nothing",
                    found_again, given_labels));
  }
}

std::vector<MiningScore> WithheldLabels::score(std::span<const MinedFrame> frames, std::int64_t round,
                                               std::span<const double> min_overlaps) const {
  std::vector<MiningScore> scores(min_overlaps.size());
  for (std::size_t frame = 0; frame < frames.size(); ++frame) {
    if (!is_known_.at(frame)) continue;
    std::vector<TargetBox> left = withheld_.at(frame);
    for (const TargetBox& object : left) ++scores.at(object.label).withheld;
    for (const Detection& mined : frames[frame].bank_in(round)) {
      ++scores.at(mined.label).mined;
      const auto match = std::ranges::find_if(left, [&](const TargetBox& object) {
        return object.label == mined.label && iou_3d(object.box, mined.box) > min_overlaps[mined.label];
      });
      if (match == left.end()) continue;
      ++scores[mined.label].right;
      left.erase(match);
    }
  }
  return scores;
}

std::vector<std::optional<double>> WithheldLabels::point_recalls(const Dataset& given,
                                                                 std::span<const MinedFrame> frames,
                                                                 std::int64_t classes) const {
  std::vector<double> all(classes);
  std::vector<double> spared(classes);
  for (std::int64_t frame = 0; frame < std::ssize(frames); ++frame) {
    if (withheld_[frame].empty()) continue;
    const PointCloud points = given.points(frame);
    const PointGrid grid(points);
    PointMask mask = frames[frame].deleted;
    mask.words.resize(points.size() / 32 + 1);
    for (const PseudoLabel& mined : frames[frame].bank()) {
      for (const std::int64_t point : grid.points_in(mined.box)) mask.set(point, true);
    }
    for (const TargetBox& object : withheld_[frame]) {
      for (const std::int64_t point : grid.points_in(object.box)) {
        ++all.at(object.label);
        spared[object.label] += mask.has(point) ? 1 : 0;
      }
    }
  }
  std::vector<std::optional<double>> recalls(classes);
  for (std::int64_t label = 0; label < classes; ++label) {
    if (all[label] > 0) recalls[label] = 100 * spared[label] / all[label];
  }
  return recalls;
}

}  // namespace lode
