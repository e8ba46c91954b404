#pragma once

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

namespace lode {

/// What to do about an earlier run in the folder.
enum class EarlierRun : std::uint8_t { refuse, resume, overwrite };

/// One step of the optimiser, as metrics.jsonl has it.
struct StepResult {
  /// The steps that the run has taken, with this one.
  std::int64_t step = 0;
  /// Means over the micro-batches. The loss is the sum of the terms.
  double loss = 0;
  std::vector<std::pair<std::string, double>> terms;
  /// What the method logs besides.
  std::vector<std::pair<std::string, double>> logged;
  /// Before clipping.
  double gradient_norm = 0;
  double learning_rate = 0;
};

}  // namespace lode
