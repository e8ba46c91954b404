#pragma once

#include <lode/detection/scores.h>

#include <cmath>
#include <filesystem>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "data/box_files.h"
#include "data/kitti_format.h"

namespace lode {

template <class Object>
struct ScoredFrame {
  std::vector<Object> truths;
  std::vector<Object> found;
  /// Whether some objects have no label. Only the lidar protocol minds.
  bool is_partial = false;
};

/// A class to score, and the overlaps that a match must exceed.
struct ScoredClass {
  std::string name;
  double strict_overlap;
  double loose_overlap;
};

const std::vector<std::string>& protocol_names();
bool protocol_suits(std::string_view protocol, const Dataset& dataset);

double default_min_overlap(std::string_view class_name);

/// Whether KITTI deems such a label so like the class that finding it is neither right nor wrong.
bool is_kitti_neighbour(std::string_view label, std::string_view class_name);

/// Checks the settings, and fills in the default overlaps.
std::vector<ScoredClass> scored_classes(const ScoreSettings& settings);

/// The bands that meet at these distances, with no rows yet. None for no distances.
std::vector<DistanceBand> empty_bands(std::span<const double> distances);

inline DistanceBand any_distance() {
  return {0, HUGE_VAL, {}};
}

inline bool lies_in(const DistanceBand& band, double x, double y) {
  const double distance = std::sqrt(x * x + y * y);
  return !(distance < band.from) && (std::isinf(band.to) || distance < band.to);
}

/// The metric of KITTI's development kit, with its quirks.
Scores kitti_metric(std::span<const ScoredFrame<KittiObject>> frames, std::span<const ScoredClass> classes,
                    std::span<const double> distances = {});

/// Average precision from boxes in the LiDAR frame alone, and recall for the frames that are partly labelled.
Scores lidar_metric(std::span<const ScoredFrame<NamedBox>> frames, std::span<const ScoredClass> classes,
                    std::span<const double> distances = {});

/// Scores the dataset as if it held each frame so many times.
using SubsetScorer = std::function<Scores(std::span<const int> copies)>;

/// For the kitti and lidar protocols. It reads the labels once.
SubsetScorer subset_scorer(const Dataset& dataset, const std::vector<std::vector<Detection>>& detections,
                           const ScoreSettings& settings);

/// One figure for each subject and measure, or NaN. Both are in the order in which they first appear.
struct FigureTable {
  std::vector<std::string> subjects;
  std::vector<std::string> measures;
  /// [subjects][measures].
  std::vector<std::vector<double>> values;

  explicit FigureTable(std::span<const ScoreFigure> figures);
};

std::string figure_digits(double value, std::string_view protocol);

/// Both metrics sample the recalls 0, 1/40, ..., 1.
inline PrecisionCurve zero_curve(std::int64_t objects) {
  return {std::vector<double>(41), objects};
}

/// Replaces each precision by the best one at that recall or a higher one.
void take_envelope(PrecisionCurve& curve);

/// Scores result files against the label files of the same name. `labels` is a folder of label files, one
/// such file, or a dataset, of which `split` is scored. With no classes in the settings, kitti scores its
/// usual three and lidar all that the labels name.
Scores score_files(const std::filesystem::path& labels, const std::filesystem::path& results,
                   std::string_view split, ScoreSettings settings);

/// Whether a protocol takes classes, overlaps and distances from its settings. The others have their own.
inline bool is_adjustable(std::string_view protocol) {
  return protocol == "kitti" || protocol == "lidar";
}

}  // namespace lode
