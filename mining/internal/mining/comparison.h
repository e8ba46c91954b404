#pragma once

// Compares finished runs. Those that differ only in their seed form a group.

#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "mining/run_results.h"

namespace lode {

/// Of a group's mean over the baseline's. The margins are half the widths of 95% intervals.
struct Gain {
  double mean = 0;
  /// Needs two or more seeds, and the same ones in both groups.
  std::optional<double> margin_of_seeds;
  /// What other val frames of the same kind might have given.
  std::optional<double> margin_of_frames;
};

struct GroupScore {
  std::string name;
  /// One for each of the group's runs.
  std::vector<double> values;
  double mean = 0;
  /// The sample's standard deviation.
  std::optional<double> spread;
  std::optional<Gain> gain;
};

struct RunGroup {
  /// Both in order of seed.
  std::vector<std::filesystem::path> paths;
  std::vector<RunResults> runs;
  bool is_baseline = false;
  std::vector<GroupScore> scores;
  /// The means over its runs.
  std::vector<MinedClass> mined;

  /// Its first run, and how many others it has.
  std::string name() const;
  /// Such as "street, method lode, from street-simulated, 27 boxes in 27 of 273 frames".
  std::string description() const;
};

/// The baseline comes first. Its runs must form one group, and all must be scored on the same frames.
std::vector<RunGroup> compare_runs(std::span<const std::filesystem::path> runs,
                                   std::span<const std::filesystem::path> baseline);

std::string comparison_text(std::span<const RunGroup> groups);
std::string comparison_json(std::span<const RunGroup> groups);
/// One self-contained page, with no scripts.
std::string comparison_html(std::span<const RunGroup> groups);

}  // namespace lode
