#pragma once

#include <lode/data/box.h>
#include <lode/data/dataset.h>

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace lode {

/// A precision-recall curve and its averages, all in percent.
struct PrecisionCurve {
  /// At evenly spaced recalls from 0 to 1. The protocol decides how many: kitti and lidar have 41.
  std::vector<double> precision;
  /// How many labelled objects were to be found.
  std::int64_t objects = 0;

  /// The means at the recalls 1/40, 2/40, ..., 1 and 0, 1/10, ..., 1. Between two points, the later one
  /// counts.
  double r40() const;
  double r11() const;
};

/// One way of scoring one class.
struct ScoreRow {
  std::string class_name;
  /// "3d", "bev", "2d", "aos", "3d_loose" or "bev_loose".
  std::string measure;
  /// A match needs more overlap than this.
  double min_overlap = 0;
  /// One for each of Scores::levels.
  std::vector<PrecisionCurve> curves;
};

/// The "3d" and "bev" scores of the objects whose centres lie from `from` up to `to` metres from the sensor,
/// seen from above. A box at another distance can match one of them, but is no false alarm.
struct DistanceBand {
  double from = 0;
  /// Infinite in the last band.
  double to = 0;
  std::vector<ScoreRow> rows;
};

/// A result that is a single number. It is NaN where it does not apply.
struct ScoreFigure {
  /// A class, a class within some distances, or "all".
  std::string subject;
  std::string measure;
  double value = 0;
};

struct Scores {
  /// "kitti", "lidar", "nuscenes" or "waymo".
  std::string protocol;
  /// "easy", "moderate" and "hard" for kitti; "all" for the others.
  std::vector<std::string> levels;
  std::int64_t frames = 0;
  std::vector<ScoreRow> rows;
  /// Empty unless ScoreSettings::distances asks for them.
  std::vector<DistanceBand> bands;
  /// All that nuscenes and waymo give, which have no rows, and lidar's recall on partly labelled frames.
  std::vector<ScoreFigure> figures;
  /// What the figures mean.
  std::string note;

  /// Fails if there is no such figure: `scores.figure("all", "NDS")`.
  double figure(std::string_view subject, std::string_view measure) const;
  /// Fails if there is no such curve: `scores.curve("Car", "3d", "moderate").r40()`.
  const PrecisionCurve& curve(std::string_view class_name, std::string_view measure,
                              std::string_view level) const;
  std::string table() const;
  /// {"Car": {"3d": {"R40": [one per level], "R11": [...]}, "bev": ...}, ...}. With bands, each class also
  /// has "by_distance": [{"from", "to", "objects", "3d", "bev"}], where the last "to" is null. A figure is
  /// {"SUBJECT": {"MEASURE": value or null}}.
  std::string json() const;
};

struct ScoreSettings {
  /// "kitti", "nuscenes" and "waymo" need a dataset of that kind. "lidar" serves any.
  std::string protocol = "kitti";
  /// The names that the detections' labels index.
  std::vector<std::string> classes = {"Car", "Pedestrian", "Cyclist"};

  // The rest is only for "kitti" and "lidar".

  /// The strict overlap of each class. Empty: 0.7 for cars and larger vehicles, 0.5 for any other name.
  std::vector<double> min_overlaps;
  /// Other labels that count as one of the classes: {"Truck", "Vehicle"}. The kitti protocol keeps its own
  /// rule that a van is neither a car nor a mistake, and the same for a seated person.
  std::vector<std::pair<std::string, std::string>> aliases;
  /// Rising, in metres. Unless empty, the scores are also given for the bands that meet at these distances.
  std::vector<double> distances;
};

/// Fails unless score_detections can work with this dataset and these settings, and warns of a class
/// that has no labels there. Call it before training.
void check_scoring(const Dataset& dataset, const ScoreSettings& settings);

/// Scores one list of detections for each frame. The figures are those of writing result files and scoring
/// them.
Scores score_detections(const Dataset& dataset, const std::vector<std::vector<Detection>>& detections,
                        const ScoreSettings& settings);

}  // namespace lode
