#include <algorithm>

#include "detection/metrics.h"
#include "metrics/kitti_matching.h"
#include "metrics/rectangle_index.h"

namespace lode {
namespace {

using Frame = ScoredFrame<KittiObject>;

enum class Space : std::uint8_t { volume, ground, image };

/// The alpha of a detector that estimates no heading.
constexpr double kNoAlpha = -10;

double shared_area(const ImageBox& a, const ImageBox& b) {
  return std::max(std::min(a.right, b.right) - std::max(a.left, b.left), 0.0) *
         std::max(std::min(a.bottom, b.bottom) - std::max(a.top, b.top), 0.0);
}

double overlap_in(Space space, const KittiObject& a, const KittiObject& b) {
  if (space == Space::image) {
    const double shared = shared_area(a.image_box, b.image_box);
    return shared > 0 ? shared / (a.image_box.area() + b.image_box.area() - shared) : 0;
  }
  const Box first = to_lidar_box(a, kCameraAxesToLidar);
  const Box second = to_lidar_box(b, kCameraAxesToLidar);
  return space == Space::volume ? iou_3d(first, second) : bev_iou(first, second);
}

/// Those of two objects touch if they overlap by more than `least`.
Rectangle bounds_in(Space space, const KittiObject& object, double least) {
  if (space != Space::image) return bounds_of(to_lidar_box(object, kCameraAxesToLidar));
  // An image is crowded. But such boxes share that part of their width and height, so their rims need not
  // count.
  const auto& [left, top, right, bottom] = object.image_box;
  const double rim = 0.49 * least;
  return {{left + rim * (right - left), top + rim * (bottom - top)},
          {right - rim * (right - left), bottom - rim * (bottom - top)}};
}

std::vector<Overlap> overlaps_above(double least, const Frame& frame, Space space) {
  const auto bounds = [&](const KittiObject& object) { return bounds_in(space, object, least); };
  const RectangleIndex found(frame.found, bounds);
  std::vector<Overlap> overlaps;
  for (int i = 0; i < std::ssize(frame.truths); ++i) {
    const KittiObject& truth = frame.truths[i];
    if (truth.is_dont_care()) continue;
    for (const int j : found.touching(bounds(truth))) {
      const double amount = overlap_in(space, truth, frame.found[j]);
      if (amount > least)
        overlaps.push_back({i, j, amount, (1 + math::cos(truth.alpha - frame.found[j].alpha)) / 2});
    }
  }
  return overlaps;
}

/// For each detection, the largest area that it shares with one region that was not labelled.
std::vector<double> dont_care_areas(const Frame& frame) {
  const auto bounds = [](const KittiObject& object) { return bounds_in(Space::image, object, 0); };
  const RectangleIndex found(frame.found, bounds);
  std::vector<double> areas(frame.found.size());
  for (const KittiObject& region : frame.truths) {
    if (!region.is_dont_care()) continue;
    for (const int j : found.touching(bounds(region)))
      areas[j] = std::max(areas[j], shared_area(region.image_box, frame.found[j].image_box));
  }
  return areas;
}

Standing standing_of_truth(const KittiObject& truth, std::string_view class_name, const KittiLevel& level) {
  if (same_name(truth.type, class_name)) return level.admits(truth) ? Standing::valid : Standing::neutral;
  return is_kitti_neighbour(truth.type, class_name) ? Standing::neutral : Standing::skipped;
}

// A small detection is neutral whatever its class.
Standing standing_of_found(const KittiObject& found, std::string_view class_name, const KittiLevel& level) {
  if (std::fabs(found.image_box.height()) < level.min_image_height) return Standing::neutral;
  return same_name(found.type, class_name) ? Standing::valid : Standing::skipped;
}

/// The frames with their overlaps in one space, which all classes and levels share.
class Comparison {
 public:
  /// No row may ask for less than the overlap `least`.
  Comparison(std::span<const Frame> frames, Space space, double least)
      : frames_(frames), reduced_(frames.size()) {
    for (const Frame& frame : frames) {
      overlaps_.push_back(overlaps_above(least, frame, space));
      dont_care_areas_.push_back(space == Space::image ? dont_care_areas(frame)
                                                       : std::vector<double>(frame.found.size()));
    }
  }

