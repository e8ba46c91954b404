#pragma once

#include <lode/detection/scores.h>

#include <cstdint>
#include <filesystem>
#include <fstream>
#include <string>
#include <utility>
#include <vector>

#include "detection/trainer.h"

namespace lode {

/// A run's curves as TensorBoard reads them. No result depends on the file, so a failure to write it only
/// warns.
class EventLog {
 public:
  /// Keeps the events of the first `steps_taken` steps, and drops what a killed run wrote after them.
  EventLog(const std::filesystem::path& folder, std::int64_t steps_taken);

  void add_step(const StepResult& result);
  void add_scores(std::int64_t step, const Scores& scores);

 private:
  using Scalars = std::vector<std::pair<std::string, double>>;

  void add(std::int64_t step, const Scalars& scalars);

  std::filesystem::path path_;
  std::ofstream file_;
  bool has_failed_ = false;
};

}  // namespace lode
