#pragma once

#include <lode/nn/named_tensors.h>

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>

#include "detection/run_folder.h"
#include "nn/process_group.h"

namespace lode {

/// All that a run's result depends on.
struct RunIdentity {
  std::string recipe;
  /// Digests, in hexadecimal. `init` is empty for a run from random weights.
  std::string dataset;
  std::string init;
  /// "cpu", "cuda", "cuda+tf32" or "cuda+bf16".
  std::string device;
};

/// Ends the digest of first weights that did not all fit.
inline constexpr std::string_view kInPart = " in part";

/// For RunIdentity::device.
std::string arithmetic_of(Device device);

struct Checkpoint {
  RunIdentity identity;
  /// The time that training has taken so far.
  double seconds = 0;
  /// Which of the run's stages the tensors belong to.
  std::int64_t stage = 0;
  NamedTensors tensors;
};

/// Hands the main process's checkpoint, or its lack of one, to the group. The others get only its stage and
/// tensors.
std::optional<Checkpoint> main_checkpoint(std::optional<Checkpoint> own, const ProcessGroup& group);

/// Keeps the two latest sound checkpoints of a run, so that damage to one file loses little.
class Checkpoints {
 public:
  explicit Checkpoints(const RunFolder& folder) : folder_(folder) {}

  /// Passes over damaged files, with a warning.
  std::optional<Checkpoint> load_latest();
  void save(std::int64_t step, const Checkpoint& checkpoint);

  /// The one last loaded or saved.
  const std::filesystem::path& latest() const { return latest_; }

 private:
  const RunFolder& folder_;
  std::filesystem::path latest_;
};

}  // namespace lode
