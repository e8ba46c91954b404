#pragma once

#include <lode/data/sample.h>
#include <lode/detection/scores.h>

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "mining/run_results.h"
#include "record/record.h"

namespace lode {

/// One term of the loss over the course of training.
struct ReportCurve {
  std::string name;
  /// (step, value), in order of step. Any number: long curves are smoothed and thinned.
  std::vector<std::pair<double, double>> points;
};

/// A bird's-eye picture: the sample's points and true boxes, and the boxes that were found.
struct ReportFrame {
  Sample sample;
  std::vector<Detection> found;
  /// If set, `found` is what had been mined by this round, counted from 1.
  std::optional<std::int64_t> round;
  std::vector<Box> withheld;
  /// Follows the frame's name.
  std::string note;
  /// In place of the report's.
  std::optional<float> min_score;
};

// The figures of a round that are not the miner's own. The last four need the withheld labels.
inline constexpr const char* kBankSize = "mined boxes";
inline constexpr const char* kPrecision = "precision, %";
inline constexpr const char* kRecall = "recall, %";
inline constexpr const char* kLoosePrecision = "loose precision, %";
inline constexpr const char* kLooseRecall = "loose recall, %";

struct ReportMining {
  /// All have the same figures.
  std::vector<ClassValues> rounds;
  std::vector<ReportFrame> one_frame;
  std::vector<ReportFrame> last_round;
  /// For each class, or empty. See MinedClass.
  std::vector<std::optional<double>> point_recalls;
};

/// What a report shows. Any part may be empty, and any string is shown as text.
struct ReportContent {
  std::string title;
  bool simulated = false;
  /// Shown under the title: {"Model", "centerpoint-lite"}, {"Training time", "12 min"}.
  std::vector<std::pair<std::string, std::string>> facts;
  /// The total first.
  std::vector<ReportCurve> losses;
  std::optional<Scores> scores;
  /// Of a model to compare with, on the same frames.
  std::optional<Scores> baseline;
  GivenLabels given;
  std::vector<MinedClass> mined;
  ReportMining mining;
  /// The names that the labels in `frames` index.
  std::vector<std::string> classes;
  /// A few: each adds about 20 kB.
  std::vector<ReportFrame> frames;
  /// The pictures leave out found boxes with a lower score.
  float min_score = 0.3F;
  /// The resolved recipe, shown folded at the end.
  std::string recipe;
  /// A depth network's table of errors.
  std::string depth_scores;
};

/// One self-contained HTML page, with no scripts.
std::string report_html(const ReportContent& content);

}  // namespace lode
