#pragma once

// Measures a completion without depth labels: it must predict whole scan lines that it was not shown. Hiding
// single points would flatter it, since the rest of their own line gives them away.

#include <lode/data/dataset.h>
#include <lode/engine/random.h>

#include <cstdint>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "data/image.h"

namespace lode {

/// For each point, the number of its beam. Neighbouring beams have neighbouring numbers.
std::vector<int> beam_numbers(const PointCloud& scan);

struct SplitScan {
  PointCloud shown;
  PointCloud hidden;
};

/// Hides one of every so many beams. The key chooses the first.
SplitScan hide_beams(const PointCloud& scan, int every, RandomKey key);

/// In metres, over the hidden points that got a depth.
class DepthErrors {
 public:
  void add(const DepthMap& completed, const DepthMap& truth);

  std::int64_t hidden() const { return hidden_; }
  std::int64_t filled() const { return std::ssize(errors_); }
  double median() const;
  double mean() const;
  double rms() const;

 private:
  std::int64_t hidden_ = 0;
  std::vector<float> errors_;
};

struct CompletionTask {
  PointCloud shown;
  DepthMap hidden;
  /// Those of the hidden points that lie in a labelled box. May be empty.
  DepthMap on_objects;
};

/// The frame with every eighth beam hidden.
CompletionTask hidden_beam_task(const Dataset& dataset, std::int64_t frame, const Calibration& camera);

struct CompletionScore {
  DepthErrors all;
  DepthErrors objects;

  void add(const CompletionTask& task, const DepthMap& completed);
};

/// Each with the name of its row.
using CompletionScores = std::vector<std::pair<std::string, CompletionScore>>;

/// Both leave out the rows that have no point.
std::string completion_table(const CompletionScores& scores);
std::string completion_json(const CompletionScores& scores);

}  // namespace lode
