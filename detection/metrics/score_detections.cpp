#include <lode/engine/log.h>

#include <algorithm>

#include "data/image_boxes.h"
#include "data/stored_dataset.h"
#include "detection/metrics.h"
#include "engine/check.h"
#include "engine/spelling.h"
#include "metrics/benchmarks.h"

namespace lode {
namespace {

constexpr double kVehicleOverlap = 0.7;
constexpr double kOtherOverlap = 0.5;

// The class that a label counts as.
std::string scored_name(const std::string& label, const ScoreSettings& settings) {
  const std::optional<int> index = ClassList{settings.classes, settings.aliases}.label_of(label);
  if (!index || (settings.protocol == "kitti" && is_kitti_neighbour(label, settings.classes[*index])))
    return label;
  return settings.classes[*index];
}

void require_scorable(const Dataset& dataset, const ScoreSettings& settings) {
  scored_classes(settings);
  require(protocol_suits(settings.protocol, dataset),
          "the {} protocol needs {}, which this dataset lacks. Use score.protocol=lidar", settings.protocol,
          settings.protocol == "kitti" ? "KITTI's image boxes" : "that benchmark's own labels");
  require(is_adjustable(settings.protocol) || (settings.min_overlaps.empty() && settings.distances.empty()),
          "the {} protocol has its own overlaps and distances. Leave them out, or use score.protocol=lidar",
          settings.protocol);
  for (std::int64_t frame = 0; frame < dataset.size(); ++frame) {
    require(dataset.label_status(frame) != LabelStatus::none,
            "frame {} has no labels to score against. Choose a labelled split, or use `lode detect`",
            dataset.name(frame));
  }
}

template <class Frame, class Metric>
SubsetScorer scorer_of(std::vector<Frame> frames, Metric metric, const ScoreSettings& settings) {
  return [frames = std::move(frames), metric, settings](std::span<const int> copies) {
    std::vector<Frame> kept;
    for (std::size_t i = 0; i < frames.size(); ++i) kept.insert(kept.end(), copies[i], frames[i]);
    return metric(kept, scored_classes(settings), settings.distances);
  };
}

}  // namespace

const std::vector<std::string>& protocol_names() {
  static const std::vector<std::string> names = {"kitti", "lidar", "nuscenes", "waymo"};
  return names;
}

bool protocol_suits(std::string_view protocol, const Dataset& dataset) {
  const BenchmarkLabels labels = benchmark_of(dataset);
  if (protocol == "kitti") return labels.kitti != nullptr;
  if (protocol == "nuscenes") return labels.nuscenes != nullptr;
  return protocol != "waymo" || labels.waymo != nullptr;
}

double default_min_overlap(std::string_view class_name) {
  constexpr std::string_view kVehicles[] = {"car",  "van",     "truck",   "bus",
                                            "tram", "trailer", "vehicle", "construction_vehicle"};
  const bool is_vehicle =
      std::ranges::any_of(kVehicles, [&](std::string_view name) { return same_name(name, class_name); });
  return is_vehicle ? kVehicleOverlap : kOtherOverlap;
}

std::vector<ScoredClass> scored_classes(const ScoreSettings& settings) {
  const auto& [protocol, names, overlaps, aliases, distances] = settings;
  require(std::ranges::count(protocol_names(), protocol) > 0, "score.protocol is '{}', but must be one of {}",
          protocol, join(protocol_names()));
  require(!names.empty(), "there is no class to score");
  require(overlaps.empty() || overlaps.size() == names.size(),
          "score.min_overlaps has {} numbers, but there are {} classes. Give one for each", overlaps.size(),
          names.size());
  std::vector<ScoredClass> classes;
  for (std::size_t i = 0; i < names.size(); ++i) {
    require(ClassList{names}.label_of(names[i]) == static_cast<int>(i), "the class {} is named twice",
            names[i]);
    const double strict = overlaps.empty() ? default_min_overlap(names[i]) : overlaps[i];
    require(strict > 0 && strict < 1, "score.min_overlaps has {} for {}, but it must lie between 0 and 1",
            strict, names[i]);
    // KITTI's loose overlaps are 0.5 for 0.7, and 0.25 for 0.5.
    classes.push_back({names[i], strict, strict > 0.6 ? kOtherOverlap : strict / 2});
  }
  return classes;
}

void check_scoring(const Dataset& dataset, const ScoreSettings& settings) {
  require_scorable(dataset, settings);
  std::int64_t partial = 0;
  for (std::int64_t frame = 0; frame < dataset.size(); ++frame)
    partial += dataset.label_status(frame) == LabelStatus::partial ? 1 : 0;
  if (partial > 0 && settings.protocol == "kitti") {
    warn(fmt::format(
        "{} of the frames to be scored are partly labelled, so true objects will count as mistakes",
        partial));
  }
  if (settings.protocol == "kitti") {
    if (const auto warning = ImageBoxCount(dataset).warning(BoxRole::label)) warn(*warning);
  }
  std::vector<std::string> absent = settings.classes;
  for (std::int64_t frame = 0; frame < dataset.size() && !absent.empty(); ++frame) {
    for (const LabelledObject& object : dataset.objects(frame))
      std::erase(absent, scored_name(object.class_name, settings));
  }
  if (absent.empty()) return;
  warn(fmt::format(
      "the frames to be scored have no label of {}, so there will be no score for that. If the labels "
      "use other names, list them in data.aliases",
      join(absent)));
}

Scores score_detections(const Dataset& dataset, const std::vector<std::vector<Detection>>& detections,
                        const ScoreSettings& settings) {
  require_scorable(dataset, settings);
  require(std::ssize(detections) == dataset.size(),
          "scoring needs detections for each of {} frames, but got {} lists", dataset.size(),
          detections.size());
  if (is_adjustable(settings.protocol))
    return subset_scorer(dataset, detections, settings)(std::vector<int>(detections.size(), 1));
  const auto [kitti, nuscenes, waymo] = benchmark_of(dataset);
  if (nuscenes != nullptr)
    return nuscenes_metric(*nuscenes, nuscenes_results(*nuscenes, detections, settings.classes));
  return waymo_metric(waymo_truths(*waymo), waymo_results(*waymo, detections, settings.classes));
}

SubsetScorer subset_scorer(const Dataset& dataset, const std::vector<std::vector<Detection>>& detections,
                           const ScoreSettings& settings) {
  if (settings.protocol == "lidar") {
    std::vector<ScoredFrame<NamedBox>> frames(detections.size());
    for (std::int64_t i = 0; i < dataset.size(); ++i) {
      for (const LabelledObject& object : dataset.objects(i))
        frames[i].truths.push_back({scored_name(object.class_name, settings), object.box});
      frames[i].is_partial = dataset.label_status(i) == LabelStatus::partial;
      frames[i].found = named_boxes(detections[i], settings.classes);
    }
    return scorer_of(std::move(frames), lidar_metric, settings);
  }
  const auto* const kitti = benchmark_of(dataset).kitti;
  std::vector<ScoredFrame<KittiObject>> frames;
  for (std::int64_t i = 0; i < dataset.size(); ++i) {
    const std::vector<NamedBox> found = named_boxes(detections[i], settings.classes);
    frames.push_back({kitti->camera_labels(i), as_written(to_kitti_objects(found, kitti->camera(i)))});
    for (KittiObject& truth : frames.back().truths) truth.type = scored_name(truth.type, settings);
  }
  return scorer_of(std::move(frames), kitti_metric, settings);
}

}  // namespace lode