  /// The row of precisions, and that of orientation similarities.
  std::pair<ScoreRow, ScoreRow> rows(const std::string& class_name, const char* measure, double min_overlap,
                                     const DistanceBand& band = any_distance()) {
    std::pair<ScoreRow, ScoreRow> both{{class_name, measure, min_overlap}, {class_name, "aos", min_overlap}};
    for (const KittiLevel& level : kKittiLevels) {
      for (std::size_t i = 0; i < frames_.size(); ++i) reduce(i, class_name, level, min_overlap, band);
      const KittiCurves curves = kitti_curves(reduced_);
      both.first.curves.push_back(curves.precision);
      both.second.curves.push_back(curves.orientation);
    }
    return both;
  }

 private:
  void reduce(std::size_t index, std::string_view class_name, const KittiLevel& level, double min_overlap,
              const DistanceBand& band) {
    const auto is_elsewhere = [&](const KittiObject& object) {
      return !lies_in(band, object.location.x, object.location.z);
    };
    const Frame& frame = frames_[index];
    auto& [truths, found, matches] = reduced_[index];
    truths.clear();
    found.clear();
    matches.clear();
    for (const KittiObject& truth : frame.truths) {
      const Standing standing = standing_of_truth(truth, class_name, level);
      truths.push_back(standing == Standing::valid && is_elsewhere(truth) ? Standing::neutral : standing);
    }
    for (const KittiObject& object : frame.found) {
      const double unlabelled = dont_care_areas_[index][found.size()];
      found.push_back(
          {standing_of_found(object, class_name, level), object.score,
           is_elsewhere(object) || (unlabelled > 0 && unlabelled > min_overlap * object.image_box.area())});
    }
    for (const Overlap& pair : overlaps_[index]) {
      if (pair.amount > min_overlap && truths[pair.truth] != Standing::skipped &&
          found[pair.found].standing != Standing::skipped) {
        matches.push_back(pair);
      }
    }
  }

  std::span<const Frame> frames_;
  std::vector<std::vector<Overlap>> overlaps_;
  std::vector<std::vector<double>> dont_care_areas_;
  std::vector<MatchingFrame> reduced_;
};

}  // namespace

bool is_kitti_neighbour(std::string_view label, std::string_view class_name) {
  return (same_name(class_name, "Car") && same_name(label, "Van")) ||
         (same_name(class_name, "Pedestrian") && same_name(label, "Person_sitting"));
}

Scores kitti_metric(std::span<const Frame> frames, std::span<const ScoredClass> classes,
                    std::span<const double> distances) {
  Scores scores{.protocol = "kitti", .frames = std::ssize(frames), .bands = empty_bands(distances)};
  for (const KittiLevel& level : kKittiLevels) scores.levels.emplace_back(level.name);
  const bool has_headings = std::ranges::none_of(frames, [](const Frame& frame) {
    return std::ranges::count(frame.found, kNoAlpha, &KittiObject::alpha) > 0;
  });

  double least_strict = 1;
  for (const ScoredClass& scored : classes) least_strict = std::min(least_strict, scored.strict_overlap);
  Comparison volume(frames, Space::volume, 0);
  Comparison ground(frames, Space::ground, 0);
  Comparison image(frames, Space::image, least_strict);
  for (const auto& [name, strict, loose] : classes) {
    scores.rows.push_back(volume.rows(name, "3d", strict).first);
    scores.rows.push_back(ground.rows(name, "bev", strict).first);
    const auto [in_image, orientation] = image.rows(name, "2d", strict);
    scores.rows.push_back(in_image);
    if (has_headings) scores.rows.push_back(orientation);
    scores.rows.push_back(volume.rows(name, "3d_loose", loose).first);
    scores.rows.push_back(ground.rows(name, "bev_loose", loose).first);
    for (DistanceBand& band : scores.bands) {
      band.rows.push_back(volume.rows(name, "3d", strict, band).first);
      band.rows.push_back(ground.rows(name, "bev", strict, band).first);
    }
  }
  return scores;
}

}  // namespace lode
